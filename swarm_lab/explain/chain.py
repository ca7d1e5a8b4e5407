"""Follows a difference from the twin back to the fault that began it.

A controller is deterministic, so its output can differ from the twin's only if an earlier input did. From a symptom, go
back to the step at which it began to differ. Of the differences in the robot's input until then, take those whose
removal changes that step. Each is a fault's own doing, or comes from another robot's output, where the search goes on.
"""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from swarm_lab.explain.differences import INDIRECT, OUTAGES, Difference, in_inputs, on_body
from swarm_lab.explain.probe import UNKNOWN, Probe
from swarm_lab.explain.trace import BROADCAST, COMMAND, ERROR, POSE, Aspect
from swarm_lab.explain.twins import Case

GAP = 2  # differences that are at most this many ticks apart are one streak
MOST_PROBED = 8  # groups of differences, for one step
MOST_CAUSES = 2  # of one step
MOST_CHANGES = 120  # that one search looks into
_ON_HULL = ("boot", *OUTAGES, "thrust", "skimmer", "unheeded", "stale", "late")


@dataclass(eq=False)
class Cause:
    """A streak of differences in a robot's input. `rooted` says that it leads back to a fault that may be needed."""

    streak: list[Difference]
    origin: "Change | None"
    rooted: bool


@dataclass(eq=False)
class Change:
    """The step at which a robot's output began to differ."""

    robot: int
    tick: int
    aspect: Aspect
    causes: list[Cause] = field(default_factory=list)

    @property
    def rooted(self) -> bool:
        return any(cause.rooted for cause in self.causes)


class Search:
    def __init__(self, case: Case, probe: Probe) -> None:
        assert case.twin
        self._run, self._twin, self._needless, self._probe = case.run, case.twin, case.needless, probe
        self._inputs = cache(lambda robot: in_inputs(self._run, self._twin, robot))
        self._body = cache(lambda robot: list(on_body(self._run, robot)))
        self._found: dict[tuple[int, int, Aspect], Change] = {}

    def back(self, robot: int, tick: int, aspect: Aspect) -> Change | None:
        """Why this output differs at this tick; None if it does not."""
        if aspect.kind == "belief" and tick < self._run.last and robot in self._run.ticks[tick + 1].welcomes:
            return self._by_body(robot, tick + 1, aspect, ("boot",))
        tick = min(tick, self._run.last - 1, self._twin.last - 1)
        if tick < 0 or not self._differs(robot, tick, aspect):
            return None
        onset, boot = tick, self._run.booted(robot, tick) if aspect is not POSE else 0
        gap = 1 if aspect.kind == "belief" else GAP
        while earlier := [k for k in range(max(onset - gap, boot), onset) if self._differs(robot, k, aspect)]:
            onset = earlier[0]
        first = self._change(robot, onset, aspect)
        # An output can begin to differ for a harmless reason, and go wrong later for another.
        return first if first.rooted or not (later := self._change(robot, tick, aspect)).rooted else later

    def continued(self, streak: list[Difference]) -> list[Difference]:
        """With the differences of the same kind and source that follow it unbroken."""
        streak, (_, robot, kind, fault, *_), sender = list(streak), streak[0], streak[0].sender
        for one in () if kind == "sensed" else self._body(robot) if sender is None else self._inputs(robot):
            alike = (one.kind, one.fault, one.sender, one.copy is None) == (kind, fault, sender, streak[0].copy is None)
            if alike and 0 < one.tick - streak[-1].tick <= GAP and one.tick < self._run.end:
                streak.append(one)
        return streak

    def _differs(self, robot: int, tick: int, aspect: Aspect) -> bool:
        return bool(self._run.value(robot, tick, aspect) != self._twin.value(robot, tick, aspect))

    def _change(self, robot: int, tick: int, aspect: Aspect) -> Change:
        if (key := (robot, tick, aspect)) not in self._found:
            self._found[key] = Change(*key)
            if len(self._found) <= MOST_CHANGES:
                self._found[key] = self._of_hull(robot, tick) if aspect is POSE else self._of_step(*key)
        return self._found[key]

    def _of_hull(self, robot: int, tick: int) -> Change:
        by_body = self._by_body(robot, tick, POSE, _ON_HULL)
        commanded = self.back(robot, tick, COMMAND) if robot in self._run.ticks[tick].inputs else None
        return commanded if commanded and (commanded.rooted or not by_body.rooted) else by_body

    def _by_body(self, robot: int, tick: int, aspect: Aspect, kinds: tuple[str, ...]) -> Change:
        streaks = [_streak(group) for group in _groups(self._body(robot), tick) if group[0].kind in kinds]
        recent = sorted((streak for streak in streaks if tick - streak[-1].tick <= GAP), key=lambda one: -one[0].tick)
        causes = sorted(map(self._cause, recent), key=lambda cause: not cause.rooted)
        return Change(robot, tick, aspect, causes[:1])

    def _of_step(self, robot: int, tick: int, aspect: Aspect) -> Change:
        now = self._run.ticks[tick]
        if robot not in now.inputs:
            return self._by_body(robot, tick, aspect, OUTAGES)
        answered = now.replies[robot].tick if robot in now.replies else None
        if answered != tick:  # under the realtime clock
            ours = self._run.value(robot, tick, aspect)
            if answered is None or ours == self._twin.value(robot, answered, aspect):
                return self._by_body(robot, tick, aspect, ("late",))
        change = Change(robot, tick, aspect)
        for score, group in self._ranked(robot, tick, aspect):
            if change.rooted and (score < 1 or len(change.causes) == MOST_CAUSES):
                break
            cause = self._cause(_streak(group))
            if cause.rooted or not change.causes:
                change.causes = [*(one for one in change.causes if one.rooted), cause]
            if change.rooted and score < 1:
                break
        return change

    def _ranked(self, robot: int, tick: int, aspect: Aspect) -> list[tuple[float, list[Difference]]]:
        """Each group's score is 2 if the step gives the twin's output without it, 1 if another, and less if neither."""

        def recency(group: list[Difference]) -> tuple[int, int]:
            streak = _streak(group)
            return streak[-1].tick if streak[0].kind in ("said", "range") else tick, streak[0].tick

        groups = [group for group in _groups(self._inputs(robot), tick) if group[0].kind not in ("late", "off", "away")]
        groups.sort(key=recency, reverse=True)
        actual, twins, ranked = self._run.value(robot, tick, aspect), self._twin.value(robot, tick, aspect), []
        probed = sorted(groups, key=lambda group: group[0].message is not None)[:MOST_PROBED] if len(groups) > 1 else []
        for group in groups:
            value = self._probe.healed(tick, aspect, group) if group in probed else UNKNOWN
            if value is UNKNOWN or value == actual:
                # Two senders can bring the same news, so that neither is needed. Sensors are seldom so.
                ranked.append((0.5 if value is UNKNOWN else 0.25 * (group[0].message is not None), group))
            else:
                ranked.append((2.0 if value == twins else 1.0, group))
        return sorted(ranked, key=lambda scored: -scored[0])

    def _cause(self, streak: list[Difference]) -> Cause:
        first = streak[0]
        if first.kind not in INDIRECT:
            return Cause(streak, None, (first.kind if first.fault is None else first.fault) not in self._needless)
        origin = None
        if first.kind == "failed":
            origin = self.back(first.robot, first.tick - 1, ERROR)
        elif first.kind == "sensed":
            origin = self._nearest_that_moved(first.robot, first.tick)
        elif first.message and first.kind == "range":
            ends = (self.back(end, first.message.tick - 1, POSE) for end in (first.robot, first.message.sender))
            origin = next(filter(None, ends), None)
        elif first.message:
            origin = self.back(first.message.sender, first.message.tick, BROADCAST)
            if origin and not origin.rooted and (last := streak[-1].message):
                origin = self.back(last.sender, last.tick, BROADCAST) or origin
                streak = [one for one in streak if one.message and one.message.tick >= origin.tick] or streak
        return Cause(streak, origin, bool(origin and origin.rooted))

    def _nearest_that_moved(self, robot: int, tick: int) -> Change | None:
        places = self._run.ticks[tick].poses[:, :2]
        order = np.argsort(np.hypot(*(places - places[robot]).T)).tolist()
        return next(filter(None, (self.back(other, tick - 1, POSE) for other in order)), None)


def _groups(differences: list[Difference], until: int) -> list[list[Difference]]:
    """By kind and source."""
    groups: dict[tuple[str, int | None, int | None], list[Difference]] = {}
    for one in differences:
        if one.tick <= until:
            groups.setdefault((one.kind, one.fault, one.sender), []).append(one)
    return list(groups.values())


def _streak(group: list[Difference]) -> list[Difference]:
    """The last one of a group."""
    start = len(group) - 1
    while start and group[start].tick - group[start - 1].tick <= GAP:
        start -= 1
    return group[start:]
