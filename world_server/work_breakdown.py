"""Where the robots' time goes: before, during, between and after their stretches of work."""

from typing import TypedDict

import numpy as np

from world_server.jit import Floats

_TRACE = 1e-6  # of a tick's capacity; a smaller cut is rounding, not work


class WorkShares(TypedDict):
    """The first four are shares of all robot-ticks, and add up to 1. `arm_fill` is of the capacity while taking oil."""

    before_first_oil: float
    taking_oil: float
    between_work: float
    after_last_oil: float
    arm_fill: float


class WorkBreakdown:
    """A robot that never takes oil counts as before its first throughout, whether it has power or not."""

    def __init__(self, robots: int, capacity: float) -> None:
        """`capacity` is the area that one skimmer can take in a tick."""
        self._robots, self._capacity = robots, capacity
        self._first: dict[int, int] = {}  # by robot, the ticks of its first and its last oil
        self._last: dict[int, int] = {}
        self._taking, self._area = 0, 0.0

    def add(self, tick: int, cuts: Floats) -> None:
        """`cuts` are the rows of (robot, spill, area) of the step that led to `tick`."""
        least, last = _TRACE * self._capacity, self._last
        for robot, area in zip(cuts[:, 0].astype(np.int64).tolist(), cuts[:, 2].tolist(), strict=True):
            if area > least:
                self._area += area
                if (before := last.get(robot)) != tick:
                    last[robot] = tick
                    self._taking += 1
                    if before is None:
                        self._first[robot] = tick

    def shares(self, ticks: int) -> WorkShares | None:
        """Over a run of this length; None if it has not begun."""
        total = ticks * self._robots
        if not total:
            return None
        before = sum(first - 1 for first in self._first.values()) + ticks * (self._robots - len(self._first))
        after = sum(ticks - last for last in self._last.values())
        return {
            "before_first_oil": before / total,
            "taking_oil": self._taking / total,
            "between_work": (total - before - self._taking - after) / total,
            "after_last_oil": after / total,
            "arm_fill": self._area / (self._taking * self._capacity) if self._taking else 0.0,
        }
