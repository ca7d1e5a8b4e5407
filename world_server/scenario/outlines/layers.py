"""What every reader of an outline file gives: rings as written, and the coordinate system declared."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from world_server.scenario.limits import MAX_VERTICES

TOO_MANY = f"holds more than the limit of {MAX_VERTICES:,} vertices; simplify it, or cut it to the area in use"

Rings = list[np.ndarray]  # a shell, then its holes


class Layer(NamedTuple):
    """`crs` is what the file declares. `polygons` has None for each point or line."""

    polygons: list[Rings | None]
    crs: str | None
    usually_lonlat: bool = False


def rings_of(geometries: Any) -> Iterator[Rings | None]:
    for geometry in geometries:
        if isinstance(geometry, shapely.Polygon):
            yield [shapely.get_coordinates(ring) for ring in shapely.get_rings(geometry)]
        elif isinstance(geometry, shapely.MultiPolygon | shapely.GeometryCollection):
            yield from rings_of(geometry.geoms)
        else:
            yield None
