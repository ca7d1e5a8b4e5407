"""The skimmer: an arm from the hull's centre to its left that removes the oil it sweeps, up to a capacity."""

from typing import NamedTuple

import numpy as np

from world_server.jit import Floats, Ints, in_place, inner, point, put
from world_server.physics.motion import arc
from world_server.physics.oil.rings import oil_inside, put_vertex, shoelace, subtract, tidy, vertex, work_rows

_MAX_SWING = 0.2  # radians; a wider swing is cut in steps, so that chords stay close to the tip's arc
_ROUNDING = 1e-9
_TIDY_STEP = 0.002  # of a tick's capacity: the most area that dropping one vertex may change
TIDY_BUDGET = 0.0009  # of a spill's initial area; the model allows 0.1%


class Arm(NamedTuple):
    """`capacity` is the area it may take in one tick, 𝒱·T_c. `tolerance` is how far tidying moves an edge, and
    `overlap` how far a sweep goes back over the one before.
    """

    reach: float
    capacity: float
    tolerance: float
    overlap: float


class Oil(NamedTuple):
    """The rings of all spills, end to end. Spill s has the rings from `firsts[s]` up to `firsts[s + 1]`."""

    vertices: Floats
    starts: Ints
    firsts: Ints
    largest: int  # the most vertices in one spill, which sets the size of working arrays


Rings = tuple[Floats, Ints, Ints]  # the first three of those


class Cuts(NamedTuple):
    """What a tick's sweeps did. `taken` has (robot, spill, area) for each cut that was made."""

    rings: Rings
    taken: Floats
    tidied: Floats
    rejected: int


Pose = tuple[float, float, float]
Paths = tuple[Floats, Floats, Floats]  # the poses before and after a tick, and the (travel, turn) between


def throttle(oil: Oil, arm: Arm, moved: Floats, poses: Floats, motion: Floats, robots: Ints, spills: Ints) -> None:
    """Scale down each robot's `motion`, (travel, turn), until the oil it would sweep just fits its capacity.

    `moved` is how far each spill has drifted in this tick. `robots` and `spills` are the pairs in reach, by robot.
    """
    work = np.empty((12 * oil.largest + 64, 2))
    _throttle(
        *oil[:3], arm.reach, arm.capacity, arm.overlap, moved, poses, motion, robots, spills, np.empty((9, 2)), work
    )


@inner
def _wrap_up(shape: Floats) -> int:
    """Write from row 0 the closed convex hull of rows 5 to 8, by gift wrapping. Returns its number of corners."""
    first = 5
    for i in range(6, 9):
        (x, y), (least_x, least_y) = point(shape, i), point(shape, first)
        if x < least_x or (x == least_x and y < least_y):
            first = i
    here = first
    for corner in range(5):
        x, y = point(shape, here)
        put(shape, corner, x, y)
        if corner and here == first:
            return corner
        best = here + 1 if here < 8 else 5
        for i in range(5, 9):
            (ax, ay), (bx, by) = point(shape, best), point(shape, i)
            ax, ay, bx, by = ax - x, ay - y, bx - x, by - y
            cross = ax * by - ay * bx
            if cross < 0.0 or (cross == 0.0 and ax * ax + ay * ay < bx * bx + by * by):
                best = i
        here = best
    return 0


@inner
def _sweep(start: Pose, end: Pose, piece: int, reach: float, overlap: float, shape: Floats) -> tuple[int, int]:
    """Write one of the convex shapes that the arm passes over, counting from 0.

    Returns its number of corners, which is under 3 if it is empty, and the next piece, or -1 after the last.
    """
    x, y, heading = start
    turn, step = end[2] - heading, piece >> 1
    steps = int(abs(turn) / _MAX_SWING) + 1
    dx, dy = (end[0] - x) / steps, (end[1] - y) / steps
    for _ in range(step):
        x, y = x + dx, y + dy
    before, after = heading + turn * step / steps, heading + turn * (step + 1) / steps
    cos, sin = np.cos((before + after) / 2.0), np.sin((before + after) / 2.0)
    ax, ay, bx, by = -reach * np.sin(before), reach * np.cos(before), -reach * np.sin(after), reach * np.cos(after)
    root = dx * cos + dy * sin
    tip = root + (bx - ax) * cos + (by - ay) * sin
    # In a tight left turn the root moves ahead while the tip moves back: two shapes that meet at a pivot.
    pivot = root / (root - tip) if root * tip < 0.0 else 1.0
    near, far, ahead = (pivot, 1.0, tip) if piece & 1 else (0.0, pivot, root if pivot < 1.0 else root + tip)
    piece += 1 if pivot < 1.0 else 2
    corners = 0
    if far - near >= 1e-3 and abs(ahead) >= 1e-9 * reach:
        back = overlap if ahead > 0.0 else -overlap  # over the last sweep, or hairlines stay between them
        put(shape, 5, x + near * ax - back * cos, y + near * ay - back * sin)
        put(shape, 6, x + far * ax - back * cos, y + far * ay - back * sin)
        put(shape, 7, x + dx + near * bx, y + dy + near * by)
        put(shape, 8, x + dx + far * bx, y + dy + far * by)
        corners = _wrap_up(shape)
    return corners, piece if piece < 2 * steps else -1


@in_place
def _throttle(
    vertices: Floats,
    starts: Ints,
    firsts: Ints,
    reach: float,
    capacity: float,
    overlap: float,
    moved: Floats,
    poses: Floats,
    motion: Floats,
    robots: Ints,
    spills: Ints,
    shape: Floats,
    work: Floats,
) -> None:
    begin = 0
    for end in range(1, len(robots) + 1):
        robot = robots[begin]
        if end < len(robots) and robots[end] == robot:
            continue
        (x, y, heading), (travel, turn) = vertex(poses, robot), point(motion, robot)
        # The secant method, kept within a bracket. The catch is not in proportion to the scale where the arm
        # meets oil part-way, or where oil drifts onto it.
        low, high, scale, last_scale, last_load = 0.0, 1.0, 1.0, 0.0, 0.0
        for _ in range(12):
            catch, arrival = 0.0, arc(x, y, heading, scale * travel, scale * turn)
            for pair in range(begin, end):
                spill, piece = spills[pair], 0
                dx, dy = point(moved, spill)
                while piece >= 0:
                    corners, piece = _sweep((x + dx, y + dy, heading), arrival, piece, reach, overlap, shape)
                    if corners >= 3:
                        catch += oil_inside(vertices, starts, firsts[spill], firsts[spill + 1], shape, corners, work)
            load = catch / capacity
            if load > 1.0 + _ROUNDING:
                high = scale
            else:
                low = scale
                if load >= 0.99 or scale == 1.0:
                    break
            guess = scale + (0.999 - load) * (scale - last_scale) / (load - last_load)
            last_scale, last_load = scale, load
            scale = guess if low < guess < high else (low + high) / 2.0
        put(motion, robot, travel * low, turn * low)
        begin = end


def skim(
    oil: Oil, arm: Arm, moved: Floats, paths: Paths, robots: Ints, spills: Ints, tidied: Floats, budget: Floats
) -> Cuts:
    """Cut every sweep out of the oil. A sweep that holds more than its robot still has room for stays in the water.

    `tidied` is the net area that tidying has taken from each spill so far, and `budget` the most that it may take.
    """
    by_spill, slack = spills.argsort(kind="stable"), 1
    pairs = robots[by_spill], spills[by_spill]
    while True:
        rows, working = slack * (len(oil.vertices) + 8 * len(robots) + 64), slack * (12 * oil.largest + 1024)
        vertices, starts, firsts = np.empty((rows, 3)), np.empty(rows, np.int64), oil.firsts.copy()
        taken, used, now_tidied = np.empty((rows, 3)), np.zeros(len(paths[0])), tidied.copy()
        cuts, rejected, rings, size = _skim(
            *oil[:3], *arm, moved, *paths, *pairs, used, now_tidied, budget, vertices, starts, firsts, taken,
            np.empty((6, working, 3)), np.empty((3, working), np.int64),
        )  # fmt: skip
        if cuts >= 0:
            return Cuts((vertices[:size], starts[: rings + 1], firsts), taken[:cuts], now_tidied, rejected)
        slack *= 2


@inner
def _append(source: Floats, starts: Ints, first: int, last: int, target: Floats, target_starts: Ints, ring: int) -> int:
    """Copy the rings from `first` up to `last`, to follow the target's first `ring` rings. Returns how many it has."""
    begin = starts[first]
    shift = target_starts[ring] - begin
    for i in range(begin, starts[last]):
        x, y, error = vertex(source, i)
        put_vertex(target, i + shift, x, y, error)
    for i in range(first, last):
        ring += 1
        target_starts[ring] = starts[i + 1] + shift
    return ring


@in_place
def _skim(
    vertices: Floats,
    starts: Ints,
    firsts: Ints,
    reach: float,
    capacity: float,
    tolerance: float,
    overlap: float,
    moved: Floats,
    before: Floats,
    after: Floats,
    motion: Floats,
    robots: Ints,
    spills: Ints,
    used: Floats,
    tidied: Floats,
    budget: Floats,
    new_vertices: Floats,
    new_starts: Ints,
    new_firsts: Ints,
    taken: Floats,
    floats: Floats,
    ints: Ints,
) -> tuple[int, int, int, int]:
    """Returns the number of cuts made, or -1 if an array is too short; of those rejected; of rings; and of vertices."""
    nodes, cut, entries, exits, work, shape = floats[0], floats[1], floats[2], floats[3], floats[4], floats[5]
    node_starts, cut_starts, following = ints[0], ints[1], ints[2]
    pair = cuts = rejected = new_rings = new_starts[0] = 0
    for spill in range(len(tidied)):
        if work_rows(starts[firsts[spill + 1]] - starts[firsts[spill]]) > len(nodes):
            return -1, 0, 0, 0
        node_starts[0], cuts_before, (dx, dy) = 0, cuts, point(moved, spill)
        rings, area = _append(vertices, starts, firsts[spill], firsts[spill + 1], nodes, node_starts, 0), 0.0
        for ring in range(rings):
            area += shoelace(nodes, node_starts[ring], node_starts[ring + 1])
        while pair < len(spills) and spills[pair] == spill:
            robot, piece, pair = robots[pair], 0, pair + 1
            (x, y, heading), (end_x, end_y) = vertex(before, robot), point(after, robot)
            end = end_x, end_y, heading + point(motion, robot)[1]  # `after` has its heading wrapped
            while piece >= 0:
                corners, piece = _sweep((x + dx, y + dy, heading), end, piece, reach, overlap, shape)
                if corners < 3:
                    continue
                catch = oil_inside(nodes, node_starts, 0, rings, shape, corners, work)
                if not _ROUNDING * shoelace(shape, 0, corners) < catch <= capacity * (1.0 + _ROUNDING) - used[robot]:
                    continue
                cut_rings, cut_area = subtract(
                    nodes, node_starts, rings, shape, corners, area - catch, cut, cut_starts, following, entries, exits
                )
                if cut_rings < 0:
                    rejected += 1
                    continue
                if cuts == len(taken) or work_rows(cut_starts[cut_rings]) > len(nodes):
                    return -1, 0, 0, 0
                put_vertex(taken, cuts, 1.0 * robot, 1.0 * spill, catch)
                used[robot] += catch
                nodes, cut, node_starts, cut_starts = cut, nodes, cut_starts, node_starts
                rings, area, cuts = cut_rings, cut_area, cuts + 1
        size = new_starts[new_rings]
        if size + node_starts[rings] >= len(new_vertices):
            return -1, 0, 0, 0
        if cuts == cuts_before:
            new_rings = _append(nodes, node_starts, 0, rings, new_vertices, new_starts, new_rings)
        else:
            for ring in range(rings):
                rows, limits = (
                    (node_starts[ring], node_starts[ring + 1]),
                    (tolerance, _TIDY_STEP * capacity, budget[spill]),
                )
                end_row, tidied[spill] = tidy(nodes, rows, new_vertices, size, limits, tidied[spill])
                new_rings, size = new_rings + (end_row > size), end_row
                new_starts[new_rings] = size
        new_firsts[spill + 1] = new_rings
    return cuts, rejected, new_rings, new_starts[new_rings]
