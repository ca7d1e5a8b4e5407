"""Turns a spill that names a file into one that holds its own coordinates, so the file is never needed again."""

from pathlib import Path

import numpy as np
import shapely

from world_server.errors import InputError
from world_server.scenario.fields import LARGEST
from world_server.scenario.outlines import projection
from world_server.scenario.outlines.formats import Layer, read_layers
from world_server.scenario.outlines.mending import check_tangle, close_cracks, pieces, repair, why_invalid
from world_server.scenario.outlines.projection import LONLAT, METRES
from world_server.scenario.paths import find_file
from world_server.scenario.shapes import File, MultiPolygon, Part
from world_server.scenario.text import note

_SLICK_DEGREES = 5.0  # 550 km: few slicks are longer, and few lie this near to 0°N 0°E
_WIDEST_DEGREES = 90.0


def resolve(spill: File, arena: tuple[float, float]) -> MultiPolygon:
    """The outline in metres at its true size. `fit` stays a key, so that it can still be changed."""
    path = find_file(Path(spill.path))
    polygons, crs = _read(path, spill)
    parts = _pick(_merge(polygons, path.name), spill.part)
    outline = shapely.MultiPolygon(parts)
    low, high = np.reshape(outline.bounds, (2, 2))
    if crs == LONLAT:
        if (high - low).max() > _WIDEST_DEGREES:
            raise InputError(f'spans {(high - low).max():.0f}° of the globe; if it is in metres, set crs = "{METRES}"')
        outline = repair(shapely.transform(outline, projection.equal_area(*(low + high) / 2.0)))
    if np.abs(outline.bounds).max() > LARGEST:
        outline = repair(shapely.transform(outline, lambda points: points - (low + high) / 2.0))
    if not outline.area or np.abs(outline.bounds).max() > LARGEST:
        raise InputError(f"its size is not between nothing and {LARGEST:g} m")
    stays = crs == METRES and spill.fit is None and (np.abs([low, high]) <= np.divide(arena, 2.0)).all()
    resolved = MultiPolygon(
        parts=tuple(map(_part, pieces(outline))),
        center=spill.center or (None if stays else (0.0, 0.0)),
        fit=spill.fit,
        angle=spill.angle,
        drift=spill.drift,
    )
    if spill.fit is None:
        _check_true_size(resolved, arena, crs)
    return resolved


def _read(path: Path, spill: File) -> tuple[list[shapely.Polygon], str]:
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
        crs = projection.plain_name(spill.crs or layer.crs or _assume(layer, points, path.name, spill))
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
        note(f"{path.name}: left out {skipped} of its shapes, which are points, lines or empty")
    if systems == {LONLAT}:
        near = polygons[0].exterior.coords[0][0]
        polygons = list(shapely.transform(polygons, lambda points: projection.unwrap(points, near)))
    return polygons, systems.pop()


def _assume(layer: Layer, points: np.ndarray, name: str, spill: File) -> str:
    """The system of a file that declares none."""
    if layer.usually_lonlat and (spill.fit is None or _on_the_globe(points) or _swapped(points)):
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


def _merge(polygons: list[shapely.Polygon], name: str) -> list[shapely.Polygon]:
    check_tangle(polygons)
    if broken := [polygon for polygon in polygons if not polygon.is_valid]:
        note(f"{name}: repaired {len(broken)} of its {len(polygons)} polygons ({why_invalid(broken[0])})")
    valid = list(map(repair, polygons))
    whole = shapely.union_all(valid)
    if not whole.area:
        raise InputError("its polygons enclose no area")
    if (overlap := 1.0 - whole.area / shapely.area(valid).sum()) > 1e-6:
        note(f"{name}: merged polygons that overlap, by {100.0 * overlap:.2g}% of their area")
    return pieces(close_cracks(whole) if len(polygons) > 1 else whole)


def _pick(parts: list[shapely.Polygon], chosen: int | tuple[int, ...] | None) -> list[shapely.Polygon]:
    if chosen is None:
        return parts
    numbers = sorted({chosen} if isinstance(chosen, int) else set(chosen))
    if numbers[-1] >= len(parts):
        raise InputError(f"has no part {numbers[-1]}; its parts run from 0, the largest, to {len(parts) - 1}")
    return [parts[number] for number in numbers]


def _part(polygon: shapely.Polygon) -> Part:
    shell, *holes = (shapely.get_coordinates(ring)[:-1].tolist() for ring in shapely.get_rings(polygon))
    return Part(points=shell, holes=tuple(holes))


def _check_true_size(spill: MultiPolygon, arena: tuple[float, float], crs: str) -> None:
    size = np.ptp(np.reshape(spill.outline().bounds, (2, 2)), axis=0)
    if (size <= arena).all():
        return
    roomy = ", ".join(f"{float(f'{1.25 * side:.2g}'):.10g}" for side in np.maximum(size, np.divide(arena, 1.25)))
    ways = [f"set fit = {0.8 * min(arena):g} to scale it down", f"arena.size = [{roomy}] to keep its size"]
    if len(spill.parts) > 1:
        ways.append(f"part = 0 to take only the largest of its {len(spill.parts)} parts")
    width, height = (f"{side:,.0f}" if side >= 100.0 else f"{side:.3g}" for side in size)
    raise InputError(
        f"{'read as longitude and latitude, ' if crs == LONLAT else ''}it measures {width} by {height} m, "
        f"and the arena only {arena[0]:g} by {arena[1]:g} m; {', or '.join(ways)}"
    )
