"""The spatial indexes: which robots are near each other, and which are near a spill."""

from math import isqrt
from typing import NamedTuple

import numpy as np

from world_server.jit import Floats, Ints, in_place, inner, point, put

_GROUP = 32  # boxes that are ruled out together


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


def pairs_within(poses: Floats, radius: float, expected: int = 0) -> Pairs:
    """`expected` is about how many there will be. Too low a guess costs a second search."""
    count, room = len(poses), expected + expected // 8 + 64
    first = np.empty((2 * isqrt(count) + 6) ** 2, np.int64)
    following, home = np.empty(count, np.int64), np.empty(count, np.int64)
    robot, other, distance, bearing = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room), np.empty(room)
    found = _search(poses, radius, first, following, home, robot, other, distance, bearing)
    if found > room:
        return pairs_within(poses, radius, found)
    return Pairs(robot[:found], other[:found], distance[:found], bearing[:found])


@in_place
def _search(
    poses: Floats,
    radius: float,
    first: Ints,
    following: Ints,
    home: Ints,
    robot: Ints,
    other: Ints,
    distance: Floats,
    bearing: Floats,
) -> int:
    """A uniform grid. Each cell is a list of robots, which begins at `first` and goes on by `following`."""
    count = len(poses)
    left, bottom, right, top = bounds(poses, 0, count)
    # Cells are never smaller than the radius, nor many more than the robots.
    cell = max(radius, max(right - left, top - bottom) / (2.0 * np.sqrt(count)))
    columns = int((right - left) / cell) + 3
    for i in range(len(first)):
        first[i] = -1
    for i in range(count):
        x, y = point(poses, i)
        here = (int((y - bottom) / cell) + 1) * columns + int((x - left) / cell) + 1
        home[i], following[i], first[here] = here, first[here], i

    total = 0
    for i in range(count):
        begin, (x, y) = total, point(poses, i)
        for around in range(9):
            j = first[home[i] + (around // 3 - 1) * columns + around % 3 - 1]
            while j >= 0:
                ox, oy = point(poses, j)
                squared = (ox - x) * (ox - x) + (oy - y) * (oy - y)
                if j != i and squared <= radius * radius:
                    if total < len(robot):
                        apart, slot = np.sqrt(squared), total
                        while slot > begin:
                            last_apart, last = distance[slot - 1], other[slot - 1]
                            if last_apart < apart or (last_apart == apart and last < j):
                                break
                            distance[slot], other[slot] = last_apart, last
                            slot -= 1
                        distance[slot], other[slot], robot[total] = apart, j, i
                    total += 1
                j = following[j]
        heading = poses[i, 2]
        cos, sin = np.cos(heading), np.sin(heading)
        for slot in range(begin, min(total, len(robot))):
            ox, oy = point(poses, other[slot])
            bearing[slot] = np.arctan2(cos * (oy - y) - sin * (ox - x), cos * (ox - x) + sin * (oy - y))
    return total


@inner
def bounds(points: Floats, begin: int, end: int) -> tuple[float, float, float, float]:
    """Left, bottom, right and top of some rows."""
    left, bottom, right, top = np.inf, np.inf, -np.inf, -np.inf
    for i in range(begin, end):
        x, y = point(points, i)
        left, bottom, right, top = min(left, x), min(bottom, y), max(right, x), max(top, y)
    return left, bottom, right, top


@inner
def near_box(corners: Floats, box: int, x: float, y: float, margin: float) -> bool:
    """A box is two rows of `corners`: (left, bottom) and (right, top)."""
    (left, bottom), (right, top) = point(corners, 2 * box), point(corners, 2 * box + 1)
    return max(max(left - x, x - right), max(bottom - y, y - top)) <= margin


def boxes_within(poses: Floats, corners: Floats, margin: float, expected: int = 0) -> tuple[Ints, Ints]:
    """Each robot and each box within `margin` of it, by robot and then by box."""
    room = expected or 2 * len(poses) + 16
    robot, box = np.empty(room, np.int64), np.empty(room, np.int64)
    found = _match(poses, corners, margin, np.empty((len(corners) // _GROUP + 2, 2)), robot, box)
    return boxes_within(poses, corners, margin, found) if found > room else (robot[:found], box[:found])


@in_place
def _match(poses: Floats, corners: Floats, margin: float, outer: Floats, robots: Ints, boxes: Ints) -> int:
    count, total = len(corners) >> 1, 0
    groups = (count + _GROUP - 1) // _GROUP
    for group in range(groups):
        left, bottom, right, top = np.inf, np.inf, -np.inf, -np.inf
        for box in range(group * _GROUP, min(group * _GROUP + _GROUP, count)):
            (ax, ay), (bx, by) = point(corners, 2 * box), point(corners, 2 * box + 1)
            left, bottom, right, top = min(left, ax), min(bottom, ay), max(right, bx), max(top, by)
        put(outer, 2 * group, left, bottom)
        put(outer, 2 * group + 1, right, top)
    for robot in range(len(poses)):
        x, y = point(poses, robot)
        for group in range(groups):
            if near_box(outer, group, x, y, margin):
                for box in range(group * _GROUP, min(group * _GROUP + _GROUP, count)):
                    if near_box(corners, box, x, y, margin):
                        if total < len(robots):
                            robots[total], boxes[total] = robot, box
                        total += 1
    return total
