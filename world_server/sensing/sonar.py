"""The sonar: the hulls and the shores all round each robot, nearest first."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from world_server.jit import Floats, Ints, Mask, in_place, inner, point
from world_server.physics.land import Land, crosses, edge_from, edges_near
from world_server.physics.neighbours import Pairs, wrap
from world_server.physics.oil.rings import vertex

HULL = np.dtype([("range", "<f4"), ("bearing", "<f4"), ("light", "u1")])
SHORE = np.dtype([("range", "<f4"), ("bearing", "<f4")])
BEAM = 0.2  # radians; where there is land, an echo this close to a nearer one is lost in it

Rows = NDArray[np.void]


def listen(
    poses: Floats, lights: Ints, pairs: Pairs, parted: Mask, arena: Floats, land: Land | None, limit: float, ends: Ints
) -> tuple[Rows, Rows]:
    """All robots' HULL and SHORE rows. The last two columns of `ends` get where each robot's share of them ends."""
    most = 4 * len(poses) if land is None else int(2.0 * np.pi / BEAM + 1.0) * len(poses) + len(land.tails) + 4
    hulls, shore = np.empty(len(pairs.robot), HULL), np.empty(most, SHORE)
    _listen(poses, lights, *pairs, parted, arena, land, limit, hulls, shore, ends)
    return hulls[: ends[-1, 2]], shore[: ends[-1, 3]]


@inner
def _file_by_range(shore: Any, first: int, slot: int, apart: float, bearing: float) -> None:
    while slot > first and shore[slot - 1]["range"] > apart:
        shore[slot] = shore[slot - 1]
        slot -= 1
    row = shore[slot]
    row["range"], row["bearing"] = apart, wrap(bearing)


@inner
def _echo_land(land: Land, x: float, y: float, heading: float, limit: float, shore: Any, first: int, end: int) -> int:
    """Add each point of the coast in view that is nearer than the coast on both sides of it."""
    found = edges_near(land, x, y, 0.0, 0.0, limit)
    for k in range(found):
        ax, ay, bx, by = edge_from(land, k, x, y)
        along = -(ax * (bx - ax) + ay * (by - ay)) / ((bx - ax) * (bx - ax) + (by - ay) * (by - ay))
        earlier_x, earlier_y = point(land.earlier, land.found[k])
        ex, ey = earlier_x - x, earlier_y - y
        # The same sum as for the edge before, so that exactly one of the two reports a point at their corner.
        earlier_along = -(ex * (ax - ex) + ey * (ay - ey)) / ((ax - ex) * (ax - ex) + (ay - ey) * (ay - ey))
        if along >= 1.0 or (along <= 0.0 and earlier_along < 1.0):
            continue
        px, py = ax + max(along, 0.0) * (bx - ax), ay + max(along, 0.0) * (by - ay)
        if np.hypot(px, py) <= limit:
            _file_by_range(shore, first, end, np.hypot(px, py), np.arctan2(py, px) - heading)
            end += 1
    kept = first
    for slot in range(first, end):
        apart, bearing, heard = 0.9999 * shore[slot]["range"], 1.0 * shore[slot]["bearing"], True
        for nearer in range(first, kept):
            heard &= abs(wrap(bearing - shore[nearer]["bearing"])) > BEAM
        if heard and not crosses(land, x, y, apart * np.cos(heading + bearing), apart * np.sin(heading + bearing)):
            shore[kept] = shore[slot]
            kept += 1
    return kept


@in_place
def _listen(
    poses: Floats,
    lights: Ints,
    robots: Ints,
    others: Ints,
    distance: Floats,
    bearing: Floats,
    parted: Mask,
    arena: Floats,
    land: Land | None,
    limit: float,
    hulls: Any,
    shore: Any,
    ends: Ints,
) -> None:
    pair = seen = echoes = 0
    for robot in range(len(poses)):
        while pair < len(robots) and robots[pair] == robot:
            if distance[pair] <= limit and not parted[pair]:
                row = hulls[seen]
                row["range"], row["bearing"], row["light"] = distance[pair], bearing[pair], lights[others[pair]]
                seen += 1
            pair += 1
        first, (x, y, heading) = echoes, vertex(poses, robot)
        for side in range(4):  # east, north, west, south
            place = y if side & 1 else x
            apart = arena[side & 1] / 2.0 + (place if side > 1 else -place)
            if apart <= limit:
                _file_by_range(shore, first, echoes, apart, side * np.pi / 2.0 - heading)
                echoes += 1
        if land is not None:
            echoes = _echo_land(land, x, y, heading, limit, shore, first, echoes)
        ends[robot + 1, 2], ends[robot + 1, 3] = seen, echoes
