"""Has the workers make a hunt's runs, and keeps each report, so that a stopped hunt resumes where it was."""

import hashlib
import json
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from math import inf
from pathlib import Path
from time import monotonic

from swarm_lab.batch import Batch, Job
from swarm_lab.hunt.judge import crash
from swarm_lab.hunt.trial import Report, Trial
from world_server.errors import InputError
from world_server.records.directory import claim
from world_server.scenario.schema import Scenario

JOURNAL = "runs.jsonl"

Request = tuple[Scenario, Trial]


class Runner:
    """A hunt depends on nothing but its reports, so resuming is the same hunt again with the known ones looked up."""

    def __init__(self, batch: Batch, folder: Path, identity: dict[str, str]) -> None:
        """`identity` has a value for each thing that must stay the same, under the words for that thing."""
        self.width = batch.jobs
        self.deadline = inf
        self.made = 0
        self._batch, self._path = batch, folder / JOURNAL
        self._known: dict[str, str] = {}
        hashes = {what: _hash(value) for what, value in identity.items()}
        if self._path.is_file():
            self._read(hashes)
        else:
            claim(folder)
            self._append(json.dumps(hashes))
        self.resumed = len(self._known)

    @property
    def out_of_time(self) -> bool:
        return monotonic() >= self.deadline

    def reports(self, requests: Sequence[Request], purpose: str = "") -> Generator[Report, None, None]:
        """In order. A run that is asked for again under another `purpose` is made again."""
        keys = [_hash(f"{scenario.model_dump_json()}{trial}{purpose}") for scenario, trial in requests]
        known = [self._recall(key) for key in keys]
        due = (
            Job(scenario, task=trial.make) for (scenario, trial), old in zip(requests, known, strict=True) if not old
        )
        with closing(self._batch.map(due)) as outcomes:
            for key, report in zip(keys, known, strict=True):
                if report is None:
                    outcome = next(outcomes)
                    report = outcome.value if outcome.error is None else Report(crash(outcome.error))
                    self._append(f"{key} {json.dumps(report, separators=(',', ':'))}")
                    self.made += 1
                yield report

    def report(self, scenario: Scenario, trial: Trial, purpose: str = "") -> Report:
        (report,) = self.reports([(scenario, trial)], purpose)
        return report

    def _recall(self, key: str) -> Report | None:
        with suppress(KeyError, ValueError, TypeError):  # a line torn by a kill is a run to make again
            return Report.from_json(json.loads(self._known[key]))
        return None

    def _append(self, line: str) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write(f"{line}\n")

    def _read(self, ours: dict[str, str]) -> None:
        text = self._path.read_text(encoding="utf-8", errors="replace")
        first, *lines = text.split("\n")
        try:
            theirs = json.loads(first)
            reasons = [f"{what} differs" for what in ours if theirs[what] != ours[what]]
        except (ValueError, KeyError, TypeError):
            reasons = [f"its {JOURNAL} is not a hunt's"]
        if reasons:
            raise InputError(
                f"{self._path.parent}: already holds files of a different hunt ({reasons[0]}), and is left as it is; "
                "choose another --out"
            )
        self._known = {key: report for key, _, report in (line.partition(" ") for line in lines if line)}
        if not text.endswith("\n"):
            self._append("")


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:24]
