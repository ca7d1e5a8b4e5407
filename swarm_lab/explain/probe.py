"""Runs one robot's controller again, alone, with part of its input changed: did that part matter?"""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from robot_proc.core import Robot
from swarm.protocol import Answer, Heard, unpack
from swarm_lab.explain.differences import OUTAGES, RADIO, Difference
from swarm_lab.explain.trace import Aspect, value_of
from swarm_lab.explain.twins import OIL_COST, Case
from world_server.world import Input

STEPS = 40_000  # for all the probes of one story
MOST_HEARD = 12  # messages of one tick that are left out in turn
UNKNOWN = object()

Edit = Callable[[int, Input | None], Input | None]


class Probe:
    """`erratic` is a robot whose controller went another way with its input unchanged, if one has."""

    def __init__(self, case: Case) -> None:
        self._case, self._run = case, case.run
        self._steps = STEPS // OIL_COST if case.run.scenario.spills else STEPS
        self.erratic: int | None = None
        self._faithful: dict[tuple[int, int, Aspect], bool] = {}

    def healed(self, tick: int, aspect: Aspect, group: Sequence[Difference]) -> Any:
        """What a step would have put out, had the robot got the twin's input where this group of differences is."""
        twin, (_, robot, kind, *_), sender = self._case.twin, group[0], group[0].sender
        ticks, outage = {one.tick for one in group}, kind == "boot" or kind in OUTAGES
        assert twin

        def edit(now: int, ours: Input | None) -> Input | None:
            theirs = twin.ticks[now].inputs.get(robot)
            if ours is None or theirs is None:
                return theirs if outage else ours
            _, time, readings, heard = ours
            if outage or kind == "clock":
                return now, theirs[1], _restamped(readings, theirs[1] - time), heard
            if now not in ticks:
                return ours
            if kind not in RADIO:
                return now, time, _restamped(theirs[2], time - theirs[1]), heard
            mixed = [
                *(one for one in heard if one.sender != sender),
                *(one for one in theirs[3] if one.sender == sender),
            ]
            return now, time, readings, sorted(mixed, key=lambda one: one.sender)

        return self._try(robot, tick, aspect, edit, reboots=not outage)

    def trigger(self, robot: int, tick: int, aspect: Aspect) -> Heard | None:
        """A message of this tick without which the step goes another way; or, untested, one that is new."""
        before, now = (self._run.ticks[one].inputs.get(robot) for one in (max(tick - 1, 0), tick))
        old = {(one.sender, one.payload) for one in before[3]} if before else set()
        heard = sorted(now[3] if now else (), key=lambda one: (one.sender, one.payload) in old)
        new, actual = (
            [one for one in heard if (one.sender, one.payload) not in old],
            self._run.value(robot, tick, aspect),
        )
        for some in [*([one] for one in heard[:MOST_HEARD]), *([new] if len(new) > 1 else [])]:
            if (value := self._try(robot, tick, aspect, _without(tick, some))) is UNKNOWN:
                # Of several, one from a robot that already believed the same is the likely source.
                likely = [one for one in new if tick and self._run.value(one.sender, tick - 1, aspect) == actual]
                return next(iter(likely), new[0] if len(new) == 1 else None)
            if value != actual:
                return some[0]
        return None

    def _try(self, robot: int, tick: int, aspect: Aspect, edit: Edit, reboots: bool = True) -> Any:
        if (robot, tick, aspect) not in self._faithful:
            again = self._rerun(robot, tick, aspect, lambda _, fields: fields, True)
            self._faithful[robot, tick, aspect] = faithful = again == self._run.value(robot, tick, aspect)
            if not (faithful or again is UNKNOWN or self._case.recorded or robot in self._run.ticks[tick + 1].welcomes):
                self.erratic = robot if robot in self._run.ticks[tick + 1].inputs else self.erratic
        return self._rerun(robot, tick, aspect, edit, reboots) if self._faithful[robot, tick, aspect] else UNKNOWN

    def _rerun(self, robot: int, last: int, aspect: Aspect, edit: Edit, reboots: bool) -> Any:
        strategies, twin = self._case.strategies, self._case.twin
        if strategies is None or strategies.commands or self._steps <= last:
            return UNKNOWN
        self._steps -= last + 1
        core, reply, storage, beliefs = Robot(strategies), None, dict[Any, Any](), dict[str, Any]()
        for tick, now in enumerate((self._run if reboots or not twin else twin).ticks[: last + 1]):
            if robot in now.welcomes:
                kind, version, body = unpack(now.welcomes[robot])
                core.handle((kind, version, body | {"storage": storage}))
                reply, beliefs = None, {}
            fields = edit(tick, self._run.ticks[tick].inputs.get(robot))
            if fields and core.welcome and (reply is None or isinstance(reply, Answer)):
                reply = core.answer(*fields)
                if isinstance(reply, Answer):
                    ids = zip(("leader", "parent"), reply.command[5:], strict=True)
                    beliefs |= {name: one for name, one in ids if one is not None or name in beliefs}
                    beliefs |= reply.beliefs or {}
                    storage = storage if reply.storage is None else reply.storage
        return value_of(reply, beliefs, aspect)


def _restamped(readings: Sequence[Any], shift: float) -> list[Any]:
    return [[reading[0] + shift, *reading[1:]] for reading in readings]


def _without(tick: int, messages: Collection[Heard]) -> Edit:
    def edit(now: int, fields: Input | None) -> Input | None:
        if now != tick or fields is None:
            return fields
        return (*fields[:3], [one for one in fields[3] if one not in messages])

    return edit
