"""A sweep's directory: `sweep.json` says which sweep it is, and `runs.jsonl` gains a line as each run ends."""

import hashlib
import json
import os
import re
import shlex
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from swarm_lab.batch import Job
from swarm_lab.batch.shipping import Shipper
from swarm_lab.report.files import replacing
from swarm_lab.running.inline import strategies_of
from swarm_lab.sweep.grid import Point, written
from swarm_lab.sweep.rows import Row, restored
from world_server.errors import InputError
from world_server.records.directory import claim
from world_server.scenario.commands import PREFIX
from world_server.scenario.schema import Scenario

FORMAT = 1

_DIFFERENCES = {
    "format": "its format differs",
    "vary": "--vary differs",
    "bisect": "the bisection differs",
    "scenarios": "the scenario or its settings differ",
    "code": "a controller's or a check's code has changed",
}
# Release 0.1 journalled these losses of a process as if they were results.
_LOST = re.compile("every Dask worker that took this run died|the run's process died with signal (9|15)")


def identify(scenarios: Sequence[Scenario], shipper: Shipper) -> dict[str, Any]:
    """What must stay the same for runs made at different times to belong in one table. Load their code first."""
    settings, version = hashlib.sha256(), ""
    for scenario in scenarios:
        order = shipper.pack(Job(scenario))
        # Where an outline lies on the globe changes no run, and release 0.1 did not keep it.
        spills = [{key: spill[key] for key in spill if key != "origin"} for spill in order.values["spills"]]
        settings.update(json.dumps(order.values | {"seed": None, "spills": spills}, sort_keys=True).encode())
        version = order.version
    files = {file for scenario in scenarios for file in _unshipped_code(scenario)}
    code = [shipper.fingerprint(map(Job, scenarios)).encode(), *sorted({f.read_bytes() for f in files if f.is_file()})]
    hashes = {"scenarios": settings.hexdigest(), "code": hashlib.sha256(b"\0".join(code)).hexdigest()}
    return {"format": FORMAT, "version": version, **hashes}


def _unshipped_code(scenario: Scenario) -> Iterator[Path]:
    """The packages that hold its strategies and checks, and the files that its commands name."""
    strategies = strategies_of(scenario)
    modules = [spec.rpartition(":")[0] for spec in scenario.checks or () if ".py:" not in spec]
    for spec in scenario.named_strategies():
        if spec.startswith(PREFIX):
            yield from (Path(word) for word in shlex.split(spec.removeprefix(PREFIX)) if os.path.isfile(word))
        else:
            modules.append(strategies.get(spec).__module__)
    for package in (sys.modules.get(module.partition(".")[0]) for module in modules):
        yield from (file for folder in getattr(package, "__path__", ()) for file in Path(folder).rglob("*.py"))
        yield Path(getattr(package, "__file__", None) or "")


class Journal:
    """Opens a new directory, one with no run yet, or one that holds the same sweep. Resuming may add seeds.

    The sweep of another release opens with `made_by` set. It takes no more runs, since the releases' runs may differ.
    """

    def __init__(self, folder: Path, identity: dict[str, Any], seeds: Sequence[int]) -> None:
        self.folder, self._path, manifest = folder, folder / "runs.jsonl", folder / "sweep.json"
        self.made_by: str | None = None
        self._rows: dict[tuple[str, int], Row] = {}
        self._torn = False
        text = json.dumps(identity | {"seeds": list(seeds)}, indent=2, default=str) + "\n"
        if not manifest.is_file():
            claim(folder)
        elif list(folder.iterdir()) != [manifest] or b'"scenarios": "' not in manifest.read_bytes():
            self.made_by = _compare(manifest, json.loads(text))
        if self._path.is_file():
            self._read()
        if not self.made_by:
            replace(manifest, text)

    def __len__(self) -> int:
        return len(self._rows)

    def get(self, point: Point, seed: int) -> Row | None:
        return self._rows.get((written(point), seed))

    def add(self, point: Point, seed: int, row: Row) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write("\n" * self._torn + json.dumps({"point": point, "seed": seed, "row": row}) + "\n")
            file.flush()
            os.fsync(file.fileno())
        self._rows[written(point), seed], self._torn = row, False

    def _read(self) -> None:
        data = self._path.read_bytes()
        self._torn = data[-1:] not in (b"", b"\n")
        for line in data.splitlines():
            try:
                entry = json.loads(line)
                row = restored(entry["row"])
                if not _LOST.fullmatch(row["error"] or ""):
                    self._rows[written(entry["point"]), entry["seed"]] = row
            except (ValueError, KeyError, TypeError, AttributeError):
                continue  # torn by a kill or a full disk, so that run is made again


def replace(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="", errors="backslashreplace")


def _compare(manifest: Path, ours: dict[str, Any]) -> str | None:
    """Refuses another sweep. Returns the release that made this one, unless it is ours."""
    try:
        theirs = json.loads(manifest.read_bytes())
        other = None if theirs["version"] == ours["version"] else f"spillswarm {theirs['version']:.40}"
        # As text, since the order of the keys, and 1 against 1.0, shape the table.
        changed = [key for key in _DIFFERENCES if written(theirs.get(key)) != written(ours[key])]
        reasons = [_DIFFERENCES[key] for key in changed if not (other and key == "code")]  # each has its own hash
        if not set(theirs["seeds"]) <= set(ours["seeds"]):
            reasons.append("--seeds leaves out some of its seeds")
    except (ValueError, KeyError, TypeError, AttributeError):
        other, reasons = None, ["its sweep.json is damaged"]
    if reasons:
        why = f"{other} made it, and {reasons[0]}" if other else reasons[0]
        raise InputError(
            f"{manifest.parent}: holds a different sweep ({why}), and is left as it is; choose another --out"
        )
    return other
