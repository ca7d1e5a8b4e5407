"""The start of a run: the spills' outlines and the robots' poses, checked against each other."""

from typing import NamedTuple

import numpy as np
import shapely

from world_server import streams
from world_server.compiled import Floats, Ints, Mask
from world_server.errors import InputError
from world_server.neighbours import pairs_within
from world_server.scenario.model import Scenario

SEEING = 0.45  # the paper's Case 2 has 18 rendezvous points among 40 robots
_SPACING = 2.0  # diameters between the centres of drawn poses
_BATCH, _TRIES = 32, 12


class Start(NamedTuple):
    outlines: list[shapely.Geometry]
    poses: Floats
    nearest_spill: Ints
    in_sight: Mask  # of a boundary, once the robot has looked round


def lay_out(scenario: Scenario) -> Start:
    outlines = _outlines(scenario)
    water, robots = _Water(scenario, outlines), scenario.robots
    if robots.poses is not None:
        poses = np.array(robots.poses)
        water.check(poses)
    else:
        places = water.dock() if robots.start == "dock" else water.scatter()
        headings = streams.generator(scenario.seed, "headings").uniform(-np.pi, np.pi, robots.count)
        poses = np.column_stack([places, headings])
    nearest, distance = water.nearest_oil(poses[:, :2])
    return Start(outlines, poses, nearest, distance <= robots.vision_range)


def _outlines(scenario: Scenario) -> list[shapely.Geometry]:
    outlines = [spill.outline() for spill in scenario.spills]
    half = np.array(scenario.arena.size) / 2.0
    for i, outline in enumerate(outlines):
        if not outline.is_valid or outline.area <= 0.0:
            raise InputError(f"spills.{i}: not a simple shape with an area ({shapely.is_valid_reason(outline)})")
        if (np.abs(np.reshape(outline.bounds, (2, 2))) > half * (1.0 + 1e-9)).any():
            raise InputError(f"spills.{i}: reaches outside the arena, which spans ±{half[0]:g} by ±{half[1]:g} m")
    for i, j in shapely.STRtree(outlines).query(np.array(outlines, object), "intersects").T.tolist():
        if i < j and outlines[i].intersection(outlines[j]).area > 0.0:
            raise InputError(f"spills.{j}: overlaps spills.{i}; give them as one outline")
    return outlines


class _Water:
    """The open water of a scenario, and ways to place robots in it."""

    def __init__(self, scenario: Scenario, outlines: list[shapely.Geometry]) -> None:
        self._robots, self._outlines = scenario.robots, outlines
        self._tree = shapely.STRtree(outlines)
        self._half = np.array(scenario.arena.size) / 2.0
        self._random = streams.generator(scenario.seed, "start")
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
        close = pairs_within(poses, diameter * (1.0 - 1e-9))
        if len(close.robot):
            raise InputError(f"robots.poses: the hulls of robots {close.robot[0]} and {close.other[0]} overlap")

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
        if robots.count * (_SPACING * robots.diameter) ** 2 > room:
            raise InputError(f"robots.count: {robots.count} robots do not fit in {room:.3g} m² of open water")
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
            ways = (np.linalg.norm(candidates[:, None] - self._placed, axis=2) <= 0.9 * self._earshot).sum(axis=1)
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
        for place in candidates[(np.abs(candidates) <= self._half - diameter).all(axis=1)]:
            if (np.hypot(*(self._placed - place).T) >= _SPACING * diameter).all() and not len(
                self._tree.query(shapely.Point(place), "dwithin", max(beyond, diameter / 2.0))
            ):
                self._placed = np.vstack([self._placed, place])
                return True
        return False
