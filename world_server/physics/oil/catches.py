"""How much each robot has skimmed of each spill."""

import numpy as np

from world_server.jit import Floats, Ints, in_place
from world_server.physics.oil.rings import vertex


class Catches:
    """A robot has a slot for each spill that it has touched, so memory does not grow as robots times spills."""

    def __init__(self, nearest_spill: Ints) -> None:
        self.main_spill = nearest_spill.copy()  # the one it has taken most of; until it skims, the nearest
        self.latest: Floats | None = None  # cuts that the metrics have yet to count
        self._spills, self._areas = np.full((len(nearest_spill), 2), -1, np.int64), np.zeros((len(nearest_spill), 2))

    def add(self, cuts: Floats) -> None:
        """`cuts` are rows of (robot, spill, area)."""
        self.latest = cuts
        while (entered := _enter(cuts, self._spills, self._areas, self.main_spill)) < len(cuts):
            self._spills = np.hstack([self._spills, np.full_like(self._spills, -1)])
            self._areas, cuts = np.hstack([self._areas, np.zeros_like(self._areas)]), cuts[entered:]

    def of(self, spill: int) -> Floats:
        """The area that each robot has taken of a spill."""
        return (self._areas * (self._spills == spill)).sum(axis=1)


@in_place
def _enter(cuts: Floats, spills: Ints, areas: Floats, main_spill: Ints) -> int:
    """Stops at a cut whose robot has no slot left, and returns the number entered."""
    for cut in range(len(cuts)):
        row = vertex(cuts, cut)
        robot, spill, area = int(row[0]), int(row[1]), row[2]
        most, main, pending = 0.0, spill, True
        for slot in range(spills.shape[1]):
            held, total = spills[robot, slot], areas[robot, slot]
            if pending and (held == spill or held < 0):
                held, total, pending = spill, total + area, False
                spills[robot, slot], areas[robot, slot] = held, total
            if total > most or (total == most and held < main):
                most, main = total, held
        if pending:
            return cut
        main_spill[robot] = main
    return len(cuts)
