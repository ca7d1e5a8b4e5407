"""Makes valid, separate polygons out of rings that cross, overlap or repeat."""

from functools import partial

import numpy as np
import shapely

from world_server.errors import InputError
from world_server.scenario.limits import MAX_CROSSINGS
from world_server.scenario.text import note

_SLIVER = 1e-7  # of the whole area: what rounding leaves where two features share an edge
_HAIRLINE = 1e-6  # of the square root of the area
_MAX_CLOSE_EDGES = 4_000_000
_BATCH = 16


def merge(polygons: list[shapely.Polygon], name: str) -> shapely.Geometry:
    """What a file's polygons cover, with a note of what had to be mended."""
    check_tangle(polygons)
    if broken := [polygon for polygon in polygons if not polygon.is_valid]:
        note(f"{name}: repaired {len(broken)} of its {len(polygons)} polygons ({why_invalid(broken[0])})")
    valid = list(map(repair, polygons))
    whole = shapely.union_all(valid)
    if not whole.area:
        raise InputError("its polygons enclose no area")
    if (overlap := 1.0 - whole.area / shapely.area(valid).sum()) > 1e-6:
        note(f"{name}: merged polygons that overlap, by {100.0 * overlap:.2g}% of their area")
    return close_cracks(whole) if len(polygons) > 1 else whole


def check_tangle(polygons: list[shapely.Geometry]) -> None:
    """Refuse a scribble. Its n edges can cross n² times, and GEOS would work through them all."""
    if not polygons:
        return
    points, ring = shapely.get_coordinates(shapely.get_rings(polygons), return_index=True)
    if len(points) ** 2 <= 2 * MAX_CROSSINGS:
        return
    edges = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)[ring[:-1] == ring[1:]])
    tree, close, crossings = shapely.STRtree(edges), 0, 0
    for begin in range(0, len(edges), _BATCH):
        first, second = tree.query(edges[begin : begin + _BATCH])
        first += begin
        close += len(first)
        if close > _MAX_CLOSE_EDGES:
            raise InputError(f"more than {_MAX_CLOSE_EDGES:,} pairs of its edges lie side by side; simplify it")
        apart = second > first + 1
        crossings += shapely.crosses(edges[first[apart]], edges[second[apart]]).sum()
        if crossings > MAX_CROSSINGS:
            raise InputError(f"its edges cross more than {MAX_CROSSINGS:,} times; are the points out of order?")


def why_invalid(geometry: shapely.Geometry) -> str:
    return shapely.is_valid_reason(geometry).lower().replace("[", " at [")


def repair(geometry: shapely.Geometry) -> shapely.Geometry:
    """Keep all that a shell encloses, both lobes of a figure of eight too, less its holes."""
    if geometry.is_valid:
        return geometry
    return shapely.make_valid(geometry, method="structure", keep_collapsed=False)


def close_cracks(geometry: shapely.Geometry) -> shapely.Geometry:
    """Features that share an edge only to rounding leave a hairline, which a camera would take for boundary."""
    width = _HAIRLINE * geometry.area**0.5
    closed = geometry.buffer(width, join_style="mitre").buffer(-width, join_style="mitre").simplify(width)
    cracked = closed.length < (1.0 - 1e-4) * geometry.length
    return repair(closed) if cracked and abs(closed.area / geometry.area - 1.0) < 1e-4 else geometry


def cut_to(geometry: shapely.Geometry, window: tuple[float, float, float, float]) -> list[shapely.Geometry]:
    """What lies between a west, south, east and north bound, whichever turn of the globe the longitudes are on."""
    turns = (shapely.transform(geometry, partial(np.add, (east, 0.0))) for east in (0.0, -360.0, 360.0))
    return [shapely.box(*window).intersection(repair(turned)) for turned in turns]


def pieces(geometry: shapely.Geometry) -> list[shapely.Polygon]:
    """The polygons of a valid geometry without slivers, the largest first."""
    least = _SLIVER * geometry.area
    kept = [
        shapely.Polygon(part.exterior, [hole for hole in part.interiors if shapely.Polygon(hole).area > least])
        for part in shapely.get_parts(shapely.normalize(geometry))
        if part.area > least
    ]
    return sorted(kept, key=lambda part: -part.area)
