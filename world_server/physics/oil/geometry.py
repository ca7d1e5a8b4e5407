"""Between the kernels' rings and shapely's polygons."""

from collections.abc import Sequence
from itertools import pairwise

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


def polygons(geometry: shapely.Geometry) -> np.ndarray:
    """The pieces that have an area. An overlay can also leave lines and points."""
    pieces = shapely.get_parts(geometry)
    return pieces[shapely.area(pieces) > 0.0]


def closed_rings(vertices: Floats, starts: Ints) -> np.ndarray:
    owners = np.arange(len(starts) - 1).repeat(starts[1:] - starts[:-1])
    return shapely.linearrings(vertices[starts[0] : starts[-1], :2], indices=owners)


def from_rings(vertices: Floats, starts: Ints, area: float) -> shapely.Geometry:
    """As `to_geometry`, but quickly if the rings hardly touch. `area` is theirs, and shows whether that went right."""
    if len(starts) < 2:
        return shapely.Polygon()
    rings = closed_rings(vertices, starts)
    if (shells := shapely.is_ccw(rings)).any():
        pieces = shapely.polygons(rings[shells])
        if not shells.all():
            largest = shapely.area(pieces).argmax()
            pieces[largest] = shapely.polygons(rings[shells][largest], rings[~shells])
        # A buffer counts how often the rings wind round each point, so it mends a hole in the wrong piece too.
        quick = wound if (wound := shapely.multipolygons(pieces)).is_valid else wound.buffer(0.0)
        if abs(quick.area - area) <= 1e-4 * area:
            return quick
    return to_geometry([vertices[begin:end, :2] for begin, end in pairwise(starts.tolist())])


def to_rings(outlines: Sequence[shapely.Geometry]) -> tuple[Floats, Ints, Ints]:
    """The vertices, where each ring begins and where each outline's rings begin. No vertex is open to tidying."""
    # Normalised, because GEOS versions differ in vertex order and the digest must not.
    ordered = shapely.orient_polygons(shapely.normalize(shapely.remove_repeated_points(np.array(outlines, object))))
    pieces, spill = shapely.get_parts(ordered, return_index=True)
    rings, piece = shapely.get_rings(pieces, return_index=True)
    sizes = shapely.get_num_coordinates(rings).astype(np.int64)
    points = np.delete(shapely.get_coordinates(rings), sizes.cumsum() - 1, axis=0)
    vertices = np.full((len(points), 3), np.inf)
    vertices[:, :2] = points
    firsts = spill[piece].searchsorted(np.arange(len(outlines) + 1)).astype(np.int64)
    return vertices, np.concatenate([[0], (sizes - 1).cumsum()]), firsts


def splice(rings: tuple[Floats, Ints, Ints], spill: int, outline: shapely.Geometry) -> tuple[Floats, Ints, Ints]:
    """The rings of all spills, with those of one replaced."""
    (vertices, starts, firsts), (new, new_starts, _) = rings, to_rings([outline])
    first, last = firsts[spill : spill + 2].tolist()
    begin, end = starts[first], starts[last]
    firsts = firsts.copy()
    firsts[spill + 1 :] += len(new_starts) - 1 - (last - first)
    return (
        np.concatenate([vertices[:begin], new, vertices[end:]]),
        np.concatenate([starts[:first], new_starts + begin, starts[last + 1 :] + (begin + len(new) - end)]),
        firsts,
    )


def subdivide(rings: tuple[Floats, Ints, Ints], longest: Floats) -> tuple[Floats, Ints, Ints]:
    """The same rings, with the edge that leaves each vertex in equal parts of at most `longest`."""
    vertices, starts, firsts = rings
    following = np.arange(1, len(vertices) + 1)
    following[starts[1:] - 1] = starts[:-1]
    edges = vertices[following, :2] - vertices[:, :2]
    parts = (np.sqrt((edges * edges).sum(axis=1)) / longest).astype(np.int64) + 1
    rows, finer = np.concatenate([[0], parts.cumsum()]), vertices.repeat(parts, axis=0)
    steps = np.arange(len(finer)) - rows[:-1].repeat(parts)
    finer[:, :2] += (edges / parts[:, None]).repeat(parts, axis=0) * steps[:, None]
    finer[(parts > 1).repeat(parts), 2] = np.inf  # or tidying would take them out again
    return finer, rows[starts], firsts
