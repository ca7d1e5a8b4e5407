"""The camera: the stretches of boundary inside each robot's field of view, in its body frame.

A stretch is clipped to the view and by land before it is simplified, so nothing unseen can shape it. Stretches are
ordered by distance, so their order says nothing of which spill they belong to.
"""

from typing import NamedTuple

import numpy as np

from world_server.jit import Floats, Ints, Mask, in_place, inner, point, put
from world_server.physics.land import Land
from world_server.physics.neighbours import bounds, boxes_within, near_box
from world_server.physics.oil.rings import put_vertex, vertex
from world_server.physics.oil.skimmer import Oil
from world_server.sensing.shadows import facing_walls, visible_run

_BLOCK = 16  # edges that are ruled out together


class Camera(NamedTuple):
    """Detail finer than `resolution` times its distance, or than `resolution` times `diameter`, is lost."""

    range: float
    field_of_view: float
    resolution: float
    diameter: float


def look(
    poses: Floats, oil: Oil, boxes: Floats, land: Land | None, camera: Camera, ends: Ints
) -> tuple[Floats, Ints, Mask]:
    """All robots' points and stretch lengths, and who is in oil. `boxes` are the corners of the spills' bounding boxes.

    The first two columns of `ends` get where each robot's share of the points and of the lengths ends.
    """
    in_oil = np.zeros(len(poses), np.bool_)
    if not len(oil.vertices):
        return np.empty((0, 2)), np.empty(0, np.int64), in_oil
    near, rows = boxes_within(poses, boxes, camera.range), 4 * oil.largest + 64
    corners = np.empty((2 * (len(oil.starts) + len(oil.vertices) // _BLOCK), 2))
    walls = np.empty((2 * len(land.tails) if land else 0, 2))
    rings = oil.vertices, oil.starts, oil.firsts
    working, room = rows + 2 * len(oil.starts), rows + 32 * len(near[0])
    while True:
        points, lengths = np.empty((room, 2)), np.empty(room, np.int64)
        floats, ints = np.empty((4, working, 3)), np.empty((2, working), np.int64)
        if _look(poses, *rings, *near, land, *camera, points, lengths, ends, in_oil, corners, walls, floats, ints):
            return points[: ends[-1, 0]], lengths[: ends[-1, 1]], in_oil
        working, room = 2 * working, 4 * room


@inner
def _squared_gap(x: float, y: float, ax: float, ay: float, bx: float, by: float) -> float:
    """From a point to the segment from a to b."""
    ex, ey = bx - ax, by - ay
    along = min(max(((x - ax) * ex + (y - ay) * ey) / (ex * ex + ey * ey + 1e-300), 0.0), 1.0)
    dx, dy = ax + along * ex - x, ay + along * ey - y
    return dx * dx + dy * dy


@inner
def _crossing(a: float, b: float, enter: float, leave: float, low: float, high: float) -> tuple[float, float]:
    """Add to the sorted places at which an edge crosses the lines that bound the view."""
    if (a > 0.0) != (b > 0.0) and enter < a / (a - b) < leave:
        return min(high, a / (a - b)), max(high, a / (a - b))
    return low, high


@inner
def _aside(corners: Floats, block: int, pose: tuple[float, ...], squared_range: float) -> bool:
    """Whether a block of edges is out of range, and clear of the line ahead on which the winding is counted."""
    (left, bottom), (right, top), (x, y, cos, sin) = point(corners, 2 * block), point(corners, 2 * block + 1), pose
    dx, dy, wide, high = (left + right) / 2.0 - x, (bottom + top) / 2.0 - y, (right - left) / 2.0, (top - bottom) / 2.0
    gap_x, gap_y = max(abs(dx) - wide, 0.0), max(abs(dy) - high, 0.0)
    clear = abs(cos * dy - sin * dx) > 1.001 * (wide + high) or cos * dx + sin * dy < -1.001 * (wide + high)
    return clear and gap_x * gap_x + gap_y * gap_y > 1.001 * squared_range


@inner
def _clip_ring(
    vertices: Floats,
    corners: Floats,
    ring: tuple[int, int],
    pose: tuple[float, ...],
    view: tuple[float, ...],
    points: Floats,
    breaks: Ints,
) -> tuple[int, int]:
    """Write the parts of a ring in view to `points`, with `breaks` between; also return its winding number.

    The walk starts at a vertex out of view, so that no stretch is cut in two. A ring with every vertex in
    view starts at the nearest.
    """
    (first, last), (x, y, cos, sin), (limit, wedge_cos, wedge_sin, probe) = ring, pose, view
    at, nearest = first, np.inf
    for i in range(first, last):
        dx, dy = point(vertices, i)
        dx, dy = dx - x, dy - y
        squared = dx * dx + dy * dy
        if squared > limit or (cos * dx + sin * dy) * wedge_sin < abs(cos * dy - sin * dx) * wedge_cos:
            at = i
            break
        if squared < nearest:
            at, nearest = i, squared

    count = parts = winding = 0
    joined, edges, (dx, dy) = False, last - first, point(vertices, at)
    bx, by = cos * (dx - x) + sin * (dy - y), cos * (dy - y) - sin * (dx - x)
    while edges:
        skip = (
            not at & _BLOCK - 1 and min(edges, last - 1 - at) >= _BLOCK and _aside(corners, at // _BLOCK, pose, limit)
        )
        at, edges = (at + _BLOCK, edges - _BLOCK) if skip else (at + 1 if at + 1 < last else first, edges - 1)
        dx, dy = point(vertices, at)
        ax, ay, bx, by = bx, by, cos * (dx - x) + sin * (dy - y), cos * (dy - y) - sin * (dx - x)
        if skip:
            joined = False
            continue
        ex, ey = bx - ax, by - ay
        if (ay <= 0.0) != (by <= 0.0) and ax - ay * ex / ey > probe:
            winding += 1 if ey > 0.0 else -1
        enter, leave = 0.0, 1.0
        if ax * ax + ay * ay > limit or bx * bx + by * by > limit:
            a, b = ex * ex + ey * ey, ax * ex + ay * ey
            discriminant = b * b - a * (ax * ax + ay * ay - limit)
            if discriminant <= 0.0:
                joined = False
                continue
            root = np.sqrt(discriminant)
            enter, leave = max((-b - root) / a, 0.0), min((-b + root) / a, 1.0)
        a_ahead, a_aside, b_ahead, b_aside = ax * wedge_sin, ay * wedge_cos, bx * wedge_sin, by * wedge_cos
        low, high = _crossing(a_ahead - a_aside, b_ahead - b_aside, enter, leave, enter, enter)
        low, high = _crossing(a_ahead + a_aside, b_ahead + b_aside, enter, leave, low, high)
        end = enter
        for third in range(3):
            begin, end = end, low if third == 0 else high if third == 1 else leave
            if end <= begin:
                continue
            middle = (begin + end) / 2.0
            if (ax + middle * ex) * wedge_sin < abs(ay + middle * ey) * wedge_cos:
                joined = False
                continue
            if not joined:
                breaks[parts] = count
                put(points, count, ax + begin * ex, ay + begin * ey)
                count, parts = count + 1, parts + 1
            put(points, count, ax + end * ex, ay + end * ey)
            count, joined = count + 1, True
        joined = joined and leave >= 1.0
    breaks[parts] = count
    return parts, winding


@inner
def _simplify(
    points: Floats, first: int, last: int, resolution: float, diameter: float, stack: Ints, out: Floats, row: int
) -> tuple[int, float]:
    """Douglas–Peucker with a tolerance that grows with distance. Returns the count and the squared range."""
    ax, ay = point(points, first)
    put(out, row, ax, ay)
    stack[0] = last - 1
    count, depth, anchor, nearest, length = 1, 1, first, np.inf, 0.0
    while depth:
        end = stack[depth - 1]
        bx, by = point(points, end)
        worst, split = resolution * resolution, -1
        for i in range(anchor + 1, end):
            x, y = point(points, i)
            error = _squared_gap(x, y, ax, ay, bx, by) / max(x * x + y * y, diameter * diameter)
            if error > worst:
                worst, split = error, i
        if split >= 0:
            stack[depth] = split
            depth += 1
        else:
            put(out, row + count, bx, by)
            nearest = min(nearest, _squared_gap(0.0, 0.0, ax, ay, bx, by))
            length += np.sqrt((bx - ax) * (bx - ax) + (by - ay) * (by - ay))
            count, depth, anchor, ax, ay = count + 1, depth - 1, end, bx, by
    return (count if length >= resolution * diameter else 0), nearest


@inner
def _file_by_range(found: Floats, slot: int, nearest: float, row: int, count: int) -> None:
    while slot:
        other_nearest, other_row, other_count = vertex(found, slot - 1)
        if other_nearest <= nearest:
            break
        put_vertex(found, slot, other_nearest, other_row, other_count)
        slot -= 1
    put_vertex(found, slot, nearest, 1.0 * row, 1.0 * count)


@in_place
def _look(
    poses: Floats,
    vertices: Floats,
    starts: Ints,
    firsts: Ints,
    robots: Ints,
    spills: Ints,
    land: Land | None,
    limit: float,
    field_of_view: float,
    resolution: float,
    diameter: float,
    points: Floats,
    lengths: Ints,
    ends: Ints,
    in_oil: Mask,
    corners: Floats,
    walls: Floats,
    floats: Floats,
    ints: Ints,
) -> bool:
    """Returns False if an array is too short."""
    clipped, seen, found, breaks, stack = floats[0], floats[1], floats[2], ints[0], ints[1]
    run = clipped if land is None else floats[3]
    blocks = (len(vertices) - 1) // _BLOCK
    for box in range(blocks + len(starts) - 1):  # round each block, and then round each ring
        first, last = (
            (box * _BLOCK, box * _BLOCK + _BLOCK + 1)
            if box < blocks
            else (starts[box - blocks], starts[box - blocks + 1])
        )
        left, bottom, right, top = bounds(vertices, first, last)
        put(corners, 2 * box, left, bottom)
        put(corners, 2 * box + 1, right, top)
    # A skimming robot's centre lies on the edge it has just cut, so the oil probe sits a little ahead.
    view = limit * limit, np.cos(field_of_view), np.sin(field_of_view), diameter / 20.0
    pair = total = stretches = 0
    for robot in range(len(poses)):
        x, y, heading = vertex(poses, robot)
        cos, sin = np.cos(heading), np.sin(heading)
        size = count = winding = 0
        while pair < len(robots) and robots[pair] == robot:
            spill, pair = spills[pair], pair + 1
            if land is not None:
                facing = facing_walls(land, x, y, cos, sin, limit, walls)
            for ring in range(firsts[spill], firsts[spill + 1]):
                if not near_box(corners, blocks + ring, x, y, limit):
                    continue
                rows = starts[ring], starts[ring + 1]
                parts, turns = _clip_ring(vertices, corners, rows, (x, y, cos, sin), view, clipped, breaks)
                winding += turns
                for part in range(parts):
                    segment, along, end = breaks[part], 0.0, breaks[part + 1]
                    while segment < end - 1:
                        first, last = segment, end
                        if land is None:
                            segment = end
                        else:
                            first = 0
                            last, segment, along = visible_run(clipped, segment, along, end, walls, facing, run)
                        if size + last - first > len(seen) or total + size + last - first > len(points):
                            return False
                        if last:
                            kept, nearest = _simplify(run, first, last, resolution, diameter, stack, seen, size)
                            if kept:
                                _file_by_range(found, count, nearest, size, kept)
                                size, count = size + kept, count + 1
        for slot in range(count):
            _, row, length = vertex(found, slot)
            for i in range(int(row), int(row + length)):
                seen_x, seen_y = point(seen, i)
                put(points, total, seen_x, seen_y)
                total += 1
            lengths[stretches] = int(length)
            stretches += 1
        ends[robot + 1, 0], ends[robot + 1, 1], in_oil[robot] = total, stretches, winding > 0
    return True
