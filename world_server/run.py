"""One run: a world, and the directory in which its scenario, recording, log and summary go."""

import errno
import json
import re
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import structlog

from swarm.protocol import Answer, Command
from world_server.errors import InputError
from world_server.records.recording import FORMAT, Recorder
from world_server.scenario.load import to_toml, to_values
from world_server.scenario.schema import Scenario
from world_server.world import Event, World

FLUSH_SECONDS = 0.5  # of wall time: what a killed world can lose
MAX_DEPARTURES = 10_000  # in the summary; the recording has them all
OIL_SECONDS = 1.0  # of simulated time between recorded outlines
REFUSALS = ("garbage", "oversize", "flood", "command", "version", "full", "not_joined", "key", "handshake")

Summary = dict[str, Any]


@dataclass
class Wire:
    """What a server counts. Inline it stays at zero, so that a summary has the same keys in every mode."""

    dealt: int = 0  # frames sent
    late: int = 0  # of those, the ones with no reply by the end of their tick
    closed_connections: int = 0
    refused: dict[str, int] = field(default_factory=lambda: dict.fromkeys(REFUSALS, 0))


class Run:
    """A driver calls `begin`, then `step` until `world.done`, and always `finish`."""

    def __init__(self, scenario: Scenario, out: Path | None, mode: str, clock: str = "lockstep") -> None:
        """With no `out`, nothing is written."""
        self.world = World(scenario)
        self.out, self.mode, self.clock = out, mode, clock
        self.on_tick: list[Callable[[World], None]] = []
        self.on_event: list[Callable[[Event], None]] = []
        self.wire = Wire()
        self._recorder: Recorder | None = None
        self._departures: list[Event] = []
        self._oil_every = max(1, round(OIL_SECONDS / scenario.tick))
        _compile_kernels()
        if out is not None:
            self._open(out)
        self._began = self._flushed = self._stepped = time.perf_counter()
        self._record_tick()
        self.flush()

    def begin(self) -> None:
        """Start the loop's stopwatch."""
        self._began = self._stepped = time.perf_counter()

    def step(self) -> None:
        self.world.step()
        self._record_tick()
        for listener in self.on_tick:
            listener(self.world)
        self._stepped = time.perf_counter()
        self.flush_if_due()

    def log(self, event: str, **details: Any) -> None:
        """Log something that is no part of the experiment, and so is not recorded."""
        if self._recorder:
            self._log.info(event, tick=self.world.tick, **details)

    def note(self, event: str, **details: Any) -> None:
        """Log and record something that only the driver knows."""
        self.world.events.append({"tick": self.world.tick, "event": event, **details})
        self.publish_events()

    def publish_events(self) -> None:
        events, self.world.events = self.world.events, []
        for event in events:
            if event["event"] == "left" and len(self._departures) < MAX_DEPARTURES:
                self._departures.append({key: event[key] for key in ("tick", "robot", "reason")})
            if self._recorder:
                self._recorder.write("/events", event["tick"] * self.world.hardware.tick, event)
                self._log.info(**event)
            for listener in self.on_event:
                listener(event)

    def flush_if_due(self) -> None:
        """`step` does this by itself; a driver that waits between steps calls it meanwhile."""
        if time.perf_counter() - self._flushed >= FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        self.publish_events()
        if self._recorder:
            self._recorder.flush()
        self._flushed = time.perf_counter()

    def finish(self) -> Summary:
        """Close the directory. A run that has not reached its end is marked as interrupted."""
        recorder, out = self._recorder, self.out
        if not (recorder and out):
            self.publish_events()
            return self._summary()
        draft = out / ".summary.json"
        try:
            with self._log_file, closing(recorder):
                self.publish_events()
                summary = self._summary()
                if self.world.tick % self._oil_every:
                    self._record_oil(recorder)
                recorder.write("/summary", self.world.time, summary)
                self.log("finished", passed=summary["passed"])
            draft.write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
            draft.replace(out / "summary.json")
        finally:
            self._recorder = None
            draft.unlink(missing_ok=True)
        return summary

    def _open(self, out: Path) -> None:
        scenario = self.world.scenario
        claim(out)
        (out / "scenario.toml").write_text(to_toml(scenario), encoding="utf-8")
        self._log_file = (out / "world.log").open("a", encoding="utf-8")
        self._log = structlog.wrap_logger(
            structlog.WriteLogger(self._log_file),
            [structlog.processors.TimeStamper("iso"), structlog.processors.JSONRenderer()],
        )
        self._log.info("started", scenario=scenario.name, seed=scenario.seed, mode=self.mode, clock=self.clock)
        self._recorder = Recorder(out / "run.mcap")
        header = {"format": FORMAT, "version": version("spillswarm"), "mode": self.mode, "clock": self.clock}
        self._recorder.write("/scenario", 0.0, header | {"scenario": to_values(scenario)})

    def _record_tick(self) -> None:
        world, recorder = self.world, self._recorder
        if recorder:
            message = {
                "tick": world.tick,
                "poses": world.poses.tolist(),
                "lights": world.lights.tolist(),
                "skimming": world.skimming.view(np.uint8).tolist(),
                "leaders": world.metrics.leaders,
                "parents": world.metrics.parents,
                "areas": world.spills.area.tolist(),
                "perimeters": world.spills.perimeter.tolist(),
                "lyapunov": world.metrics.lyapunov.tolist(),
                "messages": {link.name: [link.sent, link.delivered, link.dropped] for link in world.links},
            }
            recorder.write("/tick", world.time, message)
            if world.tick % self._oil_every == 0:
                self._record_oil(recorder)
        if world.events:
            self.publish_events()

    def _record_oil(self, recorder: Recorder) -> None:
        spills = self.world.spills.outlines()
        recorder.write("/oil", self.world.time, {"tick": self.world.tick, "spills": spills})

    def _summary(self) -> Summary:
        world, scenario = self.world, self.world.scenario
        metrics, seconds = world.metrics.summary(), self._stepped - self._began
        checks = {
            "not_clean": metrics["cleaned"],
            "contact": not world.contacts,
            "controller_error": not world.controller_errors,
        }
        failures = [name for name, held in checks.items() if not held]
        return {
            "format": FORMAT,
            "name": scenario.name,
            "seed": scenario.seed,
            "strategy": scenario.strategy,
            "robots": scenario.robots.count,
            "tick": scenario.tick,
            "mode": self.mode,
            "clock": self.clock,
            "passed": world.done and not failures,
            "failures": failures,
            "interrupted": not world.done,
            "ticks": world.tick,
            "contacts": world.contacts,
            "ticks_per_second": world.tick / seconds if seconds > 0.0 else 0.0,
            **metrics,
            "rejected_cuts": world.spills.rejected_cuts,
            "messages": world.message_counts(),
            "broadcasts": {"count": world.radio.broadcasts, "bytes": world.radio.bytes},
            "faults": world.schedule.summary(world.tick),
            "departures": self._departures,
            "controller_errors": world.controller_errors,
            "late_commands": self.wire.late,
            "late_share": self.wire.late / max(self.wire.dealt, 1),
            "refused": self.wire.refused,
            "closed_connections": self.wire.closed_connections,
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


@cache
def _compile_kernels() -> None:
    """Use every kernel once, so that compiling them never stalls a tick or counts as the loop's time."""
    robots = {"poses": [[0.0, -0.105, 0.0], [0.1, -0.2, 0.0]]}
    spills = [{"shape": "circle", "center": [0.0, 0.0], "radius": 0.1}]
    world = World(Scenario.model_validate({"robots": robots, "spills": spills}))
    world.submit(0, Answer(0, Command(0.01, skim=True, broadcast=b"")))
    world.step()
