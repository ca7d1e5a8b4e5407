"""The current and the wind, at any place and time."""

from math import ceil, sin, tau

import numpy as np

from world_server.jit import Floats, in_place, inner, point, put
from world_server.scenario.schema import Scenario
from world_server.scenario.water import Water

_MOST_STRAIN = 0.05  # in one step of the midpoint rule, which then errs by 0.05% of the distance in a vortex
_MOST_STEPS = 50


class Flow:
    """A grid is interpolated linearly in x, y and time, and keeps its outermost values beyond its ends."""

    def __init__(self, scenario: Scenario) -> None:
        water, self._tick = scenario.water or Water(), scenario.tick
        field = water.field()
        self.wind = np.array(water.wind)
        self.blown = water.windage * self.wind * self._tick  # how far the wind moves oil in a tick
        self.stride = field.top_speed() * self._tick  # the farthest that the current moves anything in a tick
        self._mean, self._tide, self._period, self._phase = field.mean, field.tide, field.period, field.phase
        self.cell, self.strain = np.inf, 0.0  # the grid's finest spacing, and the most it deforms a shape in a tick
        self._grid: tuple[Floats, Floats, Floats, Floats] | None = None
        if field.x and field.y:
            x, y, times = np.array(field.x), np.array(field.y), np.array(field.times or [0.0])
            velocity = np.stack(list(np.array([field.u, field.v], float)), axis=-1).reshape(
                len(times), len(y), len(x), 2
            )
            along_x = np.abs(np.diff(velocity, axis=2) / np.diff(x)[:, None]).max()
            along_y = np.abs(np.diff(velocity, axis=1) / np.diff(y)[:, None, None]).max()
            self.cell = float(min(np.diff(x).min(), np.diff(y).min()))
            self.strain = float(max(along_x, along_y)) * self._tick
            self._grid = x, y, times, velocity.reshape(-1, 2)

    def current(self, points: Floats, seconds: float) -> Floats:
        """The water's velocity at rows of (x, y)."""
        return self._step(
            np.ascontiguousarray(points, float), np.zeros((len(points), 2)), float(seconds), 0.0, 0.0, 0.0
        )

    def carry(self, points: Floats, tick: int, oil: bool = False) -> Floats:
        """How far each point moves during a tick: with the current and, if it is `oil`, with the wind."""
        steps = min(max(ceil(self.strain / _MOST_STRAIN), 1), _MOST_STEPS)
        step, moved = self._tick / steps, np.zeros((len(points), 2))
        blown = self.blown * (oil / self._tick)
        for k in range(steps):
            moved += self._step(points, moved, tick * self._tick + (k + 0.5) * step, step / 2.0, *blown.tolist()) * step
        return moved

    def _step(self, points: Floats, moved: Floats, seconds: float, lead: float, u: float, v: float) -> Floats:
        """The velocity, plus (u, v), at the place that each point has reached `lead` seconds after it has `moved`."""
        share, velocities = sin(tau * seconds / self._period + self._phase), np.empty((len(points), 2))
        uniform = u + self._mean[0] + share * self._tide[0], v + self._mean[1] + share * self._tide[1]
        if self._grid:
            _midpoint(points, moved, seconds, lead, *uniform, *self._grid, velocities)
        else:
            velocities[:] = uniform
        return velocities


@inner
def _cell(axis: Floats, place: float) -> tuple[int, int, float]:
    """The nodes on either side of a place, and the share of the way from the first to the second."""
    low, high = 0, len(axis) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if axis[middle] <= place else (low, middle)
    return low, high, min(max((place - axis[low]) / (axis[high] - axis[low]), 0.0), 1.0) if high > low else 0.0


@inner
def _along_row(velocity: Floats, node: int, share: float) -> tuple[float, float]:
    (u, v), (next_u, next_v) = point(velocity, node), point(velocity, node + 1)
    return u + share * (next_u - u), v + share * (next_v - v)


@in_place
def _midpoint(
    points: Floats,
    moved: Floats,
    seconds: float,
    lead: float,
    uniform_u: float,
    uniform_v: float,
    x: Floats,
    y: Floats,
    times: Floats,
    velocity: Floats,
    out: Floats,
) -> None:
    earlier, later, lateness = _cell(times, seconds)
    for i in range(len(points)):
        (px, py), (dx, dy), u, v = point(points, i), point(moved, i), 0.0, 0.0
        for _stage in range(2):  # where it is, and then where that velocity takes it
            (column, _, right), (row, _, up) = _cell(x, px + dx + lead * u), _cell(y, py + dy + lead * v)
            u, v = uniform_u, uniform_v
            for time in range(earlier, later + 1):
                node, weight = (time * len(y) + row) * len(x) + column, 1.0 - lateness if time == earlier else lateness
                low, high = _along_row(velocity, node, right), _along_row(velocity, node + len(x), right)
                u, v = u + weight * (low[0] + up * (high[0] - low[0])), v + weight * (low[1] + up * (high[1] - low[1]))
        put(out, i, u, v)
