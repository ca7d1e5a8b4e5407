"""The directory of a run: its scenario, log, recording and summary; and how such directories are chosen."""

import errno
import json
import os
import platform
import re
import sys
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from world_server.errors import InputError
from world_server.records.channels import belief_rows, commands_message
from world_server.records.events import Event
from world_server.records.recording import FORMAT, Recorder
from world_server.records.summary import Summary
from world_server.scenario.load import to_toml, to_values
from world_server.world import World

FLUSH_SECONDS = 0.5  # of wall time: what a killed world can lose
OIL_SECONDS = 1.0  # of simulated time between recorded outlines


class RunDirectory:
    def __init__(self, out: Path, world: World, mode: str, clock: str, measures: Collection[str] = ()) -> None:
        self._out, self._world, scenario = out, world, world.scenario
        self._oil_every = max(1, round(OIL_SECONDS / scenario.tick))
        self._open_water = scenario.open_water()
        claim(out)
        (out / "scenario.toml").write_text(to_toml(scenario), encoding="utf-8")
        self._log_file = (out / "world.log").open("a", encoding="utf-8", buffering=1)
        setup = {**environment(mode), "mode": mode, "clock": clock}
        self._log({"scenario": scenario.name, "seed": scenario.seed, **setup, "event": "started"})
        self._recorder = Recorder(out / "run.mcap", measures)
        self._recorder.write("/scenario", 0.0, {"format": FORMAT, **setup, "scenario": to_values(scenario)})
        self._flushed = time.perf_counter()

    def log(self, event: str, **details: Any) -> None:
        self._log({"tick": self._world.tick, **details, "event": event})

    def write_event(self, event: Event) -> None:
        self._recorder.write("/events", event["tick"] * self._world.hardware.tick, event)
        self._log(event)

    def write_tick(self, holding: Mapping[str, bool], measures: Mapping[str, float | None]) -> None:
        """What led to a tick is written before it, so a tick that is in the file can always be replayed."""
        world, write = self._world, self._recorder.write
        if world.tick:
            changes = belief_rows(world.belief_changes)
            write("/commands", (world.tick - 1) * world.hardware.tick, commands_message(world, changes))
            if changes:
                write("/beliefs", world.time, {"tick": world.tick, "changes": changes})
        message = {
            "tick": world.tick,
            "poses": world.poses.tolist(),
            "lights": world.lights.tolist(),
            "skimming": world.skimming.view(np.uint8).tolist(),
            "leaders": world.beliefs.leaders,
            "parents": world.beliefs.parents,
            "areas": world.spills.area.tolist(),
            "perimeters": world.spills.perimeter.tolist(),
            "lyapunov": world.metrics.lyapunov.tolist(),
            "messages": {link.name: [link.sent, link.delivered, link.dropped] for link in world.links},
            "failing": [name for name, holds in holding.items() if not holds],
            "measures": measures,
        }
        if world.radio.channel:
            message["collided"] = world.radio.link.collided
        if self._open_water:
            message["volumes"] = world.spills.amount.tolist()
        write("/tick", world.time, message)
        if world.tick % self._oil_every == 0:
            self._write_oil()

    def flush(self, if_due: bool = False) -> None:
        if not if_due or time.perf_counter() - self._flushed >= FLUSH_SECONDS:
            self._recorder.flush()
            self._flushed = time.perf_counter()

    def close(self, summary: Summary) -> None:
        draft = self._out / ".summary.json"
        try:
            with self._log_file, closing(self._recorder):
                if self._world.tick % self._oil_every:
                    self._write_oil()
                self._recorder.write("/summary", self._world.time, summary)
                self.log("finished", passed=summary["passed"])
            draft.write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
            draft.replace(self._out / "summary.json")
        finally:
            draft.unlink(missing_ok=True)

    def _log(self, fields: Mapping[str, Any]) -> None:
        stamp = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%f}Z"
        self._log_file.write(json.dumps({**fields, "timestamp": stamp}, default=repr) + "\n")

    def _write_oil(self) -> None:
        world = self._world
        message = {"tick": world.tick, "spills": world.spills.outlines()}
        beached = world.spills.beached_places()
        self._recorder.write("/oil", world.time, message | {"beached": beached} if beached else message)


def environment(mode: str = "inline") -> dict[str, Any]:
    """What a digest can depend on besides the scenario and the controllers. A `hash_seed` of None is a random one."""
    from importlib.metadata import version

    if mode == "inline":
        seed = "" if sys.flags.ignore_environment else os.environ.get("PYTHONHASHSEED", "")
    else:  # robot processes take 0 unless the user has chosen a seed
        seed = chosen if (chosen := os.environ.get("PYTHONHASHSEED", "")).isdecimal() else "0"
    return {
        "version": version("spillswarm"),
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "hash_seed": int(seed) if seed.isdecimal() else None,
    }


def claim(out: Path) -> None:
    """Make a directory for results, unless that would overwrite something."""
    check_vacant(out)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot write there: {error.strerror}") from None


def check_vacant(out: Path) -> None:
    try:
        if out.exists() and any(out.iterdir()):
            raise InputError(f"{out}: already holds files, and is left as it is; choose another --out")
    except OSError as error:
        raise InputError(f"{out}: cannot write there: {error.strerror}") from None


@contextmanager
def run_folder(out: Path | None, name: str, parent: Path = Path("runs")) -> Iterator[Path]:
    """`out`, or a new folder that goes again if nothing is put in it. A full disk gets a message that names it."""
    folder = out or new_folder(parent, name)
    try:
        yield folder
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        cause = f"the disk is full ({error.strerror}); what was recorded before is kept. Make room, or use --out"
        raise OSError(error.errno, cause, str(folder)) from None
    finally:
        if out is None:
            with suppress(OSError):
                folder.rmdir()


def new_folder(parent: Path, name: str) -> Path:
    """Make a directory in `parent` whose name no other run has."""
    stem = f"{re.sub(r'[^A-Za-z0-9_-]+', '_', name)[:60]}-{datetime.now():%Y%m%d-%H%M%S}"
    for attempt in count(1):
        folder = parent / (stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            folder.mkdir(parents=True)
            break
        except OSError as error:
            if not folder.exists():
                raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    return folder
