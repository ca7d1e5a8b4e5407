"""Applies a run's checks at each tick, and keeps their verdicts."""

import traceback
import weakref
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from inspect import isawaitable, isgenerator
from math import ceil, isfinite
from pathlib import PurePath
from typing import Any, NamedTuple

from world_server.checks.built_in import BUILT_IN
from world_server.checks.definitions import Check
from world_server.checks.state import State
from world_server.checks.verdicts import Disturbance, Outcome, Recovery, VerdictRecord
from world_server.records.events import Event
from world_server.world import World

MAX_MESSAGE = 1000  # characters
MAX_RECOVERIES = 1000  # for each check


class _Complaint(NamedTuple):
    outcome: Outcome
    message: str
    place: str = ""


@dataclass(slots=True)
class _Followed:
    """One check in one run."""

    name: str
    check: Check
    grace: int  # the ticks after a disturbance in which it need not hold
    verdict: tuple[_Complaint, int, Disturbance] | None = None  # its first failure, or how it broke
    complaint: _Complaint | None = None  # at the latest tick
    holds_since: int = 0
    recoveries: list[Recovery] = field(default_factory=list)


class Monitor:
    """`broken` is set once a check has raised something other than an assertion."""

    def __init__(self, checks: Mapping[str, Check], tick: float) -> None:
        self.measures: dict[str, float | None] = {name: None for name in checks if checks[name].kind == "measure"}
        self.broken = False
        self._tick = tick
        self._all = [_Followed(name, one, ceil((one.within or 0.0) / tick - 1e-9)) for name, one in checks.items()]
        self._each_tick = [one for one in self._all if one.check.kind not in ("at_end", "result")]
        self._disturbance: Disturbance = {"tick": 0, "cause": "the start"}
        self._only_built_in = all(one.name in BUILT_IN for one in self._each_tick)
        self._eventful = False

    def note(self, event: Event) -> None:
        """Take in what happened between two ticks, before the later one is observed."""
        self._eventful = True
        if event["event"] == "left" or event["event"] == "joined":
            self._disturb(event["tick"], f"robot {event['robot']} {event['event']}")
        elif event["event"] == "fault_began":
            self._disturb(event["tick"], event["fault"])
        elif event["event"] == "fault_ended" and self._disturbance["tick"] < event["tick"] - 1:
            self._disturb(event["tick"] - 1, f"the lifting of {event['fault']}")

    def observe(self, world: World) -> None:
        tick = world.tick
        if episode := world.schedule.passing:
            self._disturb(tick, episode.text)
        if self._only_built_in and not self._eventful:  # they can fail only with an event
            return
        self._eventful, state = False, State(world)
        for one in self._each_tick:
            kind = one.check.kind
            if kind == "measure":
                self._measure(one, state)
            elif not one.verdict or kind == "eventually":
                one.complaint = complaint = _judge(one.check, state)
                if complaint:
                    one.holds_since = tick + 1
                    if complaint.outcome == "broken" or tick - self._disturbance["tick"] >= one.grace:
                        self._convict(one, complaint, world)
        kept = weakref.ref(state)
        del state
        if (state_in_use := kept()) is not None:  # a check holds on to it, to compare with a later one
            state_in_use._detach()

    def verdicts(self, world: World, result: object = None) -> list[VerdictRecord]:
        """As they stand. The checks of a `Result` are among them only if it is given."""
        records = []
        for one in self._all:
            kind, verdict = one.check.kind, one.verdict
            if (kind == "measure" and not verdict) or (kind == "result" and result is None):
                continue
            complaint, tick, disturbance = verdict or (self._at_end(one, world, result), world.tick, self._disturbance)
            records.append(
                VerdictRecord(
                    name=one.name,
                    kind=kind,
                    within=one.check.within,
                    outcome=complaint.outcome,
                    tick=None if complaint.outcome == "held" else tick,
                    message=complaint.message,
                    place=complaint.place,
                    last_disturbance=None if complaint.outcome == "held" else disturbance,
                    recoveries=[*one.recoveries, self._recovery(one)] if kind == "eventually" else [],
                )
            )
        return deepcopy(records)

    def holding(self) -> dict[str, bool]:
        """Whether each check that is applied at every tick holds now; a failed `always` stays failed."""
        return {one.name: one.complaint is None for one in self._each_tick if one.check.kind != "measure"}

    def _at_end(self, one: _Followed, world: World, result: object) -> _Complaint:
        check = one.check
        if check.kind in ("at_end", "result"):
            return _judge(check, result if check.kind == "result" else State(world)) or _Complaint("held", "")
        if check.belief is not None and check.belief not in world.beliefs.names:
            return _Complaint("undecided", f"no robot published {check.belief!r}")
        return one.complaint._replace(outcome="undecided") if one.complaint else _Complaint("held", "")

    def _convict(self, one: _Followed, complaint: _Complaint, world: World) -> None:
        if complaint.outcome == "broken":
            self.broken = True
        elif one.verdict:
            return
        elif one.name not in BUILT_IN:  # those have events of their own
            world.events.append(
                {"tick": world.tick, "event": "check_failed", "check": one.name, "message": complaint.message}
            )
        one.verdict = complaint, world.tick, self._disturbance

    def _measure(self, one: _Followed, state: State) -> None:
        try:
            value = one.check.function(state)
            if value is not None and (isinstance(value, str) or not hasattr(value, "__float__")):
                raise TypeError(f"a measure returns a number or None, not {value!r:.80}")
            self.measures[one.name] = number if value is not None and isfinite(number := float(value)) else None
        except (Exception, SystemExit) as error:
            self._convict(one, _raised(error, one.check), state._world)

    def _disturb(self, tick: int, cause: str) -> None:
        """Disturbances at neighbouring ticks are one."""
        if tick > self._disturbance["tick"] + 1:
            for one in self._each_tick:
                if one.check.kind == "eventually" and len(one.recoveries) < MAX_RECOVERIES:
                    one.recoveries.append(self._recovery(one))
        if tick >= self._disturbance["tick"]:
            self._disturbance = {"tick": tick, "cause": cause}

    def _recovery(self, one: _Followed) -> Recovery:
        ticks = max(one.holds_since - self._disturbance["tick"], 0)
        return {**self._disturbance, "seconds": None if one.complaint else round(ticks * self._tick, 9)}


def _judge(check: Check, subject: Any) -> _Complaint | None:
    try:
        answer = check.function(subject)
        if answer is None or answer is True:
            return None
        if isinstance(answer, str) or isgenerator(answer) or isawaitable(answer):  # each would always count as true
            raise TypeError(f"it returned {'text' if isinstance(answer, str) else answer}; assert, or return a bool")
        return None if answer else _Complaint("failed", f"it returned {answer!r:.80}")
    except AssertionError as error:
        *_, (frame, line) = traceback.walk_tb(error.__traceback__)
        path = frame.f_code.co_filename
        message = str(error) or traceback.FrameSummary(path, line, "").line or "an assertion failed"
        return _Complaint("failed", _bounded(message), f"{PurePath(path).name} line {line}")
    except (Exception, SystemExit) as error:
        return _raised(error, check)


def _raised(error: BaseException, check: Check) -> _Complaint:
    """The place is the last line of the check's own file, not of a library that it called."""
    code = getattr(check.function, "__code__", None)
    lines = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)][1:]
    lines = lines or ([(code.co_filename, code.co_firstlineno)] if code else [("?", 0)])
    path, line = [place for place in lines if place[0] == lines[0][0]][-1]
    message = _bounded(f"{type(error).__name__}: {error}")
    return _Complaint("broken", message, f"{PurePath(path).name} line {line}")


def _bounded(message: str) -> str:
    return message[:MAX_MESSAGE].encode(errors="replace").decode()
