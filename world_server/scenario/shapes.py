"""The shapes a spill can start as."""

from typing import Annotated, Literal

import numpy as np
import shapely
from pydantic import Field

from world_server.settings import Number, Point, Positive, Settings

_CIRCLE = np.exp(2j * np.pi * np.arange(256) / 256)  # within 0.01% of the true area

Ring = Annotated[tuple[Point, ...], Field(min_length=3)]


class Spill(Settings):
    shape: str
    drift: Point = (0.0, 0.0)
    """Its velocity, in metres a second."""

    def outline(self) -> shapely.Geometry:
        raise NotImplementedError


class Circle(Spill):
    shape: Literal["circle"] = "circle"
    center: Point = (-0.75, 0.75)
    radius: Positive = 0.37

    def outline(self) -> shapely.Geometry:
        return _polygon(complex(*self.center) + self.radius * _CIRCLE)


class Ellipse(Spill):
    shape: Literal["ellipse"] = "ellipse"
    center: Point = (-0.75, 0.75)
    radii: tuple[Positive, Positive]
    """The semi-axes."""
    angle: Number = 0.0
    """How far the first axis is turned from x."""

    def outline(self) -> shapely.Geometry:
        upright = self.radii[0] * _CIRCLE.real + 1j * self.radii[1] * _CIRCLE.imag
        return _polygon(complex(*self.center) + upright * np.exp(1j * self.angle))


class Polygon(Spill):
    shape: Literal["polygon"] = "polygon"
    points: Ring
    holes: tuple[Ring, ...] = ()

    def outline(self) -> shapely.Geometry:
        return shapely.Polygon(self.points, self.holes)


def _polygon(points: np.ndarray) -> shapely.Geometry:
    return shapely.Polygon(np.column_stack([points.real, points.imag]))


AnySpill = Annotated[Circle | Ellipse | Polygon, Field(discriminator="shape")]
