"""What land hides from a camera. Everything here is in the robot's body frame."""

from world_server.jit import Floats, inner, point, put
from world_server.physics.land import Land, edge_from, edges_near

_SEAM = 1e-9  # of a segment: shadows this close together are one


@inner
def facing_walls(land: Land, x: float, y: float, cos: float, sin: float, limit: float, walls: Floats) -> int:
    """Write the two ends of each edge in range that faces the robot, and return their number."""
    count = 0
    for k in range(edges_near(land, x, y, 0.0, 0.0, limit)):
        ax, ay, bx, by = edge_from(land, k, x, y)
        if ax * by - ay * bx < 0.0:
            put(walls, 2 * count, cos * ax + sin * ay, cos * ay - sin * ax)
            put(walls, 2 * count + 1, cos * bx + sin * by, cos * by - sin * bx)
            count += 1
    return count


@inner
def _narrow(low: float, high: float, at_begin: float, at_end: float) -> tuple[float, float]:
    """The part of an interval in which a linear function of it is positive."""
    if at_begin <= 0.0:
        return (1.0, 0.0) if at_end <= 0.0 else (max(low, at_begin / (at_begin - at_end)), high)
    return (low, min(high, at_begin / (at_begin - at_end))) if at_end <= 0.0 else (low, high)


@inner
def _shadow(walls: Floats, wall: int, px: float, py: float, qx: float, qy: float) -> tuple[float, float]:
    """The part of the segment from p to q, as shares of it, that lies between a wall's ends and beyond it."""
    (ax, ay), (bx, by) = point(walls, 2 * wall), point(walls, 2 * wall + 1)
    low, high = _narrow(0.0, 1.0, px * ay - py * ax, qx * ay - qy * ax)
    if low < high:
        low, high = _narrow(low, high, py * bx - px * by, qy * bx - qx * by)
    if low < high:
        ex, ey, level = bx - ax, by - ay, (bx * ay - by * ax) * (1.0 + 1e-7)  # oil that lies against it is in view
        low, high = _narrow(low, high, ex * py - ey * px - level, ex * qy - ey * qx - level)
    return low, high


@inner
def visible_run(
    points: Floats, segment: int, along: float, end: int, walls: Floats, count: int, run: Floats
) -> tuple[int, int, float]:
    """Write to `run` the next unbroken part of a polyline that no wall hides, from `along` a `segment` of it.

    Returns the number of its points, which may be 0, and the segment and share of it from which to go on.
    """
    size = 0
    while segment < end - 1:
        (px, py), (qx, qy) = point(points, segment), point(points, segment + 1)
        until, lit = 1.0, along  # where the next shadow begins, and where those that cover `along` end
        for wall in range(count):
            low, high = _shadow(walls, wall, px, py, qx, qy)
            if low < high and high > along:
                if low <= along + _SEAM:
                    lit = max(lit, high)
                else:
                    until = min(until, low)
        if lit > along:
            return (size, segment, lit) if lit < 1.0 - _SEAM else (size, segment + 1, 0.0)
        if size == 0:
            put(run, 0, px + along * (qx - px), py + along * (qy - py))
            size = 1
        put(run, size, px + until * (qx - px), py + until * (qy - py))
        size += 1
        if until < 1.0:
            return size, segment, until
        segment, along = segment + 1, 0.0
    return size, segment, along
