"""The spills of a run: drift, erosion and the oil balance."""

import itertools
from collections.abc import Sequence

import numpy as np
import shapely

from world_server.compiled import Floats, Ints, Mask
from world_server.oil import rings, skimmer

TIDY_BUDGET = 0.0009  # of a spill's initial area; the model allows 0.1%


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
        self._rings = [_to_rings(outline) for outline in outlines]
        self._drifts = drifts
        self._shore = arena / 2.0
        self._arm = arm
        self._measures = np.zeros((len(outlines), 8))
        self.area, self.perimeter = self._measures[:, 0], self._measures[:, 1]
        self.centroid, self._bounds = self._measures[:, 2:4], self._measures[:, 4:]
        for spill, measures in zip(self._rings, self._measures, strict=True):
            rings.measure(*spill, measures)
        self.initial = self.area.copy()
        self.tidied = np.zeros(len(outlines))
        self.skimmed = np.zeros((len(outlines), robots))
        self.rejected_cuts = 0
        self._drifting = bool(drifts.any())
        self._moved = np.zeros_like(drifts)

    def drift(self) -> None:
        """A spill moves as a whole. At the shore it slides along, so no oil leaves the arena."""
        if not self._drifting:
            return
        behind = np.minimum(-self._shore - self._bounds[:, :2], 0.0)
        ahead = np.maximum(self._shore - self._bounds[:, 2:], 0.0)
        self._moved = np.clip(self._drifts, behind, ahead)
        for (vertices, starts), moved, measures in zip(self._rings, self._moved, self._measures, strict=True):
            vertices[:, :2] += moved
            rings.measure(vertices, starts, measures)

    def throttle(self, poses: Floats, motion: Floats, on: Mask) -> None:
        for spill, bounds, moved in zip(self._rings, self._bounds, self._moved, strict=True):
            skimmer.throttle(*spill, bounds, moved, self._arm, poses, motion, on)

    def skim(self, before: Floats, after: Floats, on: Mask) -> None:
        arm, room = self._arm, np.full(len(before), self._arm.capacity)
        for i, spill in enumerate(self._rings):
            vertices, starts, cuts, rejected = skimmer.skim(
                *spill, self._bounds[i], self._moved[i], arm, before, after, on, room, self.skimmed[i]
            )
            self.rejected_cuts += rejected
            if cuts:
                budget = TIDY_BUDGET * self.initial[i]
                vertices, starts, self.tidied[i] = rings.tidy(vertices, starts, arm.tolerance, self.tidied[i], budget)
                self._rings[i] = vertices, starts
                rings.measure(vertices, starts, self._measures[i])

    def all_rings(self) -> tuple[Floats, Ints]:
        """Every ring of every spill, with nothing left to tell the spills apart."""
        sizes = [starts[1:] - starts[:-1] for _, starts in self._rings]
        vertices = np.concatenate([np.empty((0, 3)), *(vertices for vertices, _ in self._rings)])
        return vertices, np.concatenate([np.zeros(1, np.int64), *sizes]).cumsum()

    def outlines(self) -> list[list[Floats]]:
        """For each spill, its rings as (x, y) rows: counterclockwise round oil, clockwise round holes."""
        return [
            [vertices[begin:end, :2] for begin, end in itertools.pairwise(starts)] for vertices, starts in self._rings
        ]


def to_geometry(outline: Sequence[Floats]) -> shapely.Geometry:
    """One spill's rings as valid polygons."""
    geometry = shapely.Polygon()
    # From large to small, so that an island comes after the hole it lies in.
    for polygon in sorted(map(shapely.Polygon, outline), key=lambda polygon: -polygon.area):
        valid = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
        geometry = geometry.union(valid) if polygon.exterior.is_ccw else geometry.difference(valid)
    return geometry


def _to_rings(outline: shapely.Geometry) -> tuple[Floats, Ints]:
    # Normalised, because GEOS versions differ in vertex order and the digest must not.
    polygons = shapely.get_parts(shapely.orient_polygons(shapely.normalize(outline)))
    points = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(polygons)]
    starts = np.cumsum([0, *map(len, points)], dtype=np.int64)
    return np.column_stack([np.concatenate(points), np.full(starts[-1], np.inf)]), starts
