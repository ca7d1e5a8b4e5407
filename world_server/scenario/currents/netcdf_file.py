"""A current in NetCDF under the CF conventions, as ocean models publish it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from world_server.errors import InputError, did_you_mean
from world_server.jit import Floats
from world_server.scenario import units
from world_server.scenario.currents.grid import NAMES, Component, size_of

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_MAX_COORDINATES = 10_000_000  # a small compressed file can declare any number
_STANDARD_NAMES = [
    (f"{prefix}{u}", f"{prefix}{v}")
    for prefix in ("", "surface_", "surface_geostrophic_", "baroclinic_", "barotropic_")
    for u, v in (
        ("eastward_sea_water_velocity", "northward_sea_water_velocity"),
        ("sea_water_x_velocity", "sea_water_y_velocity"),
        ("x_sea_water_velocity", "y_sea_water_velocity"),
    )
]
# What marks a coordinate: its name, standard name, units or axis, in lower case.
_LONGITUDE = {"lon", "longitude", "nav_lon", "degrees_east", "degree_east", "degrees_e", "degree_e", "degreese"}
_LATITUDE = {"lat", "latitude", "nav_lat", "degrees_north", "degree_north", "degrees_n", "degree_n", "degreesn"}
_X, _Y, _TIME = {"x", "projection_x_coordinate"}, {"y", "projection_y_coordinate"}, {"t", "time"}


@contextmanager
def read_netcdf(
    data: bytes, variables: tuple[str, str] | None, on_the_globe: bool
) -> Iterator[tuple[Component, Component]]:
    """A file with both metres and degrees is read in degrees if the scenario lies `on_the_globe`."""
    try:
        import netCDF4
        import xarray
    except ImportError:
        raise InputError("reading NetCDF needs the netcdf extra: pip install 'spillswarm[netcdf]'") from None
    try:
        # From memory, so that the library opens no other file and no URL.
        with warnings.catch_warnings(action="ignore"), netCDF4.Dataset("current", memory=data) as file:
            if any(len(dimension) > _MAX_COORDINATES for dimension in file.dimensions.values()):
                raise InputError(f"has an axis longer than the limit of {_MAX_COORDINATES:,}")
            store = xarray.backends.NetCDF4DataStore(file)
            dataset = xarray.open_dataset(store, decode_times=False, decode_timedelta=False)
            u, v = (_component(dataset, name, on_the_globe) for name in _velocities(dataset, variables))
            yield u, v
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError, KeyError, IndexError, AttributeError) as error:
        raise InputError(f"damaged or unreadable NetCDF: {getattr(error, 'strerror', None) or error}") from None


def _velocities(dataset: Any, variables: tuple[str, str] | None) -> tuple[str, str]:
    names = list(map(str, dataset.data_vars))
    if variables:
        for name in variables:
            if name not in names:
                raise InputError(f"has no variable {name!r}; {did_you_mean(name, names)}")
        return variables
    standard = {str(dataset[name].attrs.get("standard_name")): name for name in reversed(names)}
    for known, pairs in ((standard, _STANDARD_NAMES), ({name.lower(): name for name in names}, NAMES)):
        for u, v in pairs:
            if u in known and v in known:
                return known[u], known[v]
    raise InputError(f"holds no sea water velocity; name two of {', '.join(names)[:200]} in water.current.variables")


def _coordinate(dataset: Any, array: Any, marks: set[str]) -> Any:
    for name, variable in [*array.coords.items(), *dataset.data_vars.items()]:
        labels = [name, *(variable.attrs.get(key) for key in ("standard_name", "units", "axis"))]
        dated = marks is _TIME and " since " in str(variable.attrs.get("units"))
        fits = 0 < variable.ndim <= 2 and set(variable.dims) <= set(array.dims)
        if fits and (dated or marks & {str(label).lower() for label in labels}):
            return variable
    return None


def _numbers(variable: Any, dimension: units.Dimension | None) -> Floats:
    if variable.size > _MAX_COORDINATES:
        raise InputError(f"{variable.name}: has more values than the limit of {_MAX_COORDINATES:,}")
    values = np.asarray(variable, float)
    if not np.isfinite(values).all():
        raise InputError(f"{variable.name}: some coordinates are missing")
    unit = str(variable.attrs.get("units", "")).partition(" since ")[0].strip()
    return values * size_of(unit, dimension, variable.name) if dimension and unit else values


def _component(dataset: Any, name: str, on_the_globe: bool) -> Component:
    array = dataset[name]
    lon, lat, x, y, time = (_coordinate(dataset, array, marks) for marks in (_LONGITUDE, _LATITUDE, _X, _Y, _TIME))
    has_metres = x is not None and y is not None and "units" in x.attrs
    degrees = (
        lon is not None and lat is not None and (on_the_globe or lon.ndim == 2 or not has_metres or lon.name == x.name)
    )
    x, y = (lon, lat) if degrees else (x, y)
    if x is None or y is None:
        raise InputError(f"{name}: has no coordinates of longitude and latitude, or of x and y")
    plane = x.dims if x.ndim == 2 else (*y.dims, *x.dims)
    if len(set(plane)) != 2 or (x.ndim == 2 and y.dims != plane) or min(array.sizes[each] for each in plane) < 2:
        raise InputError(f"{name}: is not on a grid of at least two rows and columns; a mesh must be regridded first")
    if "units" not in array.attrs:
        raise InputError(f'{name}: has no units; give it the attribute units = "m s-1"')
    steps = time.dims[:1] if time is not None and time.ndim == 1 else ()
    for other in [each for each in array.dims if each not in (*plane, *steps)]:  # depth: the layer nearest the surface
        array = array.isel({other: int(np.abs(_numbers(array[other], None)).argmin())})
    values = array.transpose(*steps, *plane) if steps else array.transpose(*plane)
    described = " ".join(str(array.attrs.get(key, "")) for key in ("standard_name", "long_name")).lower() + name
    return Component(
        _numbers(x, None if degrees else units.LENGTH),
        _numbers(y, None if degrees else units.LENGTH),
        degrees,
        _numbers(time, units.TIME) if steps else np.zeros(1),
        values,
        size_of(str(array.attrs["units"]), units.SPEED, name),
        along_grid=degrees
        and x.ndim == 2
        and not any(word in described for word in ("east", "north", "zonal", "meridional")),
    )
