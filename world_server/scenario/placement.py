"""The start of a run: the spills' outlines and the robots' poses, checked against each other."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from world_server import random_streams
from world_server.errors import InputError, about
from world_server.jit import Floats, Ints, Mask, kernel
from world_server.scenario.fields import SMALLEST
from world_server.scenario.outlines.mending import check_tangle, why_invalid
from world_server.scenario.schema import Arena, Robots, Scenario
from world_server.scenario.shapes import Spill

SEEING = 0.45  # the paper's Case 2 has 18 rendezvous points among 40 robots
_SPACING = 2.0  # diameters between the centres of drawn poses
_PACKING = 0.6  # of a square grid's density: poses drawn at random jam just above it
_BATCH, _TRIES = 32, 12


class Start(NamedTuple):
    outlines: list[shapely.Geometry]
    poses: Floats
    nearest_spill: Ints
    in_sight: Mask  # of a boundary, once the robot has looked round


def lay_out(scenario: Scenario) -> Start:
    """Loading checks the start, and the world then gets a copy of the same one."""
    outlines, *arrays = _lay_out(scenario.seed, scenario.arena, scenario.robots, scenario.spills)
    return Start(list(outlines), *(np.array(array) for array in arrays))


@lru_cache(maxsize=4)
def _lay_out(seed: int, arena: Arena, robots: Robots, spills: tuple[Spill, ...]) -> Start:
    half = np.array(arena.size) / 2.0
    outlines = _outlines(spills, half)
    water = _Water(seed, half, robots, outlines)
    if robots.poses is not None:
        poses = np.array(robots.poses)
        water.check(poses)
    else:
        places = water.dock() if robots.start == "dock" else water.scatter()
        headings = random_streams.generator(seed, "headings").uniform(-np.pi, np.pi, robots.count)
        poses = np.column_stack([places, headings])
    nearest, distance = water.nearest_oil(poses[:, :2])
    return Start(outlines, poses, nearest, distance <= robots.vision_range)


def _outlines(spills: tuple[Spill, ...], half: Floats) -> list[shapely.Geometry]:
    outlines = []
    for i, spill in enumerate(spills):
        with about(f"spills.{i}"):
            check_tangle([part.outline() for part in spill.listed()])
            outline = spill.outline()
            if not outline.is_valid:
                raise InputError(f"not a simple shape: {why_invalid(outline)}")
            if outline.area < SMALLEST**2:
                raise InputError("too small to have an area")
            left, bottom, right, top = outline.bounds
            if (np.abs([(left, bottom), (right, top)]) > half * (1.0 + 1e-9)).any():
                raise InputError(
                    f"reaches outside the arena: it spans x {left:.4g} to {right:.4g} and y {bottom:.4g} to "
                    f"{top:.4g} m, and arena.size allows ±{half[0]:g} by ±{half[1]:g} m"
                )
        outlines.append(outline)
    for i, j in shapely.STRtree(outlines).query(np.array(outlines, object), "intersects").T.tolist():
        if i < j and outlines[i].intersection(outlines[j]).area > 0.0:
            raise InputError(f"spills.{j}: overlaps spills.{i}; give them as one outline")
    return outlines


class _Water:
    """The open water of a scenario, and ways to place robots in it."""

    def __init__(self, seed: int, half: Floats, robots: Robots, outlines: list[shapely.Geometry]) -> None:
        self._robots, self._outlines, self._half = robots, outlines, half
        self._tree = shapely.STRtree(outlines)
        self._random = random_streams.generator(seed, "start")
        self._sight = self._robots.start_vision_range or self._robots.vision_range
        self._earshot = self._robots.start_radio_range or self._robots.radio_range
        self._placed = np.empty((0, 2))

    def nearest_oil(self, places: Floats) -> tuple[Ints, Floats]:
        if not self._outlines:
            return np.full(len(places), -1), np.full(len(places), np.inf)
        found, distance = self._tree.query_nearest(shapely.points(places), return_distance=True, all_matches=False)
        return found[1].astype(np.int64), distance

    def check(self, poses: Floats) -> None:
        diameter = self._robots.diameter
        for i in np.flatnonzero((np.abs(poses[:, :2]) > self._half - diameter / 2.0 + 1e-12).any(axis=1)):
            raise InputError(f"robots.poses: robot {i} is not wholly inside the arena")
        for i, spill in self._tree.query(shapely.points(poses[:, :2]), "within").T.tolist():
            raise InputError(f"robots.poses: robot {i} starts inside the oil of spills.{spill}")
        places = np.ascontiguousarray(poses[:, :2])
        for i in np.flatnonzero(_count_within(places, places, diameter * (1.0 - 1e-9)) > 1):
            apart = np.hypot(*(places[i + 1 :] - places[i]).T)
            raise InputError(
                f"robots.poses: the hulls of robots {i} and {i + 1 + apart.argmin()} overlap: "
                f"their centres are {apart.min():.3g} m apart, and robots.diameter is {diameter:g} m"
            )

    def dock(self) -> Floats:
        """The free points of a square grid that lie nearest the dock."""
        robots = self._robots
        dock = np.array(robots.dock or (0.0, -self._half[1]))
        if (np.abs(dock) > self._half).any():
            raise InputError("robots.dock: outside the arena")
        span = min(4 * int(robots.count**0.5) + 20, 300)
        steps = np.arange(-span, span + 1) * (1.25 * _SPACING * robots.diameter)
        grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        places = dock + grid[np.argsort(np.hypot(*grid.T), kind="stable")]
        places = places[(np.abs(places) <= self._half - robots.diameter).all(axis=1)]
        places = np.delete(places, self._tree.query(shapely.points(places), "dwithin", robots.diameter)[0], axis=0)
        if len(places) < robots.count:
            raise InputError(f"robots.count: only {len(places)} robots fit at the dock, not {robots.count}")
        return places[: robots.count]

    def scatter(self) -> Floats:
        """The paper's assumptions: every spill is seen, and every robot is linked to one that sees."""
        robots, outlines = self._robots, self._outlines
        room = (2.0 * self._half).prod() - sum(outline.area for outline in outlines)
        if robots.count * (_SPACING * robots.diameter) ** 2 > _PACKING * room:
            raise InputError(
                f"robots.count: {robots.count} robots do not fit in {room:.3g} m² of open water, "
                f"scattered {_SPACING:g} diameters apart; enlarge arena.size, or give robots.poses"
            )
        seers = max(min(robots.count, len(outlines)), round(SEEING * robots.count)) if outlines else 0
        lengths = np.array([outline.length for outline in outlines])
        for i in range(robots.count):
            if i < seers:
                spill = i if i < len(outlines) else self._random.choice(len(outlines), p=lengths / lengths.sum())
                placed = self._beside(outlines[spill])
            else:
                placed = bool(outlines) and self._linked(beyond=1.05 * self._sight)
            if not (placed or (outlines and self._linked(beyond=0.0)) or self._anywhere()):
                raise InputError(f"robots.count: found room for only {i} of {robots.count} robots")
        return self._random.permutation(self._placed)

    def _beside(self, outline: shapely.Geometry) -> bool:
        for _ in range(_TRIES):
            on_edge = shapely.line_interpolate_point(outline.boundary, self._random.random(_BATCH), normalized=True)
            if self._place(shapely.get_coordinates(on_edge) + self._offsets(0.9 * self._sight), 0.0):
                return True
        return False

    def _linked(self, beyond: float) -> bool:
        for _ in range(_TRIES if len(self._placed) else 0):
            anchors = self._placed[self._random.integers(len(self._placed), size=_BATCH)]
            candidates = anchors + self._offsets(0.9 * self._earshot)
            # Thinned by how many anchors could have drawn each: uniform over the linked water, not drawn to crowds.
            ways = _count_within(candidates, self._placed, 0.9 * self._earshot)
            if self._place(candidates[self._random.random(_BATCH) * ways < 1.0], beyond):
                return True
        return False

    def _anywhere(self) -> bool:
        batches = (self._random.uniform(-self._half, self._half, (_BATCH, 2)) for _ in range(10 * _TRIES))
        return any(self._place(batch, 0.0) for batch in batches)

    def _offsets(self, radius: float) -> Floats:
        distance, angle = (
            radius * np.sqrt(self._random.random(_BATCH)),
            self._random.uniform(0, 2 * np.pi, _BATCH),
        )
        return np.column_stack([distance * np.cos(angle), distance * np.sin(angle)])

    def _place(self, candidates: Floats, beyond: float) -> bool:
        """Take the first candidate that is clear of the shore and of hulls, and `beyond` all oil."""
        diameter = self._robots.diameter
        if not len(candidates):
            return False
        candidates = candidates[(np.abs(candidates) <= self._half - diameter).all(axis=1)]
        for place in candidates[_count_within(candidates, self._placed, _SPACING * diameter) == 0]:
            if not len(self._tree.query(shapely.Point(place), "dwithin", max(beyond, diameter / 2.0))):
                self._placed = np.vstack([self._placed, place])
                return True
        return False


def count_pairs(poses: Floats, radius: float) -> int:
    """The ordered pairs of robots within `radius` of each other."""
    places = np.ascontiguousarray(poses[:, :2])
    return int(_count_within(places, places, radius).sum()) - len(poses)


@kernel
def _count_within(places: Floats, others: Floats, radius: float) -> Ints:
    """How many of `others` lie near each place. Unlike a list of pairs, it needs no memory in a crowd."""
    counts, xs, ys = np.empty(len(places), np.int64), others[:, 0].copy(), others[:, 1].copy()
    for i in range(len(places)):
        x, y, count = places[i, 0], places[i, 1], 0
        for j in range(len(others)):
            dx, dy = xs[j] - x, ys[j] - y
            count += dx * dx + dy * dy <= radius * radius
        counts[i] = count
    return counts
