"""Atlas BNA, in which NOAA's GNOME keeps its maps. GDAL no longer reads it."""

import csv
import re
from collections.abc import Iterator

import numpy as np
import shapely

from world_server.errors import InputError
from world_server.scenario.limits import MAX_VERTICES
from world_server.scenario.outlines.layers import TOO_MANY, Layer, Rings

_NO_OUTLINE = ("mapbounds", "spillablearea")  # GNOME's names for the extent of its map and of its spills
_LAKE = "2"


def read_bna(text: str) -> Layer:
    """A lake, or a later ring of a record, is a hole in the smallest ring around it. With none, it is a polygon."""
    if text.count("\n") > 3 * MAX_VERTICES or text.count(",") > 3 * MAX_VERTICES:
        raise InputError(TOO_MANY)
    shells: list[Rings] = []
    inner, without_area = [], 0
    for names, count, points in _records(text):
        if re.sub(r"[\W_]", "", names[0].lower()) in _NO_OUTLINE:
            continue
        rings = list(_rings(points)) if count > 2 else []  # the other counts mark a point, an ellipse or a line
        without_area += not rings
        outer = 0 if names[1:2] == [_LAKE] else 1
        shells += [[ring] for ring in rings[:outer]]
        inner += rings[outer:]
    tree = shapely.STRtree([shapely.Polygon(rings[0]) for rings in shells])
    for ring in inner:
        polygon = shapely.Polygon(ring)
        near = tree.query(polygon.representative_point(), "within")
        if around := [i for i in near if tree.geometries[i].area > polygon.area]:
            shells[min(around, key=lambda i: tree.geometries[i].area)].append(ring)
        else:
            shells.append([ring])
    return Layer([*shells, *[None] * without_area], None, usually_lonlat=True)


def _records(text: str) -> Iterator[tuple[list[str], int, np.ndarray]]:
    """Each is a line of names and a count, then that many points, one or more to a line."""
    lines = ((number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(" \t,"))
    for start, line in lines:
        found = re.fullmatch(r"(.{1,1000}?)[\s,]+(-?\d{1,9})", line.strip(" \t,")[:1100])
        if not found:
            raise InputError(f'line {start}: not valid BNA: expected "name","type",count, not {line[:40]!r}')
        names, count = [name.strip() for name in next(csv.reader([found[1]], skipinitialspace=True))], int(found[2])
        numbers: list[float] = []
        while len(numbers) < 2 * abs(count):
            number, line = next(lines, (start, '"'))
            if line.lstrip().startswith('"'):
                raise InputError(f"line {start}: announces {abs(count)} points, but {len(numbers) // 2} follow")
            try:
                numbers += map(float, re.split(r"[\s,]+", line.strip(" \t,")))
            except ValueError:
                raise InputError(f"line {number}: {line[:40]!r} is not made of numbers") from None
            if re.search(r"\d,\s*[-\d]+,", line.strip(" \t,")) or len(numbers) % 2 or len(numbers) > 2 * abs(count):
                raise InputError(f"line {number}: expected x,y with decimal points, not {line[:40]!r}")
        if not np.isfinite(numbers).all():
            raise InputError(f"line {start}: its points are not all finite")
        yield names, count, np.reshape(numbers, (-1, 2))


def _rings(points: np.ndarray) -> Iterator[np.ndarray]:
    """A ring ends where it began. After each ring but the first, the record returns to its first point."""
    rows, begin = points.tolist(), 0
    for i, point in enumerate(rows):
        if i == begin > 0 and point == rows[0]:
            begin += 1
        elif i - begin >= 2 and (point == rows[begin] or i == len(rows) - 1):
            yield points[begin : i + 1]
            begin = i + 1
