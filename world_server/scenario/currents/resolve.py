"""Replaces a current's file by the part of its grid that a run needs, so that the scenario stands alone."""

from pathlib import Path

import numpy as np

from world_server.errors import InputError, about
from world_server.jit import Floats
from world_server.scenario.currents.csv_file import read_csv
from world_server.scenario.currents.grid import Complex, Component, blend, directions, locate
from world_server.scenario.currents.netcdf_file import SIGNATURES, read_netcdf
from world_server.scenario.limits import MAX_GRID_VALUES
from world_server.scenario.outlines.frames import Frame, georeference
from world_server.scenario.paths import find_file
from world_server.scenario.schema import Scenario
from world_server.scenario.text import note, read_bytes
from world_server.scenario.water import Current

_FILL = 99.0  # metres a second; no sea is so fast, and files mark land with 999, -9999 or 1e20


def resolve_current(scenario: Scenario) -> Scenario:
    if scenario.water is None or (current := scenario.water.field()).path is None:
        return scenario
    frame = georeference([*scenario.spills, *(scenario.islands or ())])
    if current.origin:
        if frame:
            raise InputError("water.current.origin: a spill or an island already places the arena on the globe")
        frame = Frame(current.origin, 0.0, 1.0, 0j)
    with about(f"water.current.path: {current.path}"):
        data = read_bytes(find_file(Path(current.path)))
        if data.startswith(SIGNATURES):
            with read_netcdf(data, current.variables, frame is not None) as components:
                grid = _Resampler(scenario, current, frame, *components).grid()
        elif current.path.lower().endswith((".nc", ".nc4", ".grb", ".grib", ".grb2", ".grib2", ".zip", ".gz", ".xlsx")):
            raise InputError("neither NetCDF nor CSV")
        else:
            grid = _Resampler(scenario, current, frame, *read_csv(data, current.variables)).grid()
    plain = current.model_copy(update=dict.fromkeys(("path", "variables", "origin", "start")) | grid)
    return scenario.model_copy(update={"water": scenario.water.model_copy(update={"current": plain})})


class _Resampler:
    def __init__(self, scenario: Scenario, current: Current, frame: Frame | None, u: Component, v: Component) -> None:
        self._u, self._v, self._half = u, v, np.array(scenario.arena.size) / 2.0
        self._name, self._masked = Path(current.path or "").name, 0
        self._times, self._steps = self._during(current.start or 0.0, scenario.max_ticks * scenario.tick)
        if u.degrees and np.abs(u.y).max() > 90.0:
            raise InputError(f"has a latitude of {u.y.flat[np.abs(u.y).argmax()]:g}; are the axes swapped?")
        if u.degrees and frame is None:
            lon, lat = (float(np.median(each)) for each in (np.unwrap(u.x, period=360.0), u.y))
            frame = Frame(((lon + 180.0) % 360.0 - 180.0, lat), 0.0, 1.0, 0j)
            note(
                f"{self._name}: the arena is put in the middle of the grid, at latitude {lat:.4f}, "
                f"longitude {lon:.4f}; water.current.origin puts it elsewhere"
            )
        self._frame = frame if u.degrees else None

    def grid(self) -> dict[str, object]:
        x, y = self._axes()
        points = self._in_file(x, y)
        velocity = self._sample(self._u, points, northward=False) + self._sample(self._v, points, northward=True)
        if self._frame:  # so that the water's paths stay where they are on the map
            velocity *= self._frame.scale * np.exp(1j * self._frame.angle)
        if self._masked:
            cells = "1 masked cell counts" if self._masked == 1 else f"{self._masked:,} masked cells count"
            note(f"{self._name}: {cells} as still water")
        # Rounded, which keeps the stored scenario short.
        u, v = (
            tuple(tuple(float(f"{speed:.7g}") for speed in row) for row in part.reshape(-1, len(x)).tolist())
            for part in (velocity.real, velocity.imag)
        )
        times = tuple(self._times.tolist()) if len(self._times) > 1 else None
        return {"x": tuple(x.tolist()), "y": tuple(y.tolist()), "times": times, "u": u, "v": v}

    def _during(self, start: float, seconds: float) -> tuple[Floats, slice]:
        """The file's times, in the run's seconds, from the last before the run to the first after it."""
        if not len(self._u.times) or not np.array_equal(self._u.times, self._v.times):
            raise InputError("its two components must have the same times, and at least one")
        times = self._u.times - self._u.times[0] - start
        if (np.diff(times) <= 0.0).any():
            raise InputError("its times must rise from each to the next")
        if times[-1] < 0.0:
            raise InputError(
                f"water.current.start is after its last time, which is {times[-1] + start:g} s from its first"
            )
        if len(times) > 1 and times[-1] < seconds:
            note(f"{self._name}: ends {times[-1]:g} s into the run, and the current then stays as it last was")
        steps = slice(int(times.searchsorted(0.0, "right")) - 1, int(times.searchsorted(seconds)) + 1)
        if np.abs(times[steps]).max() > 1e7:
            raise InputError("its times are more than 10,000,000 s apart")
        return times[steps], steps

    def _in_file(self, x: Floats, y: Floats) -> Complex:
        points = x + 1j * y[:, None]
        if self._frame is None:
            return points
        lon, lat = self._frame.from_arena(np.column_stack([points.real.ravel(), points.imag.ravel()])).T
        return (lon + 1j * lat).reshape(points.shape)

    def _axes(self) -> tuple[Floats, Floats]:
        """The file's own nodes where they are in the arena's metres, and otherwise about twice as many each way."""
        column, row = self._locate(self._u, self._in_file(*np.linspace(-self._half, self._half, 9).T))
        if self._frame is None and self._u.x.ndim == 1:
            x, y = (
                np.sort(axis[int(index.min()) : int(np.ceil(index.max())) + 1])
                for axis, index in ((self._u.x, column), (self._u.y, row))
            )
        else:
            cells = np.array(
                [np.hypot(np.diff(column, axis=k), np.diff(row, axis=k)).sum(axis=k).max() for k in (1, 0)]
            )
            finer = 2.0 if (2.0 * cells + 3.0).prod() * len(self._times) <= MAX_GRID_VALUES else 1.0
            x, y = (np.linspace(-half, half, int(finer * n) + 3) for half, n in zip(self._half, cells, strict=True))
        if (size := len(x) * len(y) * len(self._times)) > MAX_GRID_VALUES:
            raise InputError(
                f"over the arena and the run it has {len(x):,} by {len(y):,} nodes at {len(self._times):,} times, "
                f"{size:,} values, and the limit is {MAX_GRID_VALUES:,}; thin it out"
            )
        return x, y

    def _locate(self, component: Component, points: Complex) -> tuple[Floats, Floats]:
        (column, row), (rows, columns) = locate(component, points), component.values.shape[-2:]
        if not ((column > -1e-4) & (column < columns - 0.9999) & (row > -1e-4) & (row < rows - 0.9999)).all():
            form = (
                "longitude {:.6g} to {:.6g} and latitude {:.6g} to {:.6g}"
                if component.degrees
                else "x {:g} to {:g} and y {:g} to {:g} m"
            )
            grid, arena = (
                form.format(x.min(), x.max(), y.min(), y.max())
                for x, y in ((component.x, component.y), (points.real, points.imag))
            )
            raise InputError(f"the grid does not cover the arena: it spans {grid}, and the arena {arena}")
        return column.clip(0, columns - 1), row.clip(0, rows - 1)

    def _sample(self, component: Component, points: Complex, northward: bool) -> Complex:
        """One component's share of the velocity, as east + north·j, by time, row and column."""
        column, row = self._locate(component, points)
        i, j = (
            slice(min(int(index.min()), size - 2), max(int(np.ceil(index.max())), int(index.min()) + 1) + 1)
            for index, size in zip((column, row), component.values.shape[:-3:-1], strict=True)
        )
        if (i.stop - i.start) * (j.stop - j.start) * len(self._times) > 50 * MAX_GRID_VALUES:
            raise InputError(f"has far more values over the arena than the limit of {MAX_GRID_VALUES:,}; thin it out")
        window = component.values[self._steps, j, i] if component.values.ndim == 3 else component.values[j, i]
        speeds = np.array(window, float, ndmin=3)
        masked = ~(np.abs(speeds) * component.unit < _FILL)
        self._masked = max(self._masked, int(masked.any(axis=0).sum()))
        direction: Complex | complex = 1j if northward else 1.0
        if component.along_grid:
            step = directions(np.unwrap(component.x, period=360.0) + 1j * component.y, column, row)[northward]
            step = step.real * np.cos(np.radians(points.imag)) + 1j * step.imag
            direction = step / np.abs(step)
        return direction * blend(np.where(masked, 0.0, speeds) * component.unit, column - i.start, row - j.start)
