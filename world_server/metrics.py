"""The paper's metrics, kept up tick by tick, and the digest that tells two runs apart."""

import hashlib
from typing import TypedDict

import numpy as np

from world_server.jit import Floats, Ints, kernel
from world_server.physics.integrator import Physics

CLEAN = 0.01  # A_min of equ:stop, as a share of the initial area


class SpillRecord(TypedDict):
    initial_area: float
    residual_area: float
    skimmed_area: float
    tidied_area: float
    completeness: float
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


class Metrics:
    """A robot belongs to the spill it has skimmed most of; before it skims, to the nearest at the start."""

    def __init__(self, physics: Physics) -> None:
        self._physics, spills, nearest = physics, physics.spills, physics.start.nearest_spill
        self._spills, self._nearest = spills, nearest
        self._digest = hashlib.sha256()
        self._k_stop = np.full(len(spills.area), -1)
        self.allocation = nearest
        self.distance = np.zeros(len(nearest))
        self.lyapunov = np.zeros(len(spills.area))
        self.cleaned = False

    def observe(self, tick: int) -> None:
        spills, poses = self._spills, self._physics.poses
        self.distance += np.abs(self._physics.travel)
        self._digest.update(poses.tobytes() + spills.area.tobytes())
        # Copies have one memory layout for any number of spills, so each kernel compiles once.
        self.cleaned = _note_stops(self._k_stop, tick, spills.area.copy(), spills.initial)
        self.allocation = _allocate(spills.skimmed, self._nearest)
        self.lyapunov = lyapunov(poses, self.allocation, spills.centroid.copy())

    def summary(self) -> OilSummary:
        spills, k_stops = self._spills, self._k_stop.tolist()
        rows: list[SpillRecord] = [
            {
                "initial_area": float(spills.initial[i]),
                "residual_area": float(spills.area[i]),
                "skimmed_area": float(spills.skimmed[i].sum()),
                "tidied_area": float(spills.tidied[i]),
                "completeness": float(100.0 * (1.0 - spills.area[i] / spills.initial[i])),
                "k_stop": k_stop if k_stop >= 0 else None,
                "robots": int((self.allocation == i).sum()),
                "distance": float(self.distance[self.allocation == i].sum()),
            }
            for i, k_stop in enumerate(k_stops)
        ]
        return {
            "cleaned": self.cleaned,
            "k_stop": max(k_stops, default=0) if self.cleaned else None,
            "digest": self._digest.hexdigest(),
            "distance": float(self.distance.sum()),
            "spills": rows,
            "allocation": self.allocation.tolist(),
        }


@kernel
def _note_stops(k_stop: Ints, tick: int, area: Floats, initial: Floats) -> bool:
    """Mark the spills that have just become clean, and say whether all are."""
    cleaned = True
    for spill in range(len(k_stop)):
        if k_stop[spill] < 0 and area[spill] <= CLEAN * initial[spill]:
            k_stop[spill] = tick
        cleaned = cleaned and k_stop[spill] >= 0
    return cleaned


@kernel
def _allocate(skimmed: Floats, nearest: Ints) -> Ints:
    allocation, most = nearest.copy(), np.zeros(len(nearest))
    for spill in range(len(skimmed)):
        for robot in range(len(nearest)):
            if skimmed[spill, robot] > most[robot]:
                allocation[robot], most[robot] = spill, skimmed[spill, robot]
    return allocation


@kernel
def lyapunov(poses: Floats, allocation: Ints, centroids: Floats) -> Floats:
    """equ:convergence over ordered pairs, or equ:convergence_2 for a spill with one robot."""
    totals, last, before = np.zeros(len(centroids)), np.full(len(centroids), -1), np.full(len(poses), -1)
    for i in range(len(poses) if len(centroids) else 0):
        j = before[i] = last[allocation[i]]
        last[allocation[i]] = i
        while j >= 0:
            totals[allocation[i]] += 2.0 * np.sqrt((poses[i, 0] - poses[j, 0]) ** 2 + (poses[i, 1] - poses[j, 1]) ** 2)
            j = before[j]
    for spill in range(len(centroids)):
        i = last[spill]
        if i >= 0 and before[i] < 0:
            totals[spill] = np.hypot(poses[i, 0] - centroids[spill, 0], poses[i, 1] - centroids[spill, 1])
    return totals
