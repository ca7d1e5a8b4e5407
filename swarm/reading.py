"""One snapshot of a robot's sensors, decoded only as far as a controller looks."""

from cmath import rect
from collections.abc import Iterator
from itertools import islice
from math import inf
from struct import Struct, unpack_from
from typing import NamedTuple

from swarm.protocol import Light

_HULLS = Struct("<ffB").iter_unpack
_PAIRS = Struct("<ff").iter_unpack
_RANGE = Struct("<f").unpack_from
_LENGTHS = Struct("<I").iter_unpack


class Hull(NamedTuple):
    """Another robot; the range is between centres."""

    range: float
    bearing: float
    light: Light


class Shore(NamedTuple):
    """The nearest point of one side of the arena."""

    range: float
    bearing: float


class Reading:
    """Everything is in the body frame at `time`: x ahead, y to the left, bearings counterclockwise."""

    __slots__ = ("_hulls", "_lengths", "_points", "_shore", "in_oil", "time")

    def __init__(self, time: float, in_oil: bool, lengths: bytes, points: bytes, hulls: bytes, shore: bytes) -> None:
        self.time = time
        self.in_oil = in_oil
        self._lengths = lengths
        self._points = points
        self._hulls = hulls
        self._shore = shore

    @property
    def boundary(self) -> list[list[tuple[float, float]]]:
        """The visible stretches of spill boundary, nearest first, each with the oil on its left."""
        return [[(point.real, point.imag) for point in stretch] for stretch in self.stretches()]

    @property
    def hulls(self) -> list[Hull]:
        """The robots within vision range, all round, nearest first."""
        return [Hull(distance, bearing, Light(light)) for distance, bearing, light in _HULLS(self._hulls)]

    @property
    def shore(self) -> list[Shore]:
        """The sides of the arena within vision range, nearest first."""
        return [Shore(*side) for side in _PAIRS(self._shore)]

    @property
    def clearance(self) -> float:
        """The range of the nearest hull, or infinity."""
        return _RANGE(self._hulls)[0] if self._hulls else inf

    def stretches(self) -> Iterator[list[complex]]:
        """`boundary` with points as x + yj, decoded one stretch at a time."""
        offset = 0
        for (length,) in _LENGTHS(self._lengths):
            values = iter(unpack_from(f"<{2 * length}f", self._points, offset))
            offset += 8 * length
            yield list(map(complex, values, values))

    def nearest_stretches(self, count: int) -> list[list[complex]]:
        """The first `count` of `stretches`."""
        return list(islice(self.stretches(), count)) if self._lengths else []

    def hulls_within(self, limit: float) -> list[tuple[complex, int]]:
        """The nearer `hulls` as (x + yj, light)."""
        near = []
        for distance, bearing, light in _HULLS(self._hulls) if self._hulls else ():
            if distance > limit:
                break
            near.append((rect(distance, bearing), light))
        return near

    def shore_within(self, limit: float) -> list[complex]:
        """The nearer `shore` as x + yj."""
        if not self._shore:
            return []
        return [rect(distance, bearing) for distance, bearing in _PAIRS(self._shore) if distance <= limit]
