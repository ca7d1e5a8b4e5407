"""Cuts a failing schedule down while it still fails the same way.

Each move proposes smaller schedules, and the first that still fails is kept. The moves repeat until none gains
anything; then their steps get finer. So the coarse gains come first, and a cap on runs costs only the last polish.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from math import ceil
from typing import Any, NamedTuple

from swarm_lab.hunt.budget import Schedule, choices, knobs, seconds
from swarm_lab.hunt.judge import Failure
from world_server.errors import InputError
from world_server.faults.kinds import Fault
from world_server.scenario.load import parse_fault
from world_server.scenario.schema import Scenario

_FINEST = 8  # windows and values end within an eighth of the least that fails
_MILDEST = 0.01  # the severity under which a value is not cut further

Changes = Iterator[dict[str, Any]]


class Shrunk(NamedTuple):
    """`settled` is false if the cap on runs ended the shrinking."""

    schedule: Schedule
    failure: Failure
    runs: int
    settled: bool


class Shrinker:
    """`attempt` runs schedules, `width` of them at a time. The result does not depend on `width`."""

    def __init__(
        self,
        scenario: Scenario,
        attempt: Callable[[Sequence[Schedule]], Iterable[Failure | None]],
        width: int,
        limit: int,
    ) -> None:
        self._scenario, self._attempt, self._width, self._limit = scenario, attempt, width, limit
        self._knobs = knobs(scenario)

    def shrink(self, schedule: Schedule, failure: Failure) -> Shrunk:
        self._schedule, self._failure = schedule, failure
        self._tried, self._runs, self._settled = {(), schedule}, 0, True
        parts = 2
        while parts <= _FINEST or any(len(_victims(fault)) > parts // 2 for fault in self._schedule):
            before = None
            while before != self._schedule:
                before = self._schedule
                self._adopt(self._cut_at_failure())
                while self._adopt(self._fewer_faults()):
                    pass
                for move in (self._fewer_robots, self._narrower, self._shorter, self._milder):
                    for i in range(len(self._schedule)):
                        while self._adopt(self._changed(i, move(self._schedule[i], parts))):
                            pass
            parts *= 2
        return Shrunk(self._schedule, self._failure, self._runs, self._settled)

    def _adopt(self, candidates: Iterable[Schedule]) -> bool:
        """Take the first candidate that fails the same way. Those run beside it, but after it, are not counted."""
        fresh = (candidate for candidate in dict.fromkeys(candidates) if candidate not in self._tried)
        while group := list(islice(fresh, self._width)):
            affordable = group[: self._limit - self._runs]
            for candidate, failure in zip(affordable, self._attempt(affordable), strict=True):
                self._runs += 1
                self._tried.add(candidate)
                if failure and failure.way == self._failure.way:
                    self._schedule, self._failure = candidate, failure
                    return True
            if affordable != group:
                self._settled = False
                break
        return False

    def _changed(self, i: int, changes: Changes) -> Iterator[Schedule]:
        for change in changes:
            if fault := _edit(self._schedule[i], change):
                yield (*self._schedule[:i], fault, *self._schedule[i + 1 :])

    def _cut_at_failure(self) -> Iterator[Schedule]:
        """What comes after the failure cannot have caused it."""
        if self._failure.tick is not None:
            end = seconds(self._failure.tick + 1, self._scenario)
            yield tuple(
                (_edit(fault, {"end": end}) or fault) if fault.end is not None and fault.end > end else fault
                for fault in self._schedule
                if fault.start < end
            )

    def _fewer_faults(self) -> Iterator[Schedule]:
        schedule = self._schedule
        yield from ((fault,) for fault in schedule)
        yield from (schedule[:i] + schedule[i + 1 :] for i in range(len(schedule)))

    def _fewer_robots(self, fault: Fault, parts: int) -> Changes:
        if not isinstance(fault.robots, tuple):
            # One of the scenario's own faults, with a share of the team or everyone.
            if fault.robots is None and (share := fault.fraction or 1.0) * self._scenario.robots.count > 1.0:
                yield from ({"robots": [robot], "fraction": None} for robot in self._failure.robots)
                yield {"fraction": round(share * (1.0 - 1.0 / min(parts, _FINEST)), 6)}
            return
        robots = fault.robots
        size = ceil(len(robots) / parts) or 1
        involved = [robot for robot in self._failure.robots if robot in robots]
        rests = [robots[:i] + robots[i + size :] for i in range(0, len(robots), size)]
        for kept in (*([robot] for robot in involved), involved, *rests):
            if 0 < len(kept) < len(robots):
                yield {"robots": sorted(kept)}

    def _narrower(self, fault: Fault, parts: int) -> Changes:
        for name, options in choices(fault.kind).items():
            if getattr(fault, name) == "all":
                yield from ({name: option} for option in options if option != "all")
            elif name == "one_way":
                yield {name: True}

    def _shorter(self, fault: Fault, parts: int) -> Changes:
        scenario, last = self._scenario, self._scenario.max_ticks
        if self._failure.tick is not None:
            last = self._failure.tick + 1
        first = round(fault.start / scenario.tick)
        stop = last if fault.end is None else min(round(fault.end / scenario.tick), last)
        if fault.kind != "restart" and stop - first > 1:
            step = max(1, (stop - first) // min(parts, _FINEST))
            yield {"end": seconds(stop - step, scenario)}
            yield {"start": seconds(first + step, scenario)}

    def _milder(self, fault: Fault, parts: int) -> Changes:
        for name, knob in self._knobs.get(fault.kind, {}).items():
            value = getattr(fault, name)
            severity = knob.severity(value)
            if severity > 0.0 or (knob.mirrored and severity):
                yield {name: knob.mild}
                milder = severity * (1.0 - 1.0 / min(parts, _FINEST))
                if abs(milder) >= _MILDEST and abs(knob.severity(knob.value(milder))) < abs(severity):
                    yield {name: knob.value(milder)}


def _victims(fault: Fault) -> tuple[int, ...]:
    return fault.robots if isinstance(fault.robots, tuple) else ()


def _edit(fault: Fault, change: dict[str, Any]) -> Fault | None:
    """None if no such fault exists, as with a late start that does not begin at 0."""
    try:
        values = fault.model_dump(mode="json") | change
        return parse_fault({name: value for name, value in values.items() if value is not None})
    except InputError:
        return None
