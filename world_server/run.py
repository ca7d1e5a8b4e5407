"""One run: a world, the checks that judge it, those who watch it and, if it has one, its directory."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarm.protocol import Answer, Command
from world_server.checks.loading import Functions, checks_of
from world_server.checks.monitor import Monitor
from world_server.errors import InputError
from world_server.records.events import Event
from world_server.records.result import Result
from world_server.records.summary import FORMAT, Departure, Summary
from world_server.scenario.schema import Scenario
from world_server.world import World

if TYPE_CHECKING:
    from world_server.records.directory import RunDirectory

MAX_DEPARTURES = 10_000  # in the summary; the recording has them all
REFUSALS = ("garbage", "oversize", "flood", "command", "version", "full", "not_joined", "key", "handshake")


@dataclass
class Wire:
    """What a server counts. Inline it stays at zero, so that a summary has the same keys in every mode."""

    dealt: int = 0  # frames sent
    late: int = 0  # of those, the ones with no reply by the end of their tick
    closed_connections: int = 0
    refused: dict[str, int] = field(default_factory=lambda: dict.fromkeys(REFUSALS, 0))


class Run:
    """The loop calls `begin` and then `step` until `done`; its caller always calls `finish`."""

    def __init__(
        self, scenario: Scenario, out: Path | None, mode: str, clock: str = "lockstep", checks: Functions | None = None
    ) -> None:
        """With no `out`, nothing is written. `checks` are functions to apply besides those that the scenario names."""
        self.checks = checks_of(scenario, checks)
        self.world, self.monitor = World(scenario), Monitor(self.checks, scenario.tick)
        self.out, self.mode, self.clock = out, mode, clock
        self.on_tick: list[Callable[[World], None]] = []
        self.on_event: list[Callable[[Event], None]] = []
        self.wire = Wire()
        self._departures: list[Departure] = []
        self._seconds = self._stepped = 0.0  # spent in the loop, and when that was last added to
        self._directory: RunDirectory | None = None
        if mode != "inline" or clock != "lockstep":
            _compile_kernels(bool(scenario.spills), bool(scenario.islands))
        if out is not None:
            from world_server.records import directory

            self._directory = directory.RunDirectory(out, self.world, mode, clock, self.monitor.measures)
        self._observe()
        self.flush()

    @property
    def done(self) -> bool:
        """A broken check ends the run, as nothing that follows could be judged."""
        return self.world.done or self.monitor.broken

    def begin(self) -> None:
        """Start the loop's stopwatch, or start it again."""
        self._stepped = time.perf_counter()

    def step(self) -> None:
        self.world.step()
        self._observe()
        for listener in self.on_tick:
            listener(self.world)
        before, self._stepped = self._stepped, time.perf_counter()
        self._seconds += self._stepped - before
        self.flush_if_due()

    def log(self, event: str, **details: Any) -> None:
        """Log something that is no part of the experiment, and so is not recorded."""
        if self._directory:
            self._directory.log(event, **details)

    def note_refusal(self, reason: str, text: str) -> None:
        """Log and record a refusal, which only the server knows of."""
        self.world.events.append({"tick": self.world.tick, "event": "refused", "reason": reason, "text": text})
        self.publish_events()

    def publish_events(self) -> None:
        events, self.world.events = self.world.events, []
        for event in events:
            self.monitor.note(event)
            if event["event"] == "left" and len(self._departures) < MAX_DEPARTURES:
                self._departures.append({"tick": event["tick"], "robot": event["robot"], "reason": event["reason"]})
            if self._directory:
                self._directory.write_event(event)
            for listener in self.on_event:
                listener(event)

    def flush_if_due(self) -> None:
        """`step` does this by itself; a loop that waits between steps calls it meanwhile."""
        if self._directory:
            self._directory.flush(if_due=True)

    def flush(self) -> None:
        self.publish_events()
        if self._directory:
            self._directory.flush()

    def finish(self) -> Summary:
        """Close the directory. A run that has not reached its end is marked as interrupted."""
        try:
            self.publish_events()
        finally:
            summary = self.summary()
            directory, self._directory = self._directory, None
            if directory:
                directory.close(summary)
        return summary

    def summary(self) -> Summary:
        """Of the run so far. The checks of a `Result` are applied only once it has reached its end."""
        summary = self._summary(None)
        if self.world.done and any(check.kind == "result" for check in self.checks.values()):
            return self._summary(Result._of(summary))
        return summary

    def _observe(self) -> None:
        world, monitor = self.world, self.monitor
        if world.events:
            self.publish_events()
        monitor.observe(world)
        if self._directory:
            self._directory.write_tick(monitor.holding(), monitor.measures)
        if world.events:
            self.publish_events()

    def _summary(self, result: Result | None) -> Summary:
        world, scenario, radio = self.world, self.world.scenario, self.world.radio
        verdicts = self.monitor.verdicts(world, result)
        return {
            "format": FORMAT,
            "name": scenario.name,
            "seed": scenario.seed,
            "strategy": scenario.strategy,
            "robots": scenario.robots.count,
            "tick": scenario.tick,
            "mode": self.mode,
            "clock": self.clock,
            "passed": world.done and all(verdict["outcome"] in ("held", "undecided") for verdict in verdicts),
            "failures": [verdict["name"] for verdict in verdicts if verdict["outcome"] == "failed"],
            "checks": verdicts,
            "measures": dict(self.monitor.measures),
            "interrupted": not world.done,
            "ticks": world.tick,
            "contacts": world.contacts,
            "groundings": world.groundings,
            "ticks_per_second": world.tick / self._seconds if self._seconds > 0.0 else 0.0,
            **world.metrics.summary(),
            "trace_digest": world.trace_digest,
            "rendezvous": world.beliefs.trees(),
            "rejected_cuts": world.spills.rejected_cuts,
            "messages": world.message_counts(),
            "broadcasts": {"count": radio.broadcasts, "bytes": radio.bytes, "unsent": radio.unsent},
            "faults": world.schedule.summary(world.tick),
            "departures": [departure.copy() for departure in self._departures],
            "controller_errors": [error.copy() for error in world.controller_errors],
            "late_commands": self.wire.late,
            "late_share": self.wire.late / max(self.wire.dealt, 1),
            "refused": dict(self.wire.refused),
            "closed_connections": self.wire.closed_connections,
        }


def refuse_broken_checks(summary: Summary) -> None:
    """A check that raised is the user's to fix, and says nothing about the run."""
    for verdict in summary["checks"]:
        if verdict["outcome"] == "broken":
            hint = ""
            if verdict["message"].startswith("KeyError") and verdict["kind"] != "result":
                hint = ". A robot that has just booted has no beliefs yet, and one with no power is not listed"
            raise InputError(
                f"check {verdict['name']!r} is broken: at tick {verdict['tick']}, {verdict['place']} "
                f"raised {verdict['message']}{hint}"
            )


@cache
def _compile_kernels(oil: bool, land: bool) -> None:
    """Use the kernels once, so that compiling them never stalls a tick for which robots or a clock are waiting."""
    values = {
        "robots": {"poses": [[0.0, -0.105, 0.0], [0.1, -0.2, 0.0]]},
        "spills": [{"center": [0.0, 0.0], "radius": 0.1}] * oil,
        "islands": [{"center": [0.3, -0.2], "radius": 0.1}] * land,
        "faults": [{"kind": "duplicate"}],
    }
    world = World(Scenario.model_validate(values))
    world.submit(0, Answer(0, Command(0.01, skim=True, broadcast=b"")))
    world.step()
    _ = world.metrics.lyapunov
