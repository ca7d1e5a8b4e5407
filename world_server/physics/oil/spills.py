"""The spills of a run in still water: drift, erosion and the oil balance."""

import itertools
from collections.abc import Sequence

import numpy as np
import shapely

from world_server.jit import Floats, Ints, Mask
from world_server.physics.neighbours import boxes_within
from world_server.physics.oil import skimmer
from world_server.physics.oil.catches import Catches
from world_server.physics.oil.geometry import to_geometry, to_rings
from world_server.physics.oil.rings import measure
from world_server.physics.oil.skimmer import Oil, Rings

__all__ = ["Spills", "to_geometry"]

InReach = tuple[Ints, Ints]  # robots whose skimmer runs, and for each a spill that it may touch


class Spills:
    """For every spill, initial = skimmed + area + tidied. A piece that splits off stays with its spill.

    `oil`, `area`, `perimeter` and `centroid` are replaced when they change, never written to.
    """

    def __init__(
        self, outlines: Sequence[shapely.Geometry], drifts: Floats, arena: Floats, arm: skimmer.Arm, nearest: Ints
    ) -> None:
        """`drifts` is each spill's displacement in one tick, and `nearest` each robot's nearest spill."""
        self._drifts, self._shore, self._arm = drifts, arena / 2.0, arm
        self._moved = np.zeros_like(drifts)  # in this tick
        self._margin = arm.reach + 3.0 * arm.capacity / arm.reach
        self.moving = bool(drifts.any())
        self.centroid = np.zeros((len(outlines), 2))
        self._take(to_rings(outlines))
        self.initial = self.area
        self.tidied = np.zeros(len(outlines))
        self._tidy_budget = skimmer.TIDY_BUDGET * self.initial
        self.catches = Catches(nearest)
        self.rejected_cuts = 0

    def move(self, tick: int) -> None:
        if self.moving:
            self._moved = self._drift()
            self._shift(self._moved)

    def in_reach(self, poses: Floats, skimming: Mask) -> InReach | None:
        if not len(self.oil.vertices):
            return None
        robots, spills = boxes_within(poses, self.corners, self._margin)
        on = skimming[robots].nonzero()[0]
        return (robots[on], spills[on]) if len(on) else None

    def throttle(self, poses: Floats, motion: Floats, in_reach: InReach) -> None:
        skimmer.throttle(self.oil, self._arm, self._moved, poses, motion, *in_reach)

    def skim(self, paths: skimmer.Paths, in_reach: InReach) -> None:
        cuts = skimmer.skim(self.oil, self._arm, self._moved, paths, *in_reach, self.tidied, self._tidy_budget)
        self.rejected_cuts += cuts.rejected
        if len(cuts.taken):
            self.catches.add(cuts.taken)
            self.tidied = cuts.tidied
            self._take(cuts.rings)

    def outlines(self) -> list[list[Floats]]:
        """For each spill, its rings as (x, y) rows: counterclockwise round oil, clockwise round holes."""
        points = self.oil.vertices[:, :2].copy()
        rings = [points[begin:end] for begin, end in itertools.pairwise(self.oil.starts.tolist())]
        return [rings[begin:end] for begin, end in itertools.pairwise(self.oil.firsts.tolist())]

    def _drift(self) -> Floats:
        """A spill drifts as a whole, and slides along the arena's edge."""
        behind, ahead = -self._shore - self.corners[::2], self._shore - self.corners[1::2]
        return np.minimum(np.maximum(self._drifts, np.minimum(behind, 0.0)), np.maximum(ahead, 0.0))

    def _shift(self, moved: Floats) -> None:
        vertices, ends = self.oil.vertices.copy(), self.oil.starts[self.oil.firsts]
        vertices[:, :2] += moved.repeat(ends[1:] - ends[:-1], axis=0)
        self._take((vertices, *self.oil[1:3]))

    def _take(self, rings: Rings) -> None:
        count = len(self.centroid)
        sizes, centroid, corners = np.empty((count, 2)), self.centroid.copy(), np.empty((2 * count, 2))
        largest = measure(*rings, sizes, centroid, corners) if count else 0
        self.oil, self.centroid, self.corners = Oil(*rings, largest), centroid, corners
        self.area, self.perimeter = sizes[:, 0].copy(), sizes[:, 1].copy()
