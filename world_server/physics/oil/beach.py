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
        """Share out a volume among the parts of an outline's edge that lie ashore, by their length."""
        shapely.prepare(self._water)
        rim = shapely.segmentize(outline.boundary, max(self._cell, outline.length / (10.0 * _CELLS)))
        points, ring = shapely.get_coordinates(shapely.get_parts(rim), return_index=True)
        middles, lengths = (points[1:] + points[:-1]) / 2.0, np.hypot(*(points[1:] - points[:-1]).T)
        ashore = (ring[1:] == ring[:-1]) & (lengths > 0.0) & ~shapely.intersects_xy(self._water, middles)
        places, lengths = middles[ashore], lengths[ashore]
        if not len(places):
            places, lengths = shapely.get_coordinates(shapely.shortest_line(self._shore, outline))[:1], np.ones(1)
        parts = volume * lengths / lengths.sum()
        for (x, y), part in zip(places.clip(-self._half, self._half).tolist(), parts.tolist(), strict=True):
            cell = round(x / self._cell), round(y / self._cell)
            first_x, first_y, before = self._places.get(cell, (x, y, 0.0))
            self._places[cell] = first_x, first_y, before + part

    def places(self) -> list[list[float]]:
        return [list(place) for place in self._places.values()]
