"""One component of a current as a file gives it, and where points lie among its nodes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from world_server.errors import InputError
from world_server.jit import Floats
from world_server.scenario import units

Complex = NDArray[np.complex128]

# The usual names of the two components, in lower case, in order of preference.
NAMES = (
    ("uo", "vo"),
    ("water_u", "water_v"),
    ("u_eastward", "v_northward"),
    ("u", "v"),
    ("utotal", "vtotal"),
    ("ssu", "ssv"),
    ("u_velocity", "v_velocity"),
    ("vx", "vy"),
)


class Component(NamedTuple):
    """`x` and `y` are the two axes or, for a curvilinear grid, have a value for each row and column."""

    x: Floats
    y: Floats
    degrees: bool  # whether those are longitude and latitude
    times: Floats
    values: Any  # by time, if it has that axis, then row and column; read only when sliced
    unit: float  # in metres a second
    along_grid: bool = False  # and not east or north


def size_of(unit: str, dimension: units.Dimension, name: str) -> float:
    try:
        return units.quantity(f"1 {unit}", dimension)
    except InputError:
        raise InputError(f"{name}: unknown units {unit[:40]!r} for {dimension.name}") from None


def locate(component: Component, points: Complex) -> tuple[Floats, Floats]:
    """The fractional column and row of each point, which lie off the grid if it does."""
    x, y = component.x, component.y
    if component.degrees:  # -180 to 180 or 0 to 360, and perhaps across the seam
        x = np.unwrap(x, period=360.0)
        x = x - 360.0 * np.round((x[..., :1] - x.flat[0]) / 360.0)
        middle = (x.min() + x.max()) / 2.0
        points = points - 360.0 * np.round((points.real - middle) / 360.0)
    if x.ndim == 1:
        return _along(x, points.real), _along(y, points.imag)
    nodes = x + 1j * y
    first = np.unravel_index(np.abs(nodes - points.mean()).argmin(), nodes.shape)
    row, column = (np.full(points.shape, float(index)) for index in first)
    for _ in range(20):  # Newton's method
        miss, (across, up) = points - blend(nodes, column, row), directions(nodes, column, row)
        with np.errstate(all="ignore"):
            area = (across.conj() * up).imag
            column = np.nan_to_num(column + (miss.conj() * up).imag / area, nan=-1.0).clip(-1.0, x.shape[1])
            row = np.nan_to_num(row + (across.conj() * miss).imag / area, nan=-1.0).clip(-1.0, x.shape[0])
    return column, row


def directions(nodes: Complex, column: Floats, row: Floats) -> tuple[Complex, Complex]:
    """The step from one column to the next, and from one row to the next."""
    here = blend(nodes, column, row)
    return (blend(nodes, column + 1e-3, row) - here) * 1e3, (blend(nodes, column, row + 1e-3) - here) * 1e3


def blend(values: NDArray[Any], column: Floats, row: Floats) -> NDArray[Any]:
    """Bilinear, over the last two axes."""
    i, j = column.astype(int).clip(0, values.shape[-1] - 2), row.astype(int).clip(0, values.shape[-2] - 2)
    right, up = column - i, row - j
    low, high = (values[..., k, i] * (1.0 - right) + values[..., k, i + 1] * right for k in (j, j + 1))
    return low * (1.0 - up) + high * up


def _along(axis: Floats, places: Floats) -> Floats:
    sign = 1.0 if axis[-1] > axis[0] else -1.0
    axis, places = sign * axis, sign * places
    if not (np.diff(axis) > 0.0).all():
        raise InputError("the grid's coordinates must rise, or fall, from each to the next")
    cell = (axis.searchsorted(places) - 1).clip(0, len(axis) - 2)
    return cell + (places - axis[cell]) / (axis[cell + 1] - axis[cell])
