"""The camera: the stretches of boundary inside each robot's field of view, in its body frame.

A stretch is clipped before it is simplified, so nothing out of view can shape it, and stretches are ordered
by distance, so their order says nothing of which spill they belong to.
"""

from typing import NamedTuple

import numpy as np

from world_server.jit import Floats, Ints, Mask, inner, kernel


class Camera(NamedTuple):
    """Detail finer than `resolution` times its distance, or than `resolution` times `diameter`, is lost."""

    range: float
    field_of_view: float
    resolution: float
    diameter: float


@inner
def _boxes(vertices: Floats, starts: Ints) -> Floats:
    boxes = np.empty((len(starts) - 1, 4))
    for ring in range(len(starts) - 1):
        left, bottom, right, top = np.inf, np.inf, -np.inf, -np.inf
        for i in range(starts[ring], starts[ring + 1]):
            left, right = min(left, vertices[i, 0]), max(right, vertices[i, 0])
            bottom, top = min(bottom, vertices[i, 1]), max(top, vertices[i, 1])
        boxes[ring, 0], boxes[ring, 1], boxes[ring, 2], boxes[ring, 3] = left, bottom, right, top
    return boxes


@inner
def _squared_gap(x: float, y: float, ax: float, ay: float, bx: float, by: float) -> float:
    """From a point to the segment from a to b."""
    ex, ey = bx - ax, by - ay
    along = min(max(((x - ax) * ex + (y - ay) * ey) / (ex * ex + ey * ey + 1e-300), 0.0), 1.0)
    return (ax + along * ex - x) ** 2 + (ay + along * ey - y) ** 2


@inner
def _clip_ring(ring: Floats, pose: Floats, camera: Camera, points: Floats, breaks: Ints) -> tuple[int, int]:
    """Write the parts of a ring in view to `points`, with `breaks` between; also return its winding number.

    The walk starts at a vertex out of view, so that no stretch is cut in two. A ring with every vertex in
    view starts at the nearest.
    """
    cos, sin, size = np.cos(pose[2]), np.sin(pose[2]), len(ring)
    wedge_cos, wedge_sin, limit = np.cos(camera.field_of_view), np.sin(camera.field_of_view), camera.range**2
    first, nearest = 0, np.inf
    for i in range(size):
        dx, dy = ring[i, 0] - pose[0], ring[i, 1] - pose[1]
        squared = dx * dx + dy * dy
        if squared > limit or (cos * dx + sin * dy) * wedge_sin < abs(cos * dy - sin * dx) * wedge_cos:
            first = i
            break
        if squared < nearest:
            first, nearest = i, squared

    # A skimming robot's centre lies on the edge it has just cut, so the oil probe sits a little ahead.
    probe = camera.diameter / 20.0
    count = parts = winding = 0
    joined = False
    bx = by = 0.0
    for step in range(size + 1):
        i = first + step - (size if first + step >= size else 0)
        dx, dy = ring[i, 0] - pose[0], ring[i, 1] - pose[1]
        ax, ay, bx, by = bx, by, cos * dx + sin * dy, cos * dy - sin * dx
        if step == 0:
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
        low = high = enter  # where the edge crosses the lines that bound the view
        for sign in (1.0, -1.0):
            a, b = ax * wedge_sin - sign * ay * wedge_cos, bx * wedge_sin - sign * by * wedge_cos
            if (a > 0.0) != (b > 0.0) and enter < a / (a - b) < leave:
                low, high = min(high, a / (a - b)), max(high, a / (a - b))
        for begin, end in ((enter, low), (low, high), (high, leave)):
            if end <= begin:
                continue
            middle = (begin + end) / 2.0
            if (ax + middle * ex) * wedge_sin < abs(ay + middle * ey) * wedge_cos:
                joined = False
                continue
            if not joined:
                breaks[parts] = count
                points[count, 0], points[count, 1] = ax + begin * ex, ay + begin * ey
                count, parts = count + 1, parts + 1
            points[count, 0], points[count, 1] = ax + end * ex, ay + end * ey
            count, joined = count + 1, True
        joined = joined and leave >= 1.0
    breaks[parts] = count
    return parts, winding


@inner
def _simplify(points: Floats, camera: Camera, stack: Ints, out: Floats) -> tuple[int, float]:
    """Douglas–Peucker with a tolerance that grows with distance. Returns the count and the squared range."""
    out[0, 0], out[0, 1] = points[0, 0], points[0, 1]
    stack[0] = len(points) - 1
    count, depth, anchor, nearest, length = 1, 1, 0, np.inf, 0.0
    while depth:
        end = stack[depth - 1]
        ax, ay, bx, by = points[anchor, 0], points[anchor, 1], points[end, 0], points[end, 1]
        worst, split = camera.resolution**2, -1
        for i in range(anchor + 1, end):
            x, y = points[i, 0], points[i, 1]
            error = _squared_gap(x, y, ax, ay, bx, by) / max(x * x + y * y, camera.diameter**2)
            if error > worst:
                worst, split = error, i
        if split >= 0:
            stack[depth] = split
            depth += 1
        else:
            out[count, 0], out[count, 1] = bx, by
            nearest = min(nearest, _squared_gap(0.0, 0.0, ax, ay, bx, by))
            length += np.sqrt((bx - ax) ** 2 + (by - ay) ** 2)
            count, depth, anchor = count + 1, depth - 1, end
    return (count if length >= camera.resolution * camera.diameter else 0), nearest


@kernel
def look(poses: Floats, vertices: Floats, starts: Ints, camera: Camera) -> tuple[Floats, Ints, Ints, Mask]:
    """All robots' points and stretch lengths, where each robot's share of them ends, and who is in oil."""
    boxes, room = _boxes(vertices, starts), 4 * len(vertices) + 8
    clipped, breaks, stack = np.empty((room, 2)), np.empty(room, np.int64), np.empty(room, np.int64)
    seen, found = np.empty((room, 2)), np.empty((room, 3))  # one robot's points, and (range, begin, count)
    points, lengths = np.empty((room, 2)), np.empty(room, np.int64)
    ends, in_oil = np.zeros((len(poses) + 1, 2), np.int64), np.zeros(len(poses), np.bool_)
    total = stretches = 0
    for robot in range(len(poses)):
        x, y = poses[robot, 0], poses[robot, 1]
        size = count = winding = 0
        for ring in range(len(boxes)):
            if max(boxes[ring, 0] - x, x - boxes[ring, 2], boxes[ring, 1] - y, y - boxes[ring, 3]) > camera.range:
                continue
            parts, turns = _clip_ring(vertices[starts[ring] : starts[ring + 1]], poses[robot], camera, clipped, breaks)
            winding += turns
            for part in range(parts):
                kept, nearest = _simplify(clipped[breaks[part] : breaks[part + 1]], camera, stack, seen[size:])
                if kept:
                    slot = count
                    while slot and found[slot - 1, 0] > nearest:
                        for column in range(3):
                            found[slot, column] = found[slot - 1, column]
                        slot -= 1
                    found[slot, 0], found[slot, 1], found[slot, 2] = nearest, size, kept
                    size, count = size + kept, count + 1
        if total + size > len(points):
            points, lengths = np.concatenate((points, points)), np.concatenate((lengths, lengths))
        for slot in range(count):
            begin, kept = int(found[slot, 1]), int(found[slot, 2])
            for i in range(kept):
                points[total + i, 0], points[total + i, 1] = seen[begin + i, 0], seen[begin + i, 1]
            lengths[stretches] = kept
            total, stretches = total + kept, stretches + 1
        ends[robot + 1, 0], ends[robot + 1, 1], in_oil[robot] = total, stretches, winding > 0
    return points[:total], lengths[:stretches], ends, in_oil
