"""The spills of a run: drift, erosion and the oil balance."""

import itertools
from collections.abc import Sequence

import numpy as np
import shapely

from world_server.jit import Floats, Ints, Mask, kernel
from world_server.physics.oil import skimmer
from world_server.physics.oil.rings import measure
from world_server.physics.oil.skimmer import Oil


class Spills:
    """For every spill, initial = skimmed + area + tidied. A piece that splits off stays with its spill."""

    def __init__(
        self,
        outlines: Sequence[shapely.Geometry],
        drifts: Floats,
        arena: Floats,
        arm: skimmer.Arm,
        robots: int,
    ) -> None:
        """`drifts` is each spill's displacement in one tick."""
        self._drifts, self._shore, self._arm = drifts, arena / 2.0, arm
        self._drifting = bool(drifts.any())
        measures = np.zeros((len(outlines), 8))
        self._oil = Oil(*_to_rings(outlines), measures, np.zeros_like(drifts))
        _drift(self._oil, np.zeros_like(drifts), self._shore)
        self.initial = self.area.copy()
        self.tidied = np.zeros(len(outlines))
        self.skimmed = np.zeros((len(outlines), robots))
        self.rejected_cuts = 0

    # Properties, because a stored view would lose its array when a run is forked.
    @property
    def area(self) -> Floats:
        return self._oil.measures[:, 0]

    @property
    def perimeter(self) -> Floats:
        return self._oil.measures[:, 1]

    @property
    def centroid(self) -> Floats:
        return self._oil.measures[:, 2:4]

    def drift(self) -> None:
        """A spill moves as a whole. At the shore it slides along, so no oil leaves the arena."""
        if self._drifting:
            _drift(self._oil, self._drifts, self._shore)

    def throttle(self, poses: Floats, motion: Floats, on: Mask) -> None:
        skimmer.throttle(self._oil, self._arm, poses, motion, on)

    def skim(self, before: Floats, after: Floats, motion: Floats, on: Mask) -> None:
        oil = self._oil
        vertices, starts, firsts, rejected = skimmer.skim(
            oil, self._arm, before, after, motion, on, self.skimmed, self.tidied, self.initial
        )
        self._oil = Oil(vertices, starts, firsts, oil.measures, oil.moved)
        self.rejected_cuts += rejected

    def all_rings(self) -> tuple[Floats, Ints]:
        """Every ring of every spill, with nothing left to tell the spills apart."""
        return self._oil.vertices, self._oil.starts

    def outlines(self) -> list[list[Floats]]:
        """For each spill, its rings as (x, y) rows: counterclockwise round oil, clockwise round holes."""
        points = self._oil.vertices[:, :2].copy()
        rings = [points[begin:end] for begin, end in itertools.pairwise(self._oil.starts.tolist())]
        return [rings[begin:end] for begin, end in itertools.pairwise(self._oil.firsts.tolist())]


@kernel
def _drift(oil: Oil, drifts: Floats, shore: Floats) -> None:
    vertices, measures, moved = oil.vertices, oil.measures, oil.moved
    for spill in range(len(measures)):
        starts = oil.starts[oil.firsts[spill] : oil.firsts[spill + 1] + 1]
        for axis in range(2):
            behind, ahead = -shore[axis] - measures[spill, 4 + axis], shore[axis] - measures[spill, 6 + axis]
            moved[spill, axis] = min(max(drifts[spill, axis], min(behind, 0.0)), max(ahead, 0.0))
            for i in range(starts[0], starts[-1]):
                vertices[i, axis] += moved[spill, axis]
        measure(vertices, starts, measures[spill])


def to_geometry(outline: Sequence[Floats]) -> shapely.Geometry:
    """One spill's rings as valid polygons."""
    if not outline:
        return shapely.Polygon()
    # Rings can touch themselves and each other, so the oil is whichever faces they wind round.
    lines = shapely.union_all([shapely.LinearRing(ring) for ring in outline])
    faces = shapely.get_parts(shapely.polygonize([lines]))
    tails, heads = np.concatenate(outline), np.concatenate([np.roll(ring, -1, axis=0) for ring in outline])
    oily = []
    for face in faces:
        (ax, ay), (bx, by) = ((ends - face.point_on_surface().coords[0]).T for ends in (tails, heads))
        if np.arctan2(ax * by - ay * bx, ax * bx + ay * by).sum() > np.pi:
            oily.append(face)
    return shapely.union_all(oily) if oily else shapely.Polygon()


def _to_rings(outlines: Sequence[shapely.Geometry]) -> tuple[Floats, Ints, Ints]:
    # Normalised, because GEOS versions differ in vertex order and the digest must not.
    tidy = (shapely.orient_polygons(shapely.normalize(shapely.remove_repeated_points(one))) for one in outlines)
    spills = [shapely.get_rings(shapely.get_parts(outline)) for outline in tidy]
    points = [shapely.get_coordinates(ring)[:-1] for rings in spills for ring in rings]
    starts, firsts = (np.cumsum([0, *map(len, groups)], dtype=np.int64) for groups in (points, spills))
    return np.column_stack([np.concatenate([np.empty((0, 2)), *points]), np.full(starts[-1], np.inf)]), starts, firsts
