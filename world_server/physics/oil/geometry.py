"""Between the kernels' rings and shapely's polygons."""

from collections.abc import Sequence

import numpy as np
import shapely

from world_server.jit import Floats, Ints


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


def to_rings(outlines: Sequence[shapely.Geometry]) -> tuple[Floats, Ints, Ints]:
    # Normalised, because GEOS versions differ in vertex order and the digest must not.
    tidy = (shapely.orient_polygons(shapely.normalize(shapely.remove_repeated_points(one))) for one in outlines)
    spills = [shapely.get_rings(shapely.get_parts(outline)) for outline in tidy]
    points = [shapely.get_coordinates(ring)[:-1] for rings in spills for ring in rings]
    starts, firsts = (np.cumsum([0, *map(len, groups)], dtype=np.int64) for groups in (points, spills))
    return np.column_stack([np.concatenate([np.empty((0, 2)), *points]), np.full(starts[-1], np.inf)]), starts, firsts
