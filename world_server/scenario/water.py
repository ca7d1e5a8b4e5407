"""The `[water]` table of a scenario: current, wind, and how oil behaves on it."""

from itertools import pairwise
from math import hypot
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from world_server.scenario.fields import Angle, Duration, Length, LonLat, Number, Settings, Share, Time, Velocity
from world_server.scenario.limits import MAX_GRID_VALUES

SEA_DENSITY = 1025.0  # kg/m³

Axis = Annotated[tuple[Number, ...], Field(min_length=2)]
Rows = tuple[tuple[Number, ...], ...]


class Current(Settings):
    """The sum of a steady part, a tide and a grid."""

    mean: Velocity = (0.0, 0.0)
    """The steady part, in metres a second."""
    tide: Velocity = (0.0, 0.0)
    """The tidal stream at its fastest. It varies as sin(2π·t/period + phase)."""
    period: Duration = 44712.0
    """Of the tide; by default the lunar one, 12.42 hours."""
    phase: Angle = 0.0
    """Of the tide; at 0 the run begins at slack water."""
    path: Annotated[str, Field(min_length=1, max_length=4096)] | None = None
    """A CSV or NetCDF file with a grid, relative to the scenario file. Loading turns it into the last five keys."""
    variables: tuple[str, str] | None = None
    """The names of the two components in that file, if they are not found by themselves."""
    origin: LonLat | None = None
    """[longitude, latitude] of the arena's centre, for a grid in degrees where no spill or island gives it."""
    start: Time | None = None
    """How long after the file's first time the run begins."""
    x: Axis | None = None
    """The grid's columns, from west to east."""
    y: Axis | None = None
    """Its rows, from south to north."""
    times: Annotated[tuple[Number, ...], Field(min_length=1)] | None = None
    """Its times in the run, if it has more than one."""
    u: Rows | None = None
    """The speed along x: a list for each row, time after time."""
    v: Rows | None = None
    """The speed along y, likewise."""

    @model_validator(mode="after")
    def _whole_grid(self) -> Self:
        for key in ("variables", "origin", "start"):
            if getattr(self, key) is not None and self.path is None:
                raise ValueError(f"{key}: goes with a path")
        if (self.x, self.y, self.times, self.u, self.v) == (None,) * 5:
            return self
        if self.path is not None:
            raise ValueError("path: give a file or a grid, not both")
        if self.x is None or self.y is None or self.u is None or self.v is None:
            raise ValueError("a grid needs all of x, y, u and v")
        for key, axis in (("x", self.x), ("y", self.y), ("times", self.times or ())):
            if any(after - before < 1e-12 for before, after in pairwise(axis)):
                raise ValueError(f"{key}: must rise from each value to the next")
        rows = len(self.y) * len(self.times or [0])
        if rows * len(self.x) > MAX_GRID_VALUES:
            raise ValueError(f"u: {rows * len(self.x):,} values are more than the limit of {MAX_GRID_VALUES:,}")
        for key, values in (("u", self.u), ("v", self.v)):
            if len(values) != rows or any(len(row) != len(self.x) for row in values):
                raise ValueError(f"{key}: needs {rows} lists of {len(self.x)} numbers")
        return self

    def top_speed(self) -> float:
        """No water moves faster."""
        rows = zip(self.u or (), self.v or (), strict=True)
        return hypot(*self.mean) + hypot(*self.tide) + max((max(map(hypot, u, v)) for u, v in rows), default=0.0)


def _branch(value: Any) -> str:
    return "<table>" if isinstance(value, dict | Current) else "<list>"


AnyCurrent = Annotated[
    Annotated[Velocity, Tag("<list>")] | Annotated[Current, Tag("<table>")],
    Discriminator(_branch),
]


class Water(Settings):
    current: AnyCurrent = (0.0, 0.0)
    """It carries hulls and oil: [x, y] in metres a second, or a table."""
    wind: Velocity = (0.0, 0.0)
    """The velocity of the air, so [5, 0] blows towards the east. It moves oil only."""
    windage: Share = 0.03
    """The share of the wind's velocity that oil takes on."""
    oil_density: Annotated[float, Field(ge=500.0, lt=SEA_DENSITY)] = 900.0
    """In kg/m³; the sea's is 1025."""
    least_thickness: Length = 1e-4
    """At which oil stops spreading. A spill with no `volume` has this thickness."""
    max_beached: Share = 0.1
    """The share of a spill that may beach, for the spill still to count as cleaned."""

    def field(self) -> Current:
        return self.current if isinstance(self.current, Current) else Current(mean=self.current)
