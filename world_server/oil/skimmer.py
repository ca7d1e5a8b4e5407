"""The skimmer: an arm from the hull's centre to its left that removes the oil it sweeps, up to a capacity."""

from typing import NamedTuple

import numpy as np

from world_server.compiled import Floats, Ints, Mask, kernel
from world_server.oil.rings import oil_inside, shoelace, subtract

_MAX_SWING = 0.2  # radians; a wider swing is cut in steps, so that chords stay close to the tip's arc
_ROUNDING = 1.0 + 1e-9


class Arm(NamedTuple):
    """`capacity` is the area it may take in one tick, 𝒱·T_c. `tolerance` is how far tidying moves an edge."""

    reach: float
    capacity: float
    tolerance: float


@kernel
def arc(x: float, y: float, heading: float, travel: float, turn: float) -> tuple[float, float, float]:
    """Where a unicycle ends up (equ:kine_1, integrated exactly)."""
    chord = travel if abs(turn) < 1e-9 else travel * np.sin(turn / 2.0) / (turn / 2.0)
    return x + chord * np.cos(heading + turn / 2.0), y + chord * np.sin(heading + turn / 2.0), heading + turn


@kernel
def _wrap_up(points: Floats, hull: Floats) -> int:
    """Write the closed convex hull of four points, by gift wrapping, and return its number of corners."""
    first = 0
    for i in range(1, 4):
        if (points[i, 0], points[i, 1]) < (points[first, 0], points[first, 1]):
            first = i
    here = first
    for corner in range(5):
        hull[corner, 0], hull[corner, 1] = points[here, 0], points[here, 1]
        if corner and here == first:
            return corner
        best = (here + 1) % 4
        for i in range(4):
            ax, ay = points[best, 0] - points[here, 0], points[best, 1] - points[here, 1]
            bx, by = points[i, 0] - points[here, 0], points[i, 1] - points[here, 1]
            if (ax * by - ay * bx, ax * ax + ay * ay) < (0.0, bx * bx + by * by):
                best = i
        here = best
    return 0


@kernel
def _sweep(start: Floats, end: tuple[float, float, float], drift: Floats, arm: Arm) -> tuple[Floats, Ints]:
    """The convex shapes the arm passes over, in the frame of oil that has just moved by `drift`."""
    x, y, turn = start[0] + drift[0], start[1] + drift[1], end[2] - start[2]
    steps = int(abs(turn) / _MAX_SWING) + 1
    dx, dy = (end[0] - x) / steps, (end[1] - y) / steps
    shapes, corners, points = np.empty((2 * steps, 5, 2)), np.empty(2 * steps, np.int64), np.empty((4, 2))
    count = 0
    for step in range(steps):
        before, after = start[2] + turn * step / steps, start[2] + turn * (step + 1) / steps
        cos, sin = np.cos((before + after) / 2.0), np.sin((before + after) / 2.0)
        ax, ay = -arm.reach * np.sin(before), arm.reach * np.cos(before)
        bx, by = -arm.reach * np.sin(after), arm.reach * np.cos(after)
        root = dx * cos + dy * sin
        tip = root + (bx - ax) * cos + (by - ay) * sin
        # In a tight left turn the root moves ahead while the tip moves back: two shapes that meet at a pivot.
        pivot = root / (root - tip) if root * tip < 0.0 else 1.0
        for inner, outer, ahead in ((0.0, pivot, root if pivot < 1.0 else root + tip), (pivot, 1.0, tip)):
            if outer - inner < 1e-3 or abs(ahead) < 1e-9 * arm.reach:
                continue
            back = np.copysign(arm.tolerance, ahead)  # overlap the last sweep, or hairlines stay between them
            for k, part in enumerate((inner, outer)):
                points[k, 0], points[k, 1] = x + part * ax - back * cos, y + part * ay - back * sin
                points[k + 2, 0], points[k + 2, 1] = x + dx + part * bx, y + dy + part * by
            corners[count] = _wrap_up(points, shapes[count])
            count += corners[count] >= 3
        x, y = x + dx, y + dy
    return shapes[:count], corners[:count]


@kernel
def _may_reach(pose: Floats, bounds: Floats, margin: float) -> bool:
    return bool(max(bounds[0] - pose[0], pose[0] - bounds[2], bounds[1] - pose[1], pose[1] - bounds[3]) <= margin)


@kernel
def throttle(
    vertices: Floats,
    starts: Ints,
    bounds: Floats,
    drift: Floats,
    arm: Arm,
    poses: Floats,
    motion: Floats,
    on: Mask,
) -> None:
    """Scale down each robot's `motion`, (travel, turn), until the oil it would sweep fits its capacity."""
    for i in range(len(poses)):
        if not (on[i] and _may_reach(poses[i], bounds, arm.reach + 3.0 * arm.capacity / arm.reach)):
            continue
        for attempt in range(12):
            end = arc(poses[i, 0], poses[i, 1], poses[i, 2], motion[i, 0], motion[i, 1])
            shapes, corners = _sweep(poses[i], end, drift, arm)
            oil = 0.0
            for k in range(len(corners)):
                oil += oil_inside(vertices, starts, shapes[k, : corners[k] + 1])
            if oil <= arm.capacity * _ROUNDING:
                break
            scale = arm.capacity / oil * (0.999 if attempt < 3 else 0.8)
            motion[i, 0] *= scale
            motion[i, 1] *= scale


@kernel
def skim(
    vertices: Floats,
    starts: Ints,
    bounds: Floats,
    drift: Floats,
    arm: Arm,
    before: Floats,
    after: Floats,
    on: Mask,
    room: Floats,
    taken: Floats,
) -> tuple[Floats, Ints, int, int]:
    """Cut every sweep out of one spill; return the rings, the cuts made and those that failed their check.

    Each robot's catch moves from its `room` for this tick to `taken`. Oil beyond the room stays in the water.
    """
    cuts = rejected = 0
    for i in range(len(before)):
        if not (on[i] and _may_reach(before[i], bounds, arm.reach + 3.0 * arm.capacity / arm.reach)):
            continue
        shapes, corners = _sweep(before[i], (after[i, 0], after[i, 1], after[i, 2]), drift, arm)
        for k in range(len(corners)):
            shape = shapes[k, : corners[k] + 1]
            oil = oil_inside(vertices, starts, shape)
            if oil <= 1e-9 * shoelace(shape, 0, corners[k]) or oil > room[i] + arm.capacity * (_ROUNDING - 1.0):
                continue
            vertices, starts, sound = subtract(vertices, starts, shape, oil)
            if sound:
                room[i] -= oil
                taken[i] += oil
                cuts += 1
            else:
                rejected += 1
    return vertices, starts, cuts, rejected
