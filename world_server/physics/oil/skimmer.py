"""The skimmer: an arm from the hull's centre to its left that removes the oil it sweeps, up to a capacity."""

from typing import NamedTuple

import numpy as np

from world_server.jit import Floats, Ints, Mask, inner, kernel
from world_server.physics.oil.rings import measure, oil_inside, shoelace, subtract, tidy

_MAX_SWING = 0.2  # radians; a wider swing is cut in steps, so that chords stay close to the tip's arc
_ROUNDING = 1e-9
_TIDY_STEP = 0.002  # of a tick's capacity: the most area that dropping one vertex may change
TIDY_BUDGET = 0.0009  # of a spill's initial area; the model allows 0.1%


class Arm(NamedTuple):
    """`capacity` is the area it may take in one tick, 𝒱·T_c. `tolerance` is how far tidying moves an edge."""

    reach: float
    capacity: float
    tolerance: float


class Oil(NamedTuple):
    """The rings of all spills, end to end. Spill s has the rings from `firsts[s]` up to `firsts[s + 1]`."""

    vertices: Floats
    starts: Ints
    firsts: Ints
    measures: Floats  # a row for each spill, as `measure` writes it
    moved: Floats  # how far each spill has drifted in this tick


@inner
def arc(x: float, y: float, heading: float, travel: float, turn: float) -> tuple[float, float, float]:
    """Where a unicycle ends up (equ:kine_1, integrated exactly)."""
    chord = travel if abs(turn) < 1e-9 else travel * np.sin(turn / 2.0) / (turn / 2.0)
    return x + chord * np.cos(heading + turn / 2.0), y + chord * np.sin(heading + turn / 2.0), heading + turn


@inner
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


@inner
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
        for near, far, ahead in ((0.0, pivot, root if pivot < 1.0 else root + tip), (pivot, 1.0, tip)):
            if far - near < 1e-3 or abs(ahead) < 1e-9 * arm.reach:
                continue
            back = np.copysign(arm.tolerance, ahead)  # overlap the last sweep, or hairlines stay between them
            for k, part in enumerate((near, far)):
                points[k, 0], points[k, 1] = x + part * ax - back * cos, y + part * ay - back * sin
                points[k + 2, 0], points[k + 2, 1] = x + dx + part * bx, y + dy + part * by
            corners[count] = _wrap_up(points, shapes[count])
            count += corners[count] >= 3
        x, y = x + dx, y + dy
    return shapes[:count], corners[:count]


@inner
def _may_reach(measures: Floats, spill: int, x: float, y: float, arm: Arm) -> bool:
    gap = max(measures[spill, 4] - x, x - measures[spill, 6], measures[spill, 5] - y, y - measures[spill, 7])
    return bool(gap <= arm.reach + 3.0 * arm.capacity / arm.reach)


@inner
def _catch(oil: Oil, arm: Arm, pose: Floats, travel: float, turn: float) -> float:
    """The oil, of every spill, that one robot's arm would sweep."""
    total, measures = 0.0, oil.measures
    for spill in range(len(measures)):
        if _may_reach(measures, spill, pose[0], pose[1], arm):
            shapes, corners = _sweep(pose, arc(pose[0], pose[1], pose[2], travel, turn), oil.moved[spill], arm)
            starts = oil.starts[oil.firsts[spill] : oil.firsts[spill + 1] + 1]
            for k in range(len(corners)):
                total += oil_inside(oil.vertices, starts, shapes[k, : corners[k] + 1])
    return total


@kernel
def throttle(oil: Oil, arm: Arm, poses: Floats, motion: Floats, on: Mask) -> None:
    """Scale down each robot's `motion`, (travel, turn), until the oil it would sweep just fits its capacity."""
    for i in range(len(poses)):
        if not on[i]:
            continue
        # The secant method, kept within a bracket. The catch is not in proportion to the scale where the arm
        # meets oil part-way, or where oil drifts onto it.
        low, high, scale, last_scale, last_load = 0.0, 1.0, 1.0, 0.0, 0.0
        for _ in range(12):
            load = _catch(oil, arm, poses[i], scale * motion[i, 0], scale * motion[i, 1]) / arm.capacity
            if load > 1.0 + _ROUNDING:
                high = scale
            else:
                low = scale
                if load >= 0.99 or scale == 1.0:
                    break
            guess = scale + (0.999 - load) * (scale - last_scale) / (load - last_load)
            last_scale, last_load = scale, load
            scale = guess if low < guess < high else (low + high) / 2.0
        motion[i, 0] *= low
        motion[i, 1] *= low


@kernel
def skim(
    oil: Oil,
    arm: Arm,
    before: Floats,
    after: Floats,
    motion: Floats,
    on: Mask,
    skimmed: Floats,
    tidied: Floats,
    initial: Floats,
) -> tuple[Floats, Ints, Ints, int]:
    """Cut every sweep out of the oil. Returns its new rings, and how many cuts failed their check.

    A sweep that holds more than its robot still has room for in this tick stays in the water.
    """
    measures, room = oil.measures, np.full(len(before), arm.capacity * (1.0 + _ROUNDING))
    pieces = []
    rejected = size = rings = 0
    for spill in range(len(measures)):
        starts = oil.starts[oil.firsts[spill] : oil.firsts[spill + 1] + 1]
        vertices, starts, changed = oil.vertices[starts[0] : starts[-1]], _from_zero(starts), False
        for i in range(len(before)):
            if not (on[i] and _may_reach(measures, spill, before[i, 0], before[i, 1], arm)):
                continue
            end = after[i, 0], after[i, 1], before[i, 2] + motion[i, 1]  # `after` has its heading wrapped
            shapes, corners = _sweep(before[i], end, oil.moved[spill], arm)
            for k in range(len(corners)):
                shape = shapes[k, : corners[k] + 1]
                catch = oil_inside(vertices, starts, shape)
                if _ROUNDING * shoelace(shape, 0, corners[k]) < catch <= room[i]:
                    vertices, starts, sound = subtract(vertices, starts, shape, catch)
                    if sound:
                        room[i] -= catch
                        skimmed[spill, i] += catch
                    changed, rejected = changed or sound, rejected + (not sound)
        if changed:
            most, budget = _TIDY_STEP * arm.capacity, TIDY_BUDGET * initial[spill]
            vertices, starts, tidied[spill] = tidy(vertices, starts, arm.tolerance, most, tidied[spill], budget)
            measure(vertices, starts, measures[spill])
        pieces.append((vertices, starts))
        size, rings = size + len(vertices), rings + len(starts) - 1

    joined, joined_starts, firsts = np.empty((size, 3)), np.zeros(rings + 1, np.int64), np.zeros_like(oil.firsts)
    for spill in range(len(pieces)):
        vertices, starts = pieces[spill]
        firsts[spill + 1], size = firsts[spill] + len(starts) - 1, joined_starts[firsts[spill]]
        for i in range(len(vertices)):
            for column in range(3):
                joined[size + i, column] = vertices[i, column]
        for ring in range(len(starts)):
            joined_starts[firsts[spill] + ring] = size + starts[ring]
    return joined, joined_starts, firsts, rejected


@inner
def _from_zero(starts: Ints) -> Ints:
    shifted = np.empty(len(starts), np.int64)
    for i in range(len(starts)):
        shifted[i] = starts[i] - starts[0]
    return shifted
