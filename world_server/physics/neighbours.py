"""The spatial index: who is near whom, from a uniform grid."""

from typing import NamedTuple

import numpy as np

from world_server.jit import Floats, Ints, inner, kernel


class Pairs(NamedTuple):
    """Ordered pairs of robots, by `robot` and then by distance. `bearing` is where `robot` sees `other`."""

    robot: Ints
    other: Ints
    distance: Floats
    bearing: Floats


@inner
def wrap(angle: float) -> float:
    """The same direction within ±π. An angle that already is stays exactly as it was."""
    return angle if abs(angle) <= np.pi else (angle + np.pi) % (2.0 * np.pi) - np.pi


def pairs_within(poses: Floats, radius: float) -> Pairs:
    return Pairs(*_search(poses, radius))


@kernel
def _search(poses: Floats, radius: float) -> tuple[Ints, Ints, Floats, Floats]:
    count = len(poses)
    left, right, bottom, top = np.inf, -np.inf, np.inf, -np.inf
    for i in range(count):
        left, right = min(left, poses[i, 0]), max(right, poses[i, 0])
        bottom, top = min(bottom, poses[i, 1]), max(top, poses[i, 1])
    # Cells are never smaller than the radius, nor many more than the robots.
    cell = max(radius, max(right - left, top - bottom) / (2.0 * np.sqrt(count)))
    columns, rows = int((right - left) / cell) + 3, int((top - bottom) / cell) + 3
    first = np.full(columns * rows, -1)
    following, home = np.empty(count, np.int64), np.empty(count, np.int64)
    for i in range(count):
        home[i] = (int((poses[i, 1] - bottom) / cell) + 1) * columns + int((poses[i, 0] - left) / cell) + 1
        following[i] = first[home[i]]
        first[home[i]] = i

    total = 0
    for _ in range(2):  # count, then fill
        robot, other = np.empty(total, np.int64), np.empty(total, np.int64)
        distance, bearing = np.empty(total), np.empty(total)
        filling, total = total > 0, 0
        for i in range(count):
            begin = total
            for around in range(9):
                j = first[home[i] + (around // 3 - 1) * columns + around % 3 - 1]
                while j >= 0:
                    dx, dy = poses[j, 0] - poses[i, 0], poses[j, 1] - poses[i, 1]
                    if j != i and dx * dx + dy * dy <= radius * radius:
                        if filling:
                            apart, slot = np.sqrt(dx * dx + dy * dy), total
                            while slot > begin and (distance[slot - 1], other[slot - 1]) > (apart, j):
                                distance[slot], other[slot] = distance[slot - 1], other[slot - 1]
                                slot -= 1
                            distance[slot], other[slot], robot[total] = apart, j, i
                        total += 1
                    j = following[j]
            if filling:
                cos, sin = np.cos(poses[i, 2]), np.sin(poses[i, 2])
                for slot in range(begin, total):
                    dx, dy = poses[other[slot], 0] - poses[i, 0], poses[other[slot], 1] - poses[i, 1]
                    bearing[slot] = np.arctan2(cos * dy - sin * dx, cos * dx + sin * dy)
    return robot, other, distance, bearing
