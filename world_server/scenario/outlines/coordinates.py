"""Settles which coordinate system an outline file is in, and gives its polygons in degrees or in metres."""

from pathlib import Path

import numpy as np
import shapely

from world_server.errors import InputError
from world_server.scenario.outlines import projection
from world_server.scenario.outlines.formats import read_layers
from world_server.scenario.outlines.layers import Layer
from world_server.scenario.outlines.projection import LONLAT, METRES
from world_server.scenario.shapes import File
from world_server.scenario.text import note

_SLICK_DEGREES = 5.0  # 550 km: few slicks are longer, and few lie this near to 0°N 0°E


def read_polygons(path: Path, shape: File) -> tuple[list[shapely.Polygon], str]:
    """The file's polygons, all in LONLAT or all in METRES."""
    layers = read_layers(path)
    polygons: list[shapely.Polygon] = []
    systems = set()
    for layer in layers:
        shells = [rings for rings in layer.polygons if rings and len(rings[0]) >= 3]
        if not shells:
            continue
        points = np.concatenate([ring for rings in shells for ring in rings])
        if not (np.abs(points) < 1e15).all():
            raise InputError(f"holds the coordinate {points[~(np.abs(points) < 1e15)][0]:g}")
        found = [shapely.Polygon(rings[0], [hole for hole in rings[1:] if len(hole) >= 3]) for rings in shells]
        crs = projection.plain_name(shape.crs or layer.crs or _assume(layer, points, path.name, shape))
        if crs not in (LONLAT, METRES):
            found = list(shapely.transform(found, projection.to_lonlat(crs)))
            points = shapely.get_coordinates(found)
        if crs != METRES and not _on_the_globe(points):
            raise InputError(_off_the_globe(points, crs))
        polygons += found
        systems.add(METRES if crs == METRES else LONLAT)
    if not polygons:
        raise InputError("holds no polygon; points and lines enclose no oil")
    if len(systems) > 1:
        raise InputError("only some of its layers say where on the globe they lie; set crs")
    if skipped := sum(len(layer.polygons) for layer in layers) - len(polygons):
        note(f"{path.name}: left out {skipped} of its shapes, which are points, lines, empty or unreadable")
    if systems == {LONLAT}:
        near = polygons[0].exterior.coords[0][0]
        joined = shapely.transform(polygons, lambda points: projection.unwrap(points, near))
        if np.ptp(shapely.get_coordinates(joined)[:, 0]) < 180.0:  # a map of the world would tear elsewhere
            polygons = list(joined)
    return polygons, systems.pop()


def _assume(layer: Layer, points: np.ndarray, name: str, shape: File) -> str:
    """The system of a file that declares none."""
    if layer.usually_lonlat and (shape.fit is None or _on_the_globe(points) or _swapped(points)):
        return LONLAT
    if _on_the_globe(points) and _slick_like(points):
        note(f'{name}: declares no coordinate system, and is read as longitude and latitude (crs = "{LONLAT}")')
        return LONLAT
    note(f'{name}: declares no coordinate system, and is read as metres (crs = "{METRES}")')
    return METRES


def _on_the_globe(points: np.ndarray) -> bool:
    return bool((np.abs(points) <= (360.0, 90.0)).all())


def _slick_like(points: np.ndarray) -> bool:
    span = np.ptp(projection.unwrap(points, points[0, 0]), axis=0).max()
    return bool(span <= _SLICK_DEGREES < np.abs(points).max())


def _swapped(points: np.ndarray) -> bool:
    return _on_the_globe(points[:, ::-1]) and _slick_like(points[:, ::-1])


def _off_the_globe(points: np.ndarray, crs: str) -> str:
    if crs != LONLAT:
        return f"its coordinates lie outside the system {crs[:60]!r}"
    x, y = points[(np.abs(points) > (360.0, 90.0)).any(axis=1)][0]
    hint = "longitude comes first" if _swapped(points) else f'set crs to "{METRES}" or a code such as "EPSG:32633"'
    return f"({x:g}, {y:g}) is no longitude and latitude; {hint}"
