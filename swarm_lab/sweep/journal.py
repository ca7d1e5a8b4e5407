"""A sweep's directory: `sweep.json` says which sweep it is, and `runs.jsonl` gains a line as each run ends."""

import hashlib
import json
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from swarm_lab.batch import Job, Outcome
from swarm_lab.batch.shipping import Shipper
from swarm_lab.running.inline import strategies_of
from swarm_lab.sweep.grid import Point, written
from world_server.errors import InputError
from world_server.records.directory import claim
from world_server.records.result import Result
from world_server.scenario.schema import Scenario

FORMAT = 1
MEASURES = (
    "passed", "cleaned", "k_stop", "time_to_clean", "ticks", "contacts", "controller_errors", "completeness",
    "distance", "failures", "error", "digest",
)  # fmt: skip

Row = dict[str, Any]  # a value for each of MEASURES; none depends on the wall clock

_DIFFERENCES = {
    "format": "its format differs",
    "version": "another release of spillswarm made it",
    "vary": "--vary differs",
    "bisect": "the bisection differs",
    "scenarios": "the scenario or its settings differ",
    "code": "a controller's code has changed",
}


def identify(scenarios: Iterable[Scenario], shipper: Shipper) -> dict[str, Any]:
    """What must stay the same for runs made at different times to belong in one table."""
    settings, code, packages, version = hashlib.sha256(), set(), set(), ""
    for scenario in scenarios:
        order, strategies = shipper.pack(Job(scenario)), strategies_of(scenario)
        version = order.version
        settings.update(json.dumps(order.values | {"seed": None}, sort_keys=True).encode())
        code |= {data for _, bundle in order.files.values() for data in bundle.values()}
        packages |= {strategies.get(spec).__module__.partition(".")[0] for spec in scenario.named_strategies()}
    for package in map(sys.modules.get, packages):
        files = [file for folder in getattr(package, "__path__", ()) for file in Path(folder).rglob("*.py")]
        files.append(Path(getattr(package, "__file__", None) or ""))
        code |= {file.read_bytes() for file in files if file.is_file()}
    hashes = {"scenarios": settings.hexdigest(), "code": hashlib.sha256(b"\0".join(sorted(code))).hexdigest()}
    return {"format": FORMAT, "version": version, **hashes}


def row_of(outcome: Outcome) -> Row:
    if outcome.error is not None:
        failed = {"passed": False, "cleaned": False, "failures": "run_crashed", "error": outcome.error}
        return dict.fromkeys(MEASURES) | failed
    result = Result._of(outcome.summary)
    initial = sum(spill.initial_area for spill in result.spills)
    left = sum(spill.residual_area for spill in result.spills) / initial if initial else 0.0
    return {name: getattr(result, name, None) for name in MEASURES} | {
        "controller_errors": len(result.controller_errors),
        "completeness": round(100.0 * (1.0 - left), 6),
        "distance": round(outcome.summary["distance"], 6),
        "failures": " ".join(result.failures),
        "error": result.controller_errors[0].traceback.strip() if result.controller_errors else None,
    }


class Journal:
    """Opens a new directory, or one that holds the same sweep. A sweep that resumes may add seeds."""

    def __init__(self, folder: Path, identity: dict[str, Any], seeds: Sequence[int]) -> None:
        self._path, manifest = folder / "runs.jsonl", folder / "sweep.json"
        self._rows: dict[tuple[str, int], Row] = {}
        text = json.dumps(identity | {"seeds": list(seeds)}, indent=2, default=str) + "\n"
        if manifest.is_file():
            _refuse_another(manifest, json.loads(text))
        else:
            claim(folder)
        replace(manifest, text)
        if self._path.is_file():
            self._read()

    def __len__(self) -> int:
        return len(self._rows)

    def get(self, point: Point, seed: int) -> Row | None:
        return self._rows.get((written(point), seed))

    def add(self, point: Point, seed: int, row: Row) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps({"point": point, "seed": seed, "row": row}) + "\n")
            file.flush()
            os.fsync(file.fileno())
        self._rows[written(point), seed] = row

    def _read(self) -> None:
        data = self._path.read_bytes()
        for line in data.splitlines():
            try:
                entry = json.loads(line)
                self._rows[written(entry["point"]), entry["seed"]] = {name: entry["row"][name] for name in MEASURES}
            except (ValueError, KeyError, TypeError):
                continue  # torn by a kill or a full disk, so that run is made again
        if data and not data.endswith(b"\n"):
            with self._path.open("ab") as file:
                file.write(b"\n")


def replace(path: Path, text: str) -> None:
    """Write a file all at once or not at all."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(text, encoding="utf-8", newline="", errors="backslashreplace")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _refuse_another(manifest: Path, ours: dict[str, Any]) -> None:
    try:
        theirs = json.loads(manifest.read_bytes())
        # As text, since the order of the keys, and 1 against 1.0, shape the table.
        reasons = [text for key, text in _DIFFERENCES.items() if written(theirs.get(key)) != written(ours[key])]
        if not reasons and not set(theirs["seeds"]) <= set(ours["seeds"]):
            reasons = ["--seeds leaves out some of its seeds"]
    except (ValueError, KeyError, TypeError, AttributeError):
        reasons = ["its sweep.json is damaged"]
    if reasons:
        raise InputError(
            f"{manifest.parent}: holds a different sweep ({reasons[0]}), and is left as it is; choose another --out"
        )
