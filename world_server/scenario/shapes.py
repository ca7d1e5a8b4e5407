"""The shapes a spill can start as."""

from typing import Annotated, Literal, get_args

import numpy as np
import shapely
from pydantic import Field

from world_server.scenario.fields import Angle, Length, LonLat, Point, Settings, Velocity, Volume
from world_server.scenario.outlines.mending import repair

_CIRCLE = np.exp(2j * np.pi * np.arange(256) / 256)  # within 0.01% of the true area

Index = Annotated[int, Field(ge=0)]
Ring = Annotated[tuple[Point, ...], Field(min_length=3)]


class Spill(Settings):
    shape: str
    drift: Velocity = (0.0, 0.0)
    """Its velocity, in metres a second."""
    volume: Volume | None = None
    """In cubic metres. A spill that has one spreads."""

    def outline(self) -> shapely.Geometry:
        raise NotImplementedError

    def listed(self) -> tuple["Part", ...]:
        """The polygons that it gives corner by corner."""
        return ()


class Circle(Spill):
    shape: Literal["circle"] = "circle"
    center: Point = (-0.75, 0.75)
    """Where its middle lies."""
    radius: Length = 0.37
    """From its middle to its edge."""

    def outline(self) -> shapely.Geometry:
        return _polygon(complex(*self.center) + self.radius * _CIRCLE)


class Ellipse(Spill):
    shape: Literal["ellipse"] = "ellipse"
    center: Point = (-0.75, 0.75)
    """Where its middle lies."""
    radii: tuple[Length, Length]
    """The two semi-axes."""
    angle: Angle = 0.0
    """How far the first axis is turned from x."""

    def outline(self) -> shapely.Geometry:
        upright = self.radii[0] * _CIRCLE.real + 1j * self.radii[1] * _CIRCLE.imag
        return _polygon(complex(*self.center) + upright * np.exp(1j * self.angle))


class Part(Settings):
    points: Ring
    """[x, y] for each corner, in either direction."""
    holes: tuple[Ring, ...] = ()
    """The corners of each patch of open water inside it."""

    def outline(self) -> shapely.Geometry:
        return shapely.Polygon(self.points, self.holes)


class Polygon(Part, Spill):
    shape: Literal["polygon"] = "polygon"

    def listed(self) -> tuple[Part, ...]:
        return (self,)


class Placed(Spill):
    """An outline that is turned, then scaled, then moved."""

    angle: Angle = 0.0
    """How far it is turned, counterclockwise."""
    fit: Length | None = None
    """The longest side of its bounding box; by default it keeps its true size."""
    center: Point | None = None
    """Where the middle of its bounding box goes; by default it stays."""


class MultiPolygon(Placed):
    shape: Literal["multipolygon"] = "multipolygon"
    parts: Annotated[tuple[Part, ...], Field(min_length=1)]
    """Its separate pieces, each a table with `points` and optional `holes`."""
    origin: LonLat | None = None
    """[longitude, latitude] of the point (0, 0) of `parts`, if they are metres on the globe."""

    def outline(self) -> shapely.Geometry:
        drawn = shapely.MultiPolygon([part.outline() for part in self.parts])
        if (self.angle, self.fit, self.center) == (0.0, None, None) or not drawn.is_valid:
            return drawn
        # Rounding can push a corner that touched an edge across it.
        return repair(shapely.transform(drawn, self._place))

    def listed(self) -> tuple[Part, ...]:
        return self.parts

    def _place(self, points: np.ndarray) -> np.ndarray:
        middle = (points.min(axis=0) + points.max(axis=0)) / 2.0
        (x, y), cos, sin = (points - middle).T, np.cos(self.angle), np.sin(self.angle)
        turned = np.column_stack([cos * x - sin * y, sin * x + cos * y])
        low, high = turned.min(axis=0), turned.max(axis=0)
        scale = self.fit / (high - low).max() if self.fit else 1.0
        return (turned - (low + high) / 2.0) * scale + (self.center or middle)


class File(Placed):
    """Loading replaces it with a `MultiPolygon`."""

    shape: Literal["file"] = "file"
    path: Annotated[str, Field(min_length=1, max_length=4096)]
    """An outline file, relative to the scenario file."""
    part: Index | Annotated[tuple[Index, ...], Field(min_length=1)] | None = None
    """Which separate pieces to take, as a number or a list, from 0 for the largest; by default all."""
    crs: str | None = None
    """In place of what the file declares: "lonlat", "metres" or a code such as "EPSG:32633"."""
    center: Point | None = None
    """Where the middle of its bounding box goes; by default, the middle of the arena."""


def _polygon(points: np.ndarray) -> shapely.Geometry:
    return shapely.Polygon(np.column_stack([points.real, points.imag]))


_Shapes = Circle | Ellipse | Polygon | MultiPolygon | File
AnySpill = Annotated[_Shapes, Field(discriminator="shape")]
SHAPES: dict[str, type[Spill]] = {shape.model_fields["shape"].default: shape for shape in get_args(_Shapes)}
