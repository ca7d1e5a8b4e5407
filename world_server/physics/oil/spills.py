"""The spills of a run in still water: drift, erosion and the oil balance."""

import itertools
from typing import NotRequired, TypedDict

import numpy as np

from world_server.jit import Floats, Ints, Mask
from world_server.physics.neighbours import boxes_within
from world_server.physics.oil import skimmer
from world_server.physics.oil.catches import Catches
from world_server.physics.oil.geometry import to_geometry, to_rings
from world_server.physics.oil.rings import measure
from world_server.physics.oil.skimmer import Oil, Rings
from world_server.scenario.placement import Start
from world_server.scenario.schema import Scenario

__all__ = ["Balance", "InReach", "Spills", "to_geometry"]

InReach = tuple[Ints, Ints]  # robots whose skimmer runs, and for each a spill that it may touch


class Balance(TypedDict):
    """Where a spill's oil has gone. The keys that are not required are there on open water."""

    initial_area: float
    residual_area: float
    skimmed_area: float
    tidied_area: float
    completeness: float
    beached_area: NotRequired[float]
    initial_volume: NotRequired[float]
    skimmed_volume: NotRequired[float]
    afloat_volume: NotRequired[float]
    beached_volume: NotRequired[float]
    tidied_volume: NotRequired[float]
    merged_into: NotRequired[int | None]


class Spills:
    """For every spill, initial = skimmed + area + tidied. A piece that splits off stays with its spill.

    `oil`, `area`, `perimeter` and `centroid` are replaced when they change, never written to.
    """

    def __init__(self, scenario: Scenario, start: Start, arm: skimmer.Arm) -> None:
        outlines, self._shore, self._arm = start.outlines, np.array(scenario.arena.size) / 2.0, arm
        drifts = self._drifts = np.array([spill.drift for spill in scenario.spills]).reshape(-1, 2) * scenario.tick
        self._moved = np.zeros_like(drifts)  # in this tick
        self._margin = arm.reach + 3.0 * arm.capacity / arm.reach
        self.moving = bool(drifts.any())
        self.centroid = np.zeros((len(outlines), 2))
        self._take(to_rings(outlines))
        self.initial = self.initial_amount = self.area
        self._tidied = np.zeros(len(outlines))
        self._tidy_budget = skimmer.TIDY_BUDGET * self.initial
        self.catches = Catches(start.nearest_spill)
        self.rejected_cuts = 0

    @property
    def amount(self) -> Floats:
        """How much of each spill is afloat: here its area, and on open water its volume."""
        return self.area

    def move(self, tick: int) -> None:
        if self.moving:
            self._moved = self._drift()
            vertices = self.oil.vertices.copy()
            vertices[:, :2] += self._moved.repeat(self._vertex_counts(), axis=0)
            self._take((vertices, *self.oil[1:3]))

    def in_reach(self, poses: Floats, skimming: Mask) -> InReach | None:
        if not len(self.oil.vertices):
            return None
        robots, spills = boxes_within(poses, self.corners, self._margin)
        on = skimming[robots].nonzero()[0]
        return (robots[on], spills[on]) if len(on) else None

    def throttle(self, poses: Floats, motion: Floats, in_reach: InReach) -> None:
        skimmer.throttle(self.oil, self._arm, self._moved, poses, motion, *in_reach)

    def skim(self, paths: skimmer.Paths, in_reach: InReach) -> None:
        self._tidied = self._cut(paths, in_reach, self._tidied, self._tidy_budget).tidied

    def balance(self, spill: int) -> Balance:
        return {
            "initial_area": float(self.initial[spill]),
            "residual_area": float(self.area[spill]),
            "skimmed_area": float(self.catches.of(spill).sum()),
            "tidied_area": float(self._tidied[spill]),
            "completeness": float(100.0 * (1.0 - self.area[spill] / self.initial[spill])),
        }

    def lost(self, spill: int) -> bool:
        """Whether so much of it has beached that it cannot count as cleaned."""
        return False

    def beached_places(self) -> list[list[float]]:
        """Rows of [x, y, volume], along the shores."""
        return []

    def outlines(self) -> list[list[Floats]]:
        """For each spill, its rings as (x, y) rows: counterclockwise round oil, clockwise round holes."""
        points = self.oil.vertices[:, :2].copy()
        rings = [points[begin:end] for begin, end in itertools.pairwise(self.oil.starts.tolist())]
        return [rings[begin:end] for begin, end in itertools.pairwise(self.oil.firsts.tolist())]

    def _cut(self, paths: skimmer.Paths, in_reach: InReach, tidied: Floats, budget: Floats) -> skimmer.Cuts:
        cuts = skimmer.skim(self.oil, self._arm, self._moved, paths, *in_reach, tidied, budget)
        self.rejected_cuts += cuts.rejected
        if len(cuts.taken):
            self.catches.add(cuts.taken)
            self._take(cuts.rings)
        return cuts

    def _drift(self) -> Floats:
        """A spill drifts as a whole, and slides along the arena's edge."""
        behind, ahead = -self._shore - self.corners[::2], self._shore - self.corners[1::2]
        return np.minimum(np.maximum(self._drifts, np.minimum(behind, 0.0)), np.maximum(ahead, 0.0))

    def _vertex_counts(self) -> Ints:
        ends = self.oil.starts[self.oil.firsts]
        return ends[1:] - ends[:-1]

    def _take(self, rings: Rings) -> None:
        count = len(self.centroid)
        sizes, centroid, corners = np.empty((count, 2)), self.centroid.copy(), np.empty((2 * count, 2))
        largest = measure(*rings, sizes, centroid, corners) if count else 0
        self.oil, self.centroid, self.corners = Oil(*rings, largest), centroid, corners
        self.area, self.perimeter = sizes[:, 0].copy(), sizes[:, 1].copy()
