"""Polygon kernels: measure, subtract a convex shape, tidy.

A spill is `vertices`, rows of (x, y, error), and `starts`, where each ring begins, plus the total. Oil is on
the left of every edge, so holes run clockwise. `error` bounds how far tidying has moved the edge that leaves
the vertex; it is infinite on the original outline, which is never tidied.
"""

import numpy as np

from world_server.jit import Floats, Ints, inner, kernel


@inner
def shoelace(points: Floats, begin: int, end: int) -> float:
    twice = 0.0
    for i in range(begin + 1, end - 1):
        ax, ay = points[i, 0] - points[begin, 0], points[i, 1] - points[begin, 1]
        twice += ax * (points[i + 1, 1] - points[begin, 1]) - ay * (points[i + 1, 0] - points[begin, 0])
    return twice / 2.0


@inner
def _area(vertices: Floats, starts: Ints) -> float:
    total = 0.0
    for ring in range(len(starts) - 1):
        total += shoelace(vertices, starts[ring], starts[ring + 1])
    return total


@inner
def _length(points: Floats, begin: int, end: int) -> float:
    total, before = 0.0, end - 1
    for i in range(begin, end):
        total += np.sqrt((points[i, 0] - points[before, 0]) ** 2 + (points[i, 1] - points[before, 1]) ** 2)
        before = i
    return total


@kernel
def measure(vertices: Floats, starts: Ints, out: Floats) -> None:
    """Write area, perimeter, centroid and bounds (left, bottom, right, top). Gone oil keeps its centroid."""
    left, bottom, right, top = np.inf, np.inf, -np.inf, -np.inf
    twice = perimeter = moment_x = moment_y = x = y = 0.0
    if len(starts) > 1:
        x, y = vertices[starts[0], 0], vertices[starts[0], 1]
    for ring in range(len(starts) - 1):
        ax, ay = vertices[starts[ring + 1] - 1, 0] - x, vertices[starts[ring + 1] - 1, 1] - y
        for i in range(starts[ring], starts[ring + 1]):
            bx, by = vertices[i, 0] - x, vertices[i, 1] - y
            cross = ax * by - bx * ay
            twice, perimeter = twice + cross, perimeter + np.sqrt((bx - ax) ** 2 + (by - ay) ** 2)
            moment_x, moment_y = moment_x + (ax + bx) * cross, moment_y + (ay + by) * cross
            left, bottom = min(left, vertices[i, 0]), min(bottom, vertices[i, 1])
            right, top = max(right, vertices[i, 0]), max(top, vertices[i, 1])
            ax, ay = bx, by
    out[0], out[1] = max(twice / 2.0, 0.0), perimeter
    out[4], out[5], out[6], out[7] = left, bottom, right, top
    if twice > 0.0:
        out[2], out[3] = x + moment_x / (3.0 * twice), y + moment_y / (3.0 * twice)


@inner
def _side(shape: Floats, edge: int, x: float, y: float) -> float:
    """Positive inside the edge of a counterclockwise shape whose last row repeats its first."""
    ax, ay = shape[edge, 0], shape[edge, 1]
    return (shape[edge + 1, 0] - ax) * (y - ay) - (shape[edge + 1, 1] - ay) * (x - ax)


@inner
def _beyond(x: float, y: float, box: tuple[float, float, float, float]) -> int:
    """A bit for each side of the box that the point lies outside."""
    return (x < box[0]) | (y < box[1]) << 1 | (x > box[2]) << 2 | (y > box[3]) << 3


@kernel
def oil_inside(vertices: Floats, starts: Ints, shape: Floats) -> float:
    """The area of oil within a convex shape, by Sutherland–Hodgman clipping."""
    box = np.inf, np.inf, -np.inf, -np.inf
    for k in range(len(shape)):
        box = min(box[0], shape[k, 0]), min(box[1], shape[k, 1]), max(box[2], shape[k, 0]), max(box[3], shape[k, 1])
    total, near = 0.0, np.empty((starts[-1] - starts[0], 2))
    for ring in range(len(starts) - 1):
        # A run of vertices beyond one side of the shape's box can be cut short: nothing changes inside the box.
        end = run = last = 0
        for i in range(starts[ring], starts[ring + 1]):
            beyond = _beyond(vertices[i, 0], vertices[i, 1], box)
            if run & beyond:
                run &= beyond
            else:
                run, end = last & beyond, end + 1
            near[end - 1, 0], near[end - 1, 1], last = vertices[i, 0], vertices[i, 1], beyond
        if end < 3:
            continue
        points = near
        for edge in range(len(shape) - 1):
            kept, size = np.empty((2 * end, 2)), 0
            ax, ay = points[end - 1, 0], points[end - 1, 1]
            a = _side(shape, edge, ax, ay)
            for i in range(end):
                bx, by = points[i, 0], points[i, 1]
                b = _side(shape, edge, bx, by)
                if (a > 0.0) != (b > 0.0):
                    kept[size, 0], kept[size, 1] = ax + (bx - ax) * a / (a - b), ay + (by - ay) * a / (a - b)
                    size += 1
                if b > 0.0:
                    kept[size, 0], kept[size, 1] = bx, by
                    size += 1
                ax, ay, a = bx, by, b
            points, end = kept, size
            if size == 0:
                break
        total += shoelace(points, 0, end)
    return total


@inner
def _insert(crossings: Floats, count: int, shape: Floats, edge: int, nodes: Floats, node: int) -> None:
    """Keep (place along the shape's rim, node) rows sorted; the place is the edge plus a fraction."""
    ex, ey = shape[edge + 1, 0] - shape[edge, 0], shape[edge + 1, 1] - shape[edge, 1]
    along = ((nodes[node, 0] - shape[edge, 0]) * ex + (nodes[node, 1] - shape[edge, 1]) * ey) / (ex**2 + ey**2)
    place = edge + min(max(along, 0.0), 1.0 - 1e-12)
    while count > 0 and crossings[count - 1, 0] > place:
        crossings[count, 0], crossings[count, 1] = crossings[count - 1, 0], crossings[count - 1, 1]
        count -= 1
    crossings[count, 0], crossings[count, 1] = place, node


@inner
def _put(nodes: Floats, node: int, x: float, y: float, error: float) -> None:
    nodes[node, 0], nodes[node, 1], nodes[node, 2] = x, y, error


@inner
def _gather(nodes: Floats, following: Ints, count: int) -> tuple[Floats, Ints]:
    """Walk linked nodes into rings. A node that is followed by -1 is gone."""
    vertices, starts = np.empty((count, 3)), np.empty(count // 3 + 1, np.int64)
    seen = np.zeros(count, np.bool_)
    size = rings = starts[0] = 0
    for first in range(count):
        if seen[first]:
            continue
        node = first
        while not seen[node] and following[node] >= 0:
            _put(vertices, size, nodes[node, 0], nodes[node, 1], nodes[node, 2])
            seen[node] = True
            size += 1
            node = following[node]
        if size - starts[rings] >= 3:
            rings += 1
            starts[rings] = size
        size = starts[rings]
    return vertices[:size], starts[: rings + 1]


@kernel
def subtract(vertices: Floats, starts: Ints, shape: Floats, inside: float) -> tuple[Floats, Ints, bool]:
    """Remove a convex shape that holds `inside` of oil, and say whether the result has the right area.

    The parts of the rings outside the shape are kept, and each entry into it is joined to an exit along its
    rim. Any one-to-one pairing is right outside the shape and off by whole copies of the shape inside it. So
    where rounding confuses the order of crossings, the known area picks the pairing.
    """
    corners, size = len(shape) - 1, len(vertices)
    outside = np.zeros(size, np.int64)  # a bit for each edge of the shape
    for edge in range(corners):
        for i in range(size):
            outside[i] |= (_side(shape, edge, vertices[i, 0], vertices[i, 1]) <= 0.0) << edge
    nodes, following = np.empty((size * 5 + 32, 3)), np.empty(size * 5 + 32, np.int64)
    entries, exits = np.empty((size, 2)), np.empty((size, 2))
    count, entered, left = size, 0, 0
    for ring in range(len(starts) - 1):
        for i in range(starts[ring], starts[ring + 1]):
            j = i + 1 if i + 1 < starts[ring + 1] else starts[ring]
            ax, ay, bx, by = vertices[i, 0], vertices[i, 1], vertices[j, 0], vertices[j, 1]
            _put(nodes, i, ax, ay, vertices[i, 2])
            following[i] = j if outside[i] else -1
            if outside[i] & outside[j] or not outside[i] | outside[j]:
                continue
            enter, leave, enter_edge, leave_edge = -1.0, 2.0, 0, 0
            for edge in range(corners):
                a, b = _side(shape, edge, ax, ay), _side(shape, edge, bx, by)
                if a <= 0.0 < b and a / (a - b) > enter:
                    enter, enter_edge = a / (a - b), edge
                elif b <= 0.0 < a and a / (a - b) < leave:
                    leave, leave_edge = a / (a - b), edge
            if outside[i] and outside[j] and enter >= leave:
                continue
            if outside[i]:
                _put(nodes, count, ax + (bx - ax) * enter, ay + (by - ay) * enter, 0.0)
                _insert(entries, entered, shape, enter_edge, nodes, count)
                following[i] = count
                count, entered = count + 1, entered + 1
            if outside[j]:
                _put(nodes, count, ax + (bx - ax) * leave, ay + (by - ay) * leave, vertices[i, 2])
                _insert(exits, left, shape, leave_edge, nodes, count)
                following[count] = j
                count, left = count + 1, left + 1

    before, whole = _area(vertices, starts), shoelace(shape, 0, corners)
    shift = -1 if entered and exits[0, 0] > entries[0, 0] else 0
    for _ in range(2):
        total = count
        for k in range(entered):
            node, corner = int(entries[k, 1]), int(entries[k, 0])
            last = int(exits[(k + shift) % entered, 0]) + corners * ((k + shift) // entered)
            while corner != last and total < len(nodes):
                passed = (corner if corner > last else corner + 1) % corners
                corner += -1 if corner > last else 1
                _put(nodes, total, shape[passed, 0], shape[passed, 1], 0.0)
                following[node], node, total = total, total, total + 1
            following[node] = int(exits[(k + shift) % entered, 1])
        if not entered and shift < 0:  # the shape lies wholly in oil, and becomes a hole
            for k in range(corners):
                _put(nodes, total + k, shape[k, 0], shape[k, 1], 0.0)
                following[total + k] = total + (k - 1) % corners
            total += corners
        cut_vertices, cut_starts = _gather(nodes, following, total)
        missing = before - inside - _area(cut_vertices, cut_starts)
        if abs(missing) <= 1e-6 * whole + 1e-13 * abs(before):
            return cut_vertices, cut_starts, True
        shift += int(np.rint(missing / whole))
    return vertices, starts, False


@inner
def tidy(
    vertices: Floats, starts: Ints, tolerance: float, most: float, tidied: float, budget: float
) -> tuple[Floats, Ints, float]:
    """Drop cut vertices and hairline rings within `tolerance`, keeping the net area `tidied` within budget.

    No one vertex may change the area by more than `most`. Otherwise the long edge just ahead of an arm would
    move back each tick, and the robot would spend its capacity on taking that sliver again.
    """
    kept, kept_starts = np.empty_like(vertices), np.zeros(len(starts), np.int64)
    size = rings = 0
    for ring in range(len(starts) - 1):
        begin = size
        for i in range(starts[ring], starts[ring + 1]):
            x, y = vertices[i, 0], vertices[i, 1]
            if size > begin and starts[ring + 1] - i + size - begin > 3:
                after = kept[begin] if i + 1 == starts[ring + 1] else vertices[i + 1]
                px, py = x - kept[size - 1, 0], y - kept[size - 1, 1]
                cx, cy = after[0] - kept[size - 1, 0], after[1] - kept[size - 1, 1]
                along = min(max((px * cx + py * cy) / (cx * cx + cy * cy + 1e-300), 0.0), 1.0)
                moved = np.sqrt((px - along * cx) ** 2 + (py - along * cy) ** 2)
                error = max(kept[size - 1, 2], vertices[i, 2]) + moved
                lost = (px * cy - py * cx) / 2.0
                if error <= tolerance and abs(lost) <= most and abs(tidied + lost) <= budget:
                    kept[size - 1, 2] = error
                    tidied += lost
                    continue
            _put(kept, size, x, y, vertices[i, 2])
            size += 1
        area = shoelace(kept, begin, size)
        if abs(tidied + area) <= budget and abs(area) < tolerance * _length(kept, begin, size) / 4.0:
            tidied += area
            size = begin
        else:
            rings += 1
            kept_starts[rings] = size
    return kept[:size], kept_starts[: rings + 1], tidied
