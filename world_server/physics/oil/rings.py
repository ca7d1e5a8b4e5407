"""Polygon kernels: measure, subtract a convex shape, tidy.

A spill is `vertices`, rows of (x, y, error), and `starts`, where each ring begins, plus the total. Oil is on
the left of every edge, so holes run clockwise. `error` bounds how far tidying has moved the edge that leaves
the vertex; it is infinite on the original outline, which is never tidied.
"""

import numpy as np

from world_server.jit import Floats, Ints, in_place, inner, point, put
from world_server.physics.neighbours import bounds

Box = tuple[float, float, float, float]


@inner
def work_rows(vertices: int) -> int:
    """The rows that a working array needs: four clips can each add half, and `oil_inside` keeps two copies."""
    return 11 * vertices + 64


@inner
def shoelace(points: Floats, begin: int, end: int) -> float:
    twice, (x, y) = 0.0, point(points, begin)
    for i in range(begin + 1, end - 1):
        (ax, ay), (bx, by) = point(points, i), point(points, i + 1)
        twice += (ax - x) * (by - y) - (ay - y) * (bx - x)
    return twice / 2.0


@inner
def _length(points: Floats, begin: int, end: int) -> float:
    total, (ax, ay) = 0.0, point(points, end - 1)
    for i in range(begin, end):
        bx, by = point(points, i)
        total += np.sqrt((bx - ax) * (bx - ax) + (by - ay) * (by - ay))
        ax, ay = bx, by
    return total


@inner
def _side(shape: Floats, edge: int, x: float, y: float) -> float:
    """Positive inside the edge of a counterclockwise shape whose last row repeats its first."""
    (ax, ay), (bx, by) = point(shape, edge), point(shape, edge + 1)
    return (bx - ax) * (y - ay) - (by - ay) * (x - ax)


@inner
def _beyond(x: float, y: float, box: Box) -> int:
    """A bit for each side of the box that the point lies outside."""
    return (x < box[0]) | (y < box[1]) << 1 | (x > box[2]) << 2 | (y > box[3]) << 3


@inner
def oil_inside(
    vertices: Floats, starts: Ints, first: int, last: int, shape: Floats, corners: int, work: Floats
) -> float:
    """The area of the rings from `first` up to `last` within a convex shape, by Sutherland–Hodgman clipping."""
    total, box, half = 0.0, bounds(shape, 0, corners), len(work) >> 1
    for ring in range(first, last):
        # A run of vertices beyond one side of the shape's box can be cut short: nothing changes inside the box.
        begin = end = run = before = 0
        last_x = last_y = 0.0
        for i in range(starts[ring], starts[ring + 1]):
            x, y = point(vertices, i)
            beyond = _beyond(x, y, box)
            if run & beyond:
                run &= beyond
            else:
                put(work, max(end - 1, 0), last_x, last_y)
                run, end = before & beyond, end + 1
            last_x, last_y, before = x, y, beyond
        put(work, max(end - 1, 0), last_x, last_y)
        if end < 3:
            continue
        for edge in range(corners):  # from one half of `work` to the other
            size, (ax, ay) = half - begin, point(work, end - 1)
            a = _side(shape, edge, ax, ay)
            for i in range(begin, end):
                bx, by = point(work, i)
                b = _side(shape, edge, bx, by)
                if (a > 0.0) != (b > 0.0):
                    put(work, size, ax + (bx - ax) * a / (a - b), ay + (by - ay) * a / (a - b))
                    size += 1
                if b > 0.0:
                    put(work, size, bx, by)
                    size += 1
                ax, ay, a = bx, by, b
            begin, end = half - begin, size
            if begin == end:
                break
        total += shoelace(work, begin, end)
    return total


@inner
def _insert(crossings: Floats, count: int, shape: Floats, edge: int, x: float, y: float, node: int) -> None:
    """Keep (place along the shape's rim, node) rows sorted; the place is the edge plus a fraction."""
    (ax, ay), (bx, by) = point(shape, edge), point(shape, edge + 1)
    ex, ey = bx - ax, by - ay
    place = edge + min(max(((x - ax) * ex + (y - ay) * ey) / (ex * ex + ey * ey), 0.0), 1.0 - 1e-12)
    while count > 0:
        other_place, other_node = point(crossings, count - 1)
        if other_place <= place:
            break
        put(crossings, count, other_place, other_node)
        count -= 1
    put(crossings, count, place, 1.0 * node)


@inner
def vertex(vertices: Floats, row: int) -> tuple[float, float, float]:
    x, y = point(vertices, row)
    return x, y, vertices[np.uint64(row), 2]


@inner
def put_vertex(vertices: Floats, row: int, x: float, y: float, error: float) -> None:
    put(vertices, row, x, y)
    vertices[np.uint64(row), 2] = error


@inner
def _gather(nodes: Floats, following: Ints, count: int, vertices: Floats, starts: Ints) -> tuple[int, float]:
    """Walk linked nodes into rings, and return their number and area. A node that is followed by -1 is gone."""
    size = rings = begin = 0
    area = 0.0
    for first in range(count):
        node, after = first, following[first]
        while after >= 0:
            x, y, error = vertex(nodes, node)
            put_vertex(vertices, size, x, y, error)
            following[node] = -1
            node, after, size = after, following[after], size + 1
        if size - begin >= 3:
            area += shoelace(vertices, begin, size)
            starts[rings], rings, begin = begin, rings + 1, size
        size = begin
    starts[rings] = size
    return rings, area


@inner
def _outside(shape: Floats, corners: int, x: float, y: float) -> int:
    """A bit for each edge of the shape that the point is not inside."""
    bits = 0
    for edge in range(corners):
        bits |= (_side(shape, edge, x, y) <= 0.0) << edge
    return bits


@inner
def _split(
    nodes: Floats,
    following: Ints,
    starts: Ints,
    rings: int,
    shape: Floats,
    corners: int,
    entries: Floats,
    exits: Floats,
) -> int:
    """Link each vertex outside the shape to the next, add a node at each entry and exit, and count the nodes."""
    count, entered, exited = starts[rings], 0, 0
    left, bottom, right, top = bounds(shape, 0, corners)
    slack = 0.01 * (right - left + top - bottom)
    box = left - slack, bottom - slack, right + slack, top + slack
    for ring in range(rings):
        begin, end = starts[ring], starts[ring + 1]
        bx, by = point(nodes, begin)
        b_beyond = _beyond(bx, by, box)
        for i in range(begin, end):
            j = i + 1 if i + 1 < end else begin
            ax, ay, a_beyond, (bx, by) = bx, by, b_beyond, point(nodes, j)
            b_beyond, after = _beyond(bx, by, box), j
            if not a_beyond & b_beyond:
                a_out, b_out = _outside(shape, corners, ax, ay), _outside(shape, corners, bx, by)
                enter, leave, enter_edge, leave_edge = -1.0, 2.0, 0, 0
                for edge in range(corners):
                    a, b = _side(shape, edge, ax, ay), _side(shape, edge, bx, by)
                    if a <= 0.0 < b and a / (a - b) > enter:
                        enter, enter_edge = a / (a - b), edge
                    elif b <= 0.0 < a and a / (a - b) < leave:
                        leave, leave_edge = a / (a - b), edge
                if not a_out:
                    after = -1
                if not (a_out & b_out or (a_out != 0 and b_out != 0 and enter >= leave)):
                    if a_out:
                        x, y = ax + (bx - ax) * enter, ay + (by - ay) * enter
                        put_vertex(nodes, count, x, y, 0.0)
                        _insert(entries, entered, shape, enter_edge, x, y, count)
                        after, count, entered = count, count + 1, entered + 1
                    if b_out:
                        x, y = ax + (bx - ax) * leave, ay + (by - ay) * leave
                        put_vertex(nodes, count, x, y, vertex(nodes, i)[2])
                        _insert(exits, exited, shape, leave_edge, x, y, count)
                        following[count] = j
                        count, exited = count + 1, exited + 1
            following[i] = after
    return count


@inner
def subtract(
    nodes: Floats,
    starts: Ints,
    rings: int,
    shape: Floats,
    corners: int,
    remaining: float,
    cut: Floats,
    cut_starts: Ints,
    following: Ints,
    entries: Floats,
    exits: Floats,
) -> tuple[int, float]:
    """Write to `cut` the rings less a convex shape. Returns their number and area; -1 if that is not `remaining`.

    The parts of the rings outside the shape are kept, and each entry into it is joined to an exit along its
    rim. Any one-to-one pairing is right outside the shape and off by whole copies of the shape inside it. So
    where rounding confuses the order of crossings, the known area picks the pairing.

    The rows of `nodes` after the rings' vertices are overwritten.
    """
    whole, shift = shoelace(shape, 0, corners), 0
    for attempt in range(2):
        total = _split(nodes, following, starts, rings, shape, corners, entries, exits)
        crossings = (total - starts[rings]) >> 1
        if attempt == 0 and crossings and point(exits, 0)[0] > point(entries, 0)[0]:
            shift = -1
        for k in range(crossings):
            laps = (k + shift) // crossings
            (entry_place, entry), (exit_place, exit_) = point(entries, k), point(exits, k + shift - laps * crossings)
            node, corner, last = int(entry), int(entry_place), int(exit_place) + corners * laps
            while corner != last and total < len(nodes):
                x, y = point(shape, (corner if corner > last else corner + 1) % corners)
                corner += -1 if corner > last else 1
                put_vertex(nodes, total, x, y, 0.0)
                following[node], node, total = total, total, total + 1
            following[node] = int(exit_)
        if not crossings and shift < 0:  # the shape lies wholly in oil, and becomes a hole
            for k in range(corners):
                x, y = point(shape, k)
                put_vertex(nodes, total + k, x, y, 0.0)
                following[total + k] = total + (k if k else corners) - 1
            total += corners
        cut_rings, area = _gather(nodes, following, total, cut, cut_starts)
        if abs(remaining - area) <= 1e-6 * whole + 1e-13 * abs(remaining):
            return cut_rings, area
        shift += int(np.rint((remaining - area) / whole))
    return -1, 0.0


@inner
def tidy(
    vertices: Floats, ring: tuple[int, int], kept: Floats, first: int, limits: tuple[float, float, float], tidied: float
) -> tuple[int, float]:
    """Copy a ring to `kept` from row `first`, less the cut vertices that lie within `tolerance`, or not at all if it
    is a hairline. Returns the next free row, and the net area `tidied`, which stays within budget.

    No one vertex may change the area by more than `most`. Otherwise the long edge just ahead of an arm would
    move back each tick, and the robot would spend its capacity on taking that sliver again.
    """
    (begin, end), (tolerance, most, budget), size = ring, limits, first
    for i in range(begin, end):
        x, y, error = vertex(vertices, i)
        if error <= tolerance and size > first and end - i + size - first > 3:
            ax, ay, last_error = vertex(kept, size - 1)
            bx, by = point(kept, first) if i + 1 == end else point(vertices, i + 1)
            px, py, cx, cy = x - ax, y - ay, bx - ax, by - ay
            lost = (px * cy - py * cx) / 2.0
            if abs(lost) <= most and abs(tidied + lost) <= budget:
                along = min(max((px * cx + py * cy) / (cx * cx + cy * cy + 1e-300), 0.0), 1.0)
                px, py = px - along * cx, py - along * cy
                moved = max(last_error, error) + np.sqrt(px * px + py * py)
                if moved <= tolerance:
                    put_vertex(kept, size - 1, ax, ay, moved)
                    tidied += lost
                    continue
        put_vertex(kept, size, x, y, error)
        size += 1
    area = shoelace(kept, first, size)
    if abs(tidied + area) <= budget and abs(area) < tolerance * _length(kept, first, size) / 4.0:
        return first, tidied + area
    return size, tidied


@in_place
def measure(vertices: Floats, starts: Ints, firsts: Ints, sizes: Floats, centroid: Floats, corners: Floats) -> int:
    """For each spill, write (area, perimeter), the centroid and the bounding box. Gone oil keeps its centroid.

    Returns the most vertices that any has.
    """
    largest = 0
    for spill in range(len(sizes)):
        first, last = firsts[spill], firsts[spill + 1]
        twice = perimeter = moment_x = moment_y = x = y = 0.0
        if last > first:
            x, y = point(vertices, starts[first])
        for ring in range(first, last):
            ax, ay = point(vertices, starts[ring + 1] - 1)
            ax, ay = ax - x, ay - y
            for i in range(starts[ring], starts[ring + 1]):
                bx, by = point(vertices, i)
                bx, by = bx - x, by - y
                cross = ax * by - bx * ay
                twice, perimeter = twice + cross, perimeter + np.sqrt((bx - ax) * (bx - ax) + (by - ay) * (by - ay))
                moment_x, moment_y = moment_x + (ax + bx) * cross, moment_y + (ay + by) * cross
                ax, ay = bx, by
        left, bottom, right, top = bounds(vertices, starts[first], starts[last])
        largest = max(largest, starts[last] - starts[first])
        put(sizes, spill, max(twice / 2.0, 0.0), perimeter)
        put(corners, 2 * spill, left, bottom)
        put(corners, 2 * spill + 1, right, top)
        if twice > 0.0:
            put(centroid, spill, x + moment_x / (3.0 * twice), y + moment_y / (3.0 * twice))
    return largest
