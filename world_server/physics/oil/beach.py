"""Where oil meets land or the arena's edge, and how much has stayed there."""

import numpy as np
import shapely

from world_server.jit import Floats, Mask
from world_server.physics.oil.geometry import polygons

_CELLS = 200  # along the arena's longer side, in which beached oil is gathered for drawing


class Beach:
    def __init__(self, land: shapely.Geometry, arena: Floats) -> None:
        self._half, self._cell = arena / 2.0, float(arena.max()) / _CELLS
        self._water = shapely.box(*-self._half, *self._half).difference(land)
        self._shore = self._water.boundary
        self._places: dict[tuple[int, int], tuple[float, float, float]] = {}

    def distance(self, outline: shapely.Geometry) -> float:
        shapely.prepare(self._shore)  # again, in a copy of the world
        return float(shapely.shortest_line(self._shore, outline).length)

    def crossed(self, tails: Floats, heads: Floats) -> Mask:
        """Which straight paths meet the shore."""
        return shapely.intersects(self._shore, shapely.linestrings(np.stack([tails, heads], axis=1)))

    def on_water(self, outline: shapely.Geometry) -> np.ndarray:
        """The pieces of an outline that are not on land."""
        return polygons(outline.intersection(self._water))

    def strand(self, outline: shapely.Geometry, volume: float) -> None:
        """Share out a volume among the places where an outline lies ashore."""
        shapely.prepare(self._water)
        rim = shapely.get_coordinates(outline)
        if len(rim) < outline.length / self._cell / 4.0:
            rim = shapely.get_coordinates(shapely.segmentize(outline.boundary, outline.length / (4.0 * _CELLS)))
        ashore = rim[~shapely.intersects_xy(self._water, rim)]
        if not len(ashore):
            ashore = shapely.get_coordinates(shapely.shortest_line(self._shore, outline))[:1]
        for x, y in ashore.clip(-self._half, self._half).tolist():
            cell = round(x / self._cell), round(y / self._cell)
            first_x, first_y, before = self._places.get(cell, (x, y, 0.0))
            self._places[cell] = first_x, first_y, before + volume / len(ashore)

    def places(self) -> list[list[float]]:
        return [list(place) for place in self._places.values()]
