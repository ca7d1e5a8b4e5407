"""From a coordinate system to longitude and latitude, and from there to metres with true areas."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from world_server.errors import InputError, require_extra

LONLAT, METRES = "lonlat", "metres"

_EQUATOR, _ECCENTRICITY = 6378137.0, 0.0818191908426215  # WGS 84
# NAD83 and ETRS89 lie within a metre or two of WGS 84, and only the shape is kept.
_LONLAT_NAMES = re.compile(r"lon[/ _-]?lat|wgs ?84|(.*[:/])?crs:?84|(.*epsg.*[:/])?(4326|4269|4258)")
_LOCAL_METRES = re.compile(r'(?s)(local_cs|engcrs)\[.*unit\["(m|metre|meter)"')

Transform = Callable[[np.ndarray], np.ndarray]


def plain_name(crs: str) -> str:
    """LONLAT or METRES for the systems that need no pyproj, and otherwise `crs` as it is."""
    name = crs.strip().lower()
    if name in (METRES, "meters", "m") or _LOCAL_METRES.match(name):
        return METRES
    return LONLAT if len(name) < 100 and _LONLAT_NAMES.fullmatch(name) else crs


def to_lonlat(crs: str) -> Transform:
    pyproj = require_extra("pyproj", "gis")
    try:
        transformer = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f'unknown coordinate system {crs[:60]!r}; set crs to "{LONLAT}", "{METRES}" or a code such as "EPSG:32633"'
        ) from None
    return lambda points: np.column_stack(transformer.transform(points[:, 0], points[:, 1]))


def unwrap(points: np.ndarray, near: float) -> np.ndarray:
    """Longitudes within 180° of `near`, so that a slick across the antimeridian stays in one piece."""
    return np.column_stack([points[:, 0] - 360.0 * np.round((points[:, 0] - near) / 360.0), points[:, 1]])


def in_words(longitude: float, latitude: float) -> str:
    east = (longitude + 180.0) % 360.0 - 180.0
    up, side = "S" if latitude < 0.0 else "N", "W" if east < 0.0 else "E"
    return f"latitude {abs(latitude):.4f}° {up}, longitude {abs(east):.4f}° {side}"


def equal_area(longitude: float, latitude: float) -> Transform:
    """Lambert's azimuthal equal-area projection of the ellipsoid about a point, with north along y."""
    pole, radius, middle, stretch = _sphere(latitude)

    def project(points: np.ndarray) -> np.ndarray:
        east = np.radians(points[:, 0] - longitude)
        north = np.arcsin(np.clip(_zone(np.radians(points[:, 1])) / pole, -1.0, 1.0))
        across = np.cos(north) * np.cos(east)
        scale = radius * np.sqrt(2.0 / (1.0 + np.sin(middle) * np.sin(north) + np.cos(middle) * across))
        x = scale * stretch * np.cos(north) * np.sin(east)
        y = scale / stretch * (np.cos(middle) * np.sin(north) - np.sin(middle) * across)
        return np.column_stack([x, y])

    return project


def from_equal_area(longitude: float, latitude: float) -> Transform:
    """The inverse of `equal_area`."""
    pole, radius, middle, stretch = _sphere(latitude)

    def unproject(points: np.ndarray) -> np.ndarray:
        x, y = points[:, 0] / (radius * stretch), points[:, 1] * stretch / radius
        chord = np.minimum(x * x + y * y, 4.0)  # squared, from the origin, on the unit sphere
        along, out = np.sqrt(1.0 - chord / 4.0), 1.0 - chord / 2.0
        east = np.arctan2(x * along, out * np.cos(middle) - y * along * np.sin(middle))
        north = sphere = np.arcsin(np.clip(out * np.sin(middle) + y * along * np.cos(middle), -1.0, 1.0))
        for _ in range(6):  # the two latitudes differ so little that each round gains two digits
            north = north + sphere - np.arcsin(np.clip(_zone(north) / pole, -1.0, 1.0))
        return np.column_stack([longitude + np.degrees(east), np.degrees(north)])

    return unproject


def _sphere(latitude: float) -> tuple[Any, Any, Any, Any]:
    """The sphere with the ellipsoid's area: the zone up to the pole, its radius, the latitude on it, and a stretch."""
    origin = np.radians(np.clip(latitude, -89.99, 89.99))
    pole = _zone(np.pi / 2.0)
    radius = _EQUATOR * np.sqrt(pole / 2.0)
    middle = np.arcsin(_zone(origin) / pole)
    # That sphere keeps areas but not shapes; the stretch restores them at the origin.
    parallel = _EQUATOR * np.cos(origin) / np.sqrt(1.0 - (_ECCENTRICITY * np.sin(origin)) ** 2)
    return pole, radius, middle, parallel / (radius * np.cos(middle))


def _zone(latitude: np.ndarray | float) -> np.ndarray:
    """The ellipsoid's area between the equator and a latitude, in units of π times its radius squared."""
    sine, e = np.sin(latitude), _ECCENTRICITY
    return (1.0 - e * e) * (sine / (1.0 - (e * sine) ** 2) + np.arctanh(e * sine) / e)
