"""Counts the robots near a place. Unlike a list of pairs, it needs little memory in a crowd."""

import numpy as np

from world_server.jit import Floats, Ints

_CHUNK = 64  # places counted at once


class Crowd:
    """Places, kept in order of x so that a count looks at one strip of the arena only."""

    def __init__(self, places: Floats) -> None:
        self._sorted = np.sort(places[:, 0] + 1j * places[:, 1])

    def add(self, place: Floats) -> None:
        point = complex(*place)
        slot = self._sorted.searchsorted(point)
        self._sorted = np.concatenate((self._sorted[:slot], (point,), self._sorted[slot:]))

    def count_within(self, places: Floats, radius: float) -> Ints:
        if len(places) > _CHUNK:
            chunks = range(0, len(places), _CHUNK)
            return np.concatenate([self.count_within(places[i : i + _CHUNK], radius) for i in chunks])
        x, y = places.T
        first, last = self._sorted.searchsorted((x - 1.001 * radius, x + 1.001 * radius))
        sizes = last - first
        place = np.arange(len(places)).repeat(sizes)
        others = self._sorted[np.arange(len(place)) + (last - sizes.cumsum())[place]]
        dx, dy = others.real - x[place], others.imag - y[place]
        return np.bincount(place[dx * dx + dy * dy <= radius * radius], minlength=len(places))


def count_pairs(poses: Floats, radius: float) -> int:
    """The ordered pairs of robots within `radius` of each other."""
    return int(Crowd(poses).count_within(poses[:, :2], radius).sum()) - len(poses)
