"""The paper's metrics, kept up tick by tick, and the digest that tells two runs apart."""

import hashlib
from typing import Any

import numpy as np

from swarm.protocol import Answer
from world_server.jit import Floats, Ints, kernel
from world_server.physics.integrator import Physics

CLEAN = 0.01  # A_min of equ:stop, as a share of the initial area


class Metrics:
    """A robot belongs to the spill it has skimmed most of; before it skims, to the nearest at the start."""

    def __init__(self, physics: Physics) -> None:
        self._physics, spills, nearest = physics, physics.spills, physics.start.nearest_spill
        self._spills, self._nearest = spills, nearest
        self._digest = hashlib.sha256()
        self._k_stop = np.full(len(spills.area), -1)
        self._first_beliefs: dict[int, tuple[int, int | None]] = {}
        self.allocation = nearest
        self.distance = np.zeros(len(nearest))
        self.lyapunov = np.zeros(len(spills.area))
        self.leaders: list[int | None] = [None] * len(nearest)
        self.parents: list[int | None] = [None] * len(nearest)
        self.cleaned = False

    def observe(self, tick: int) -> None:
        spills, poses = self._spills, self._physics.poses
        self.distance += np.abs(self._physics.travel)
        self._digest.update(poses.tobytes() + spills.area.tobytes())
        # Copies have one memory layout for any number of spills, so each kernel compiles once.
        self.cleaned = _note_stops(self._k_stop, tick, spills.area.copy(), spills.initial)
        self.allocation = _allocate(spills.skimmed, self._nearest)
        self.lyapunov = lyapunov(poses, self.allocation, spills.centroid.copy())

    def note_beliefs(self, answers: dict[int, Answer]) -> None:
        for robot, (_, command, *_) in answers.items():
            self.leaders[robot], self.parents[robot] = command.leader, command.parent
            if command.leader is not None and robot not in self._first_beliefs:
                self._first_beliefs[robot] = command.leader, command.parent

    def summary(self) -> dict[str, Any]:
        spills, k_stops = self._spills, self._k_stop.tolist()
        rows = [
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
            "rendezvous": self._trees(),
        }

    def _trees(self) -> dict[str, Any]:
        """The trees as the robots first reported them. The world builds none of its own."""
        beliefs = sorted(self._first_beliefs.items())
        parents = {robot: parent for robot, (_, parent) in beliefs if parent is not None}
        depth = 0
        for robot in parents:
            path = [robot]
            while path[-1] in parents and parents[path[-1]] not in path:
                path.append(parents[path[-1]])
            depth = max(depth, len(path) - 1)
        return {
            "points": [robot for robot, (leader, _) in beliefs if leader == robot],
            "edges": [
                {"robot": robot, "parent": parent, "leader": leader}
                for robot, (leader, parent) in beliefs
                if parent is not None
            ],
            "depth": depth,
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
