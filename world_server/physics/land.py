"""Land, as the edges of its coast: what they stop and what they hide."""

from typing import NamedTuple

import numpy as np
import shapely

from world_server.jit import Floats, Ints, Mask, in_place, inner, point


class Land(NamedTuple):
    """Edge e runs from `tails[e]` to `heads[e]` with the land on its left, and the one before it from `earlier[e]`.

    `corners` is a binary tree of bounding boxes, two rows each: box 1 is the root, box b holds 2b and 2b + 1, and
    the second half are the edges' own. Edges that follow each other lie close together, so their order will do.
    """

    earlier: Floats
    tails: Floats
    heads: Floats
    corners: Floats
    found: Ints  # where `edges_near` writes


def index_coast(geometry: shapely.Geometry) -> Land | None:
    if geometry.is_empty:
        return None
    oriented = shapely.orient_polygons(shapely.normalize(shapely.remove_repeated_points(geometry)))
    rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shapely.get_parts(oriented))]
    earlier, tails, heads = (np.concatenate([np.roll(ring, shift, axis=0) for ring in rings]) for shift in (1, 0, -1))
    leaves = 1 << (len(tails) - 1).bit_length()
    boxes = np.tile([[np.inf], [-np.inf]], (2 * leaves, 1, 2))
    boxes[leaves : leaves + len(tails)] = np.sort(np.stack([tails, heads], axis=1), axis=1)
    while leaves > 1:
        children = boxes[leaves : 2 * leaves].reshape(-1, 2, 2, 2)
        boxes[leaves // 2 : leaves] = np.stack([children[:, :, 0].min(axis=1), children[:, :, 1].max(axis=1)], axis=1)
        leaves //= 2
    return Land(earlier, tails, heads, boxes.reshape(-1, 2), np.zeros(len(tails), np.int64))


@inner
def edges_near(land: Land, x: float, y: float, dx: float, dy: float, margin: float) -> int:
    """Write to `land.found` at least the edges within `margin` of a segment, and return their number."""
    leaves, count, box = len(land.corners) >> 2, 0, 1
    while box:
        (left, bottom), (right, top) = point(land.corners, 2 * box), point(land.corners, 2 * box + 1)
        wide, high = (right - left) / 2.0 + margin, (top - bottom) / 2.0 + margin
        off_x, off_y = (left + right - dx) / 2.0 - x, (bottom + top - dy) / 2.0 - y
        # Separating axes: x, y and the segment's normal. An empty box fails all three.
        if (
            abs(off_x) <= wide + abs(dx) / 2.0
            and abs(off_y) <= high + abs(dy) / 2.0
            and abs(off_x * dy - off_y * dx) <= wide * abs(dy) + high * abs(dx)
        ):
            if box < leaves:
                box *= 2
                continue
            land.found[count] = box - leaves
            count += 1
        while box & 1:
            box >>= 1
        box += box > 0
    return count


@inner
def edge_from(land: Land, k: int, x: float, y: float) -> tuple[float, float, float, float]:
    """The two ends of the kth edge found, relative to a point."""
    edge = land.found[k]
    (ax, ay), (bx, by) = point(land.tails, edge), point(land.heads, edge)
    return ax - x, ay - y, bx - x, by - y


@inner
def crosses(land: Land, x: float, y: float, dx: float, dy: float) -> bool:
    """Whether a segment that begins on the water meets land."""
    for k in range(edges_near(land, x, y, dx, dy, 1e-6 * (abs(dx) + abs(dy)))):
        ax, ay, bx, by = edge_from(land, k, x, y)
        straddles = (ax * dy - ay * dx > 0.0) != (bx * dy - by * dx > 0.0)
        if straddles and (ax * by - ay * bx > 0.0) != ((ax - dx) * (by - dy) - (ay - dy) * (bx - dx) > 0.0):
            return True
    return False


@in_place
def mark_parted(land: Land, poses: Floats, robot: Ints, other: Ints, parted: Mask) -> None:
    """Which pairs of robots have land on the straight line between them."""
    for pair in range(len(robot)):
        i, j = robot[pair], other[pair]
        # From the same end for both orders of a pair, so that rounding cannot make a link one-way.
        (x, y), (far_x, far_y) = point(poses, min(i, j)), point(poses, max(i, j))
        parted[pair] = crosses(land, x, y, far_x - x, far_y - y)


@in_place
def limit_travel(
    land: Land, poses: Floats, chords: Floats, radius: float, near: float, share: Floats, ashore: Mask
) -> None:
    """Write the share of its chord that each disc can go before it meets land, and whether it starts `near` land."""
    for i in range(len(poses)):
        (x, y), (vx, vy) = point(poses, i), point(chords, i)
        free, touches, squared = 1.0, False, vx * vx + vy * vy
        for k in range(edges_near(land, x, y, vx, vy, near)):
            ax, ay, bx, by = edge_from(land, k, x, y)
            length = np.hypot(bx - ax, by - ay)
            ex, ey = (bx - ax) / length, (by - ay) / length
            gap, foot = ex * ay - ey * ax, -(ex * ax + ey * ay)
            touches |= np.hypot(gap, foot - min(max(foot, 0.0), length)) <= near
            closing = ex * vy - ey * vx
            if gap > 0.0 and closing > 1e-12 * radius:
                when = max((gap - radius) / closing, 0.0)
                if 0.0 <= foot + when * (ex * vx + ey * vy) <= length:
                    free = min(free, when)
            closing = ax * vx + ay * vy  # on the corner at the edge's tail
            discriminant = closing * closing - squared * (ax * ax + ay * ay - radius * radius)
            if closing > 1e-12 * radius * radius and discriminant > 0.0:
                free = min(free, max((closing - np.sqrt(discriminant)) / squared, 0.0))
        share[i], ashore[i] = free, touches
