"""The map between the coordinates of an outline file and the arena's."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely

from world_server.scenario.outlines import projection
from world_server.scenario.shapes import MultiPolygon


class Frame(NamedTuple):
    """Projects about `origin`, then turns, scales and shifts. With no `origin`, the file is in plain metres."""

    origin: tuple[float, float] | None
    angle: float
    scale: float
    shift: complex

    @classmethod
    def of(cls, shape: MultiPolygon, drawn: shapely.Geometry | None = None) -> "Frame":
        """The frame that takes `drawn`, by default the shape's own parts, to where the shape lies."""
        before, after = drawn or _parts(shape), shape.outline()
        scale = (after.area / before.area) ** 0.5 if shape.fit else 1.0
        start, end = (complex(*outline.centroid.coords[0]) for outline in (before, after))
        return cls(shape.origin, shape.angle, scale, end - start * scale * np.exp(1j * shape.angle))

    def to_arena(self, points: np.ndarray) -> np.ndarray:
        """From rows of [longitude, latitude], or of the file's metres."""
        return self.place(projection.equal_area(*self.origin)(points) if self.origin else points)

    def from_arena(self, points: np.ndarray) -> np.ndarray:
        """Longitudes stay within 180° of the origin's, and so may pass ±180°."""
        metres = self.unplace(points)
        return projection.from_equal_area(*self.origin)(metres) if self.origin else metres

    def place(self, metres: np.ndarray) -> np.ndarray:
        placed = (metres[:, 0] + 1j * metres[:, 1]) * self.scale * np.exp(1j * self.angle) + self.shift
        return np.column_stack([placed.real, placed.imag])

    def unplace(self, points: np.ndarray) -> np.ndarray:
        metres = (points[:, 0] + 1j * points[:, 1] - self.shift) / self.scale * np.exp(-1j * self.angle)
        return np.column_stack([metres.real, metres.imag])


def georeference(shapes: Iterable[object]) -> Frame | None:
    """The frame of the first shape that has a place on the globe."""
    placed = (shape for shape in shapes if isinstance(shape, MultiPolygon) and shape.origin)
    return next((Frame.of(shape) for shape in placed if _parts(shape).area), None)


def position(shape: object) -> str | None:
    """Where on the globe the middle of a shape lies. Swapped axes show in it."""
    if not (isinstance(shape, MultiPolygon) and shape.origin):
        return None
    middle = np.reshape(_parts(shape).bounds, (2, 2)).mean(axis=0, keepdims=True)
    return projection.in_words(*projection.from_equal_area(*shape.origin)(middle)[0])


def _parts(shape: MultiPolygon) -> shapely.Geometry:
    return shapely.MultiPolygon([part.outline() for part in shape.parts])
