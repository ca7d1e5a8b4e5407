"""A hunt from start to end, and the files it leaves."""

import json
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice, tee
from pathlib import Path
from typing import Any

from swarm_lab.batch import Batch
from swarm_lab.batch.job import HUNG
from swarm_lab.batch.progress import progress
from swarm_lab.hunt.budget import Budget, Schedule
from swarm_lab.hunt.judge import Failure, Judge
from swarm_lab.hunt.shrink import Shrinker, Shrunk
from world_server.scenario.load import to_toml
from world_server.scenario.schema import Scenario

FORMAT = 1
_HUNG_RUNS = 10  # the most to shrink a hang with, since each takes minutes


@dataclass
class Trial:
    """One run of a hunt. Number 0 is the run with no faults."""

    number: int
    schedule: Schedule
    failure: Failure | None
    shrunk: Shrunk | None = None
    file: Path | None = None


class Hunt:
    """The scenario's own faults join every drawn schedule, and are shrunk with it."""

    def __init__(self, scenario: Scenario, budget: Budget, judge: Judge, batch: Batch, folder: Path) -> None:
        self.scenario, self.budget, self.judge, self.folder = scenario, budget, judge, folder
        self._batch = batch
        self.trials: list[Trial] = []

    @property
    def finds(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.failure]

    def search(self, runs: int, keep_going: bool) -> None:
        (healthy,) = self._batch.map([self.judge.job(self._with(()))])
        self._note((), self.judge.failure(healthy))
        if self.finds:
            return
        ticks = healthy.summary["k_stop"] or healthy.summary["ticks"]
        drawn = islice(self.budget.schedules(self.scenario, ticks), runs)
        to_run, to_note = tee((*self.scenario.faults, *schedule) for schedule in drawn)
        jobs = (self.judge.job(self._with(schedule)) for schedule in to_run)
        with progress("hunt", runs) as advance, closing(self._batch.map(jobs)) as outcomes:
            for schedule, outcome in zip(to_note, outcomes, strict=True):
                advance()
                if self._note(schedule, self.judge.failure(outcome)).failure and not keep_going:
                    return

    def shrink(self, most: int, runs: int) -> Iterator[Trial]:
        """Shrink up to `most` finds, each as it is ready; rare ways to fail before repeats of the common ones."""
        done: list[Shrunk] = []
        while len(done) < most and (trial := self._most_novel(done)):
            assert trial.failure
            if trial.schedule:
                print(f"Run {trial.number} failed ({trial.failure.kind}); shrinking its faults.", file=sys.stderr)
            limit = min(runs, _HUNG_RUNS) if trial.failure.cause == HUNG else runs
            shrinker = Shrinker(self.scenario, self._attempt, self._batch.jobs, limit)
            trial.shrunk = shrinker.shrink(trial.schedule, trial.failure)
            done.append(trial.shrunk)
            trial.file = self.folder / ("minimal.toml" if len(done) == 1 else f"minimal-{len(done)}.toml")
            self._save(trial.file, trial.shrunk.schedule, trial.shrunk.failure)
            yield trial

    def tally(self) -> dict[str, Counter[str]]:
        """For each kind of fault and for "all": the runs that held one, and how many failed in each way."""
        counts: dict[str, Counter[str]] = {kind: Counter() for kind in self.budget.kinds}
        for trial in self.trials[1:]:
            for kind in dict.fromkeys([*(fault.kind for fault in trial.schedule), "all"]):
                counts.setdefault(kind, Counter()).update(["runs", *([trial.failure.kind] if trial.failure else [])])
        return {kind: counts[kind] for kind in sorted(counts, key=lambda kind: kind == "all") if counts[kind]}

    def write_record(self) -> None:
        record = {
            "format": FORMAT,
            "scenario": self.scenario.name,
            "strategy": self.scenario.strategy,
            "seed": self.scenario.seed,
            "budget": self.budget._asdict(),
            **self.judge._asdict(),
            "tally": self.tally(),
            "runs": list(map(_entry, self.trials)),
        }
        (self.folder / "hunt.json").write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")

    def _with(self, schedule: Schedule) -> Scenario:
        return self.scenario.model_copy(update={"faults": schedule})

    def _attempt(self, schedules: Sequence[Schedule]) -> Iterator[Failure | None]:
        return map(self.judge.failure, self._batch.map(self.judge.job(self._with(s)) for s in schedules))

    def _note(self, schedule: Schedule, failure: Failure | None) -> Trial:
        trial = Trial(len(self.trials), schedule, failure)
        self.trials.append(trial)
        if failure:
            trial.file = self.folder / "finds" / f"run-{trial.number}.toml"
            self._save(trial.file, schedule, failure)
        return trial

    def _most_novel(self, done: Sequence[Shrunk]) -> Trial | None:
        """A find is passed over if it fails like a shrunk one and holds all the kinds of fault that one needed."""
        ranked = []
        for trial in self.finds:
            assert trial.failure
            kinds = {fault.kind for fault in trial.schedule}
            alike = [shrunk for shrunk in done if shrunk.failure.way == trial.failure.way]
            if not any({fault.kind for fault in shrunk.schedule} <= kinds for shrunk in alike):
                ranked.append((len(alike), trial.number))
        return self.trials[min(ranked)[1]] if ranked else None

    def _save(self, path: Path, schedule: Schedule, failure: Failure) -> None:
        words = failure.words[:1000].encode(errors="replace").decode()
        path.parent.mkdir(exist_ok=True)
        path.write_text(to_toml(self._with(schedule).model_copy(update={"description": words})), encoding="utf-8")


def _entry(trial: Trial) -> dict[str, Any]:
    def story(schedule: Schedule, failure: Failure | None) -> dict[str, Any]:
        verdict = {"failure": failure and failure.kind, "what": failure and failure.words}
        return {"faults": list(map(str, schedule)), **verdict}

    entry = {"run": trial.number, **story(trial.schedule, trial.failure), "minimal": None}
    if (shrunk := trial.shrunk) and trial.file:
        effort = {"file": trial.file.name, "runs": shrunk.runs, "settled": shrunk.settled}
        entry["minimal"] = story(shrunk.schedule, shrunk.failure) | effort
    return entry
