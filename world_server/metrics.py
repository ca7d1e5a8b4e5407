"""The paper's metrics, kept up tick by tick, and the digest that tells two runs apart."""

import hashlib
from typing import TypedDict

import numpy as np

from world_server.jit import Floats, Ints, in_place, point
from world_server.physics.integrator import Physics
from world_server.physics.oil.spills import Balance
from world_server.work_breakdown import WorkBreakdown, WorkShares

CLEAN = 0.01  # A_min of equ:stop, as a share of the initial amount


class SpillRecord(Balance):
    k_stop: int | None
    robots: int
    distance: float


class OilSummary(TypedDict):
    cleaned: bool
    k_stop: int | None
    digest: str
    distance: float
    spills: list[SpillRecord]
    allocation: list[int]
    work: WorkShares | None


class Metrics:
    """A robot belongs to the spill it has skimmed most of; before it skims, to the nearest at the start."""

    def __init__(self, physics: Physics) -> None:
        self._physics, spills = physics, physics.spills
        self._spills = spills
        self._digest = hashlib.sha256()
        self._k_stop = [-1] * len(spills.area)
        self._oily = dict(enumerate((CLEAN * spills.initial_amount).tolist()))  # and the amount at which each is clean
        self._work, self._tick = WorkBreakdown(len(physics.poses), physics.arm.capacity), 0
        self._judged: Floats | None = None
        self.distance = np.zeros(len(physics.poses))
        self.finished = False  # no oil is left to skim
        self.cleaned = False  # and no spill was lost to the shore

    def observe(self, tick: int) -> None:
        spills, physics, self._tick = self._spills, self._physics, tick
        if spills.catches.latest is not None:
            self._work.add(tick, spills.catches.latest)
            spills.catches.latest = None
        if not physics.at_rest:
            self.distance += np.abs(physics.travel)
        self._digest.update(physics.poses.tobytes() + spills.area.tobytes())
        if spills.area is not self._judged:
            self._judged, left = spills.area, spills.amount.tolist()
            for spill in [spill for spill, most in self._oily.items() if left[spill] <= most]:
                self._k_stop[spill] = -1 if spills.lost(spill) else tick
                del self._oily[spill]
            self.finished = not self._oily
            self.cleaned = self.finished and -1 not in self._k_stop

    @property
    def oil_left(self) -> float:
        """The share of all oil that is afloat."""
        initial = float(self._spills.initial_amount.sum())
        return float(self._spills.amount.sum()) / initial if initial else 0.0

    @property
    def allocation(self) -> Ints:
        return self._spills.catches.main_spill

    @property
    def lyapunov(self) -> Floats:
        """For each spill, equ:convergence over ordered pairs, or equ:convergence_2 if it has one robot."""
        totals = np.zeros(len(self._k_stop))
        if len(totals):
            allocation = self.allocation
            order = allocation.argsort(kind="stable")
            _sum_distances(self._physics.poses.take(order, axis=0), allocation[order], self._spills.centroid, totals)
        return totals

    def summary(self) -> OilSummary:
        spills, k_stops, allocation = self._spills, self._k_stop, self.allocation
        rows: list[SpillRecord] = [
            {
                **spills.balance(i),
                "k_stop": k_stop if k_stop >= 0 else None,
                "robots": int((allocation == i).sum()),
                "distance": float(self.distance[allocation == i].sum()),
            }
            for i, k_stop in enumerate(k_stops)
        ]
        return {
            "cleaned": self.cleaned,
            "k_stop": max(k_stops, default=0) if self.cleaned else None,
            "digest": self._digest.hexdigest(),
            "distance": float(self.distance.sum()),
            "spills": rows,
            "allocation": allocation.tolist(),
            "work": self._work.shares(self._tick) if rows else None,
        }


@in_place
def _sum_distances(poses: Floats, spills: Ints, centroids: Floats, totals: Floats) -> None:
    """The robots come in order of their `spills`."""
    first, total = 0, 0.0
    for i in range(len(poses)):
        x, y = point(poses, i)
        for before in range(i - first):
            other_x, other_y = point(poses, i - 1 - before)
            total += 2.0 * np.sqrt((x - other_x) * (x - other_x) + (y - other_y) * (y - other_y))
        if i + 1 == len(poses) or spills[i + 1] != spills[i]:
            middle_x, middle_y = point(centroids, spills[i])
            totals[spills[i]] = total if i > first else np.hypot(x - middle_x, y - middle_y)
            first, total = i + 1, 0.0
