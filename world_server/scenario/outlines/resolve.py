"""Turns the shapes that name files into shapes that hold their own coordinates, so no file is needed again."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from world_server.errors import InputError
from world_server.scenario.fields import LARGEST
from world_server.scenario.outlines import projection
from world_server.scenario.outlines.coordinates import read_polygons
from world_server.scenario.outlines.frames import Frame, georeference, position
from world_server.scenario.outlines.mending import cut_to, merge, pieces, repair
from world_server.scenario.outlines.projection import LONLAT, METRES
from world_server.scenario.paths import find_file
from world_server.scenario.shapes import File, MultiPolygon, Part, Spill
from world_server.scenario.text import note

_WIDEST_DEGREES = 90.0
_LAND_KEPT = 1.1  # of the arena's size, so that no cut edge lies within it


class Resolver:
    """With `together`, a file that sets no place of its own lies where it truly is beside the first one."""

    def __init__(self, arena: tuple[float, float], together: bool) -> None:
        self._arena, self._together = arena, together
        self._box = shapely.box(*np.divide(arena, -2.0), *np.divide(arena, 2.0))
        self._kept = shapely.transform(self._box, lambda points: points * _LAND_KEPT)
        self._frames: dict[str, Frame] = {}  # for LONLAT and for METRES

    def resolve(self, shape: Spill, land: bool = False) -> Spill:
        """Land may reach far beyond the arena, and is cut to it."""
        if not isinstance(shape, File):
            if self._together and LONLAT not in self._frames and (known := georeference([shape])):
                self._frames[LONLAT] = known
            return shape
        path = find_file(Path(shape.path))
        polygons, crs = read_polygons(path, shape)
        outline = merge(polygons, path.name)
        if shape.part is not None or not land:  # beside a mainland, a rock would pass for a sliver
            outline = shapely.MultiPolygon(_pick(pieces(outline), shape.part))
        if crs in self._frames and (shape.angle, shape.fit, shape.center) == (0.0, None, None):
            return self._in_frame(outline, self._frames[crs], shape, land)
        placed, drawn = self._alone(outline, crs, shape, land)
        if self._together:
            frame = Frame.of(placed, shapely.MultiPolygon(pieces(drawn)))
            self._frames.setdefault(crs, frame)
            whole = placed.outline()
            if land and whole.intersects(self._box) and not whole.covers(self._box):
                if self._kept.covers(whole):
                    return placed
                if crs == LONLAT and shape.center is None and shape.fit is None:
                    note(f"{path.name}: reaches beyond the arena, which is put at its middle, {position(placed)}")
                return self._in_frame(outline, frame, shape, land)
        if shape.fit is None:
            _check_true_size(placed, self._arena)
        return placed

    def _alone(self, drawn: shapely.Geometry, crs: str, shape: File, land: bool) -> tuple[MultiPolygon, Any]:
        """The shape at its true size, and the outline in metres. `fit` stays a key, so it can still be changed."""
        low, high = np.reshape(drawn.bounds, (2, 2))
        middle, origin = (low + high) / 2.0, None
        if crs == LONLAT:
            if (span := (high - low).max()) > _WIDEST_DEGREES:
                raise InputError(f'spans {span:.0f}° of the globe; if it is in metres, set crs = "{METRES}"')
            drawn = repair(shapely.transform(drawn, projection.equal_area(*middle)))
            origin = float(projection.unwrap(middle[None], 0.0)[0, 0]), float(middle[1])
        outline = drawn
        if np.abs(outline.bounds).max() > LARGEST:
            outline = repair(shapely.transform(outline, lambda points: points - middle))
        if not outline.area or np.abs(outline.bounds).max() > LARGEST:
            raise InputError(f"its size is not between nothing and {LARGEST:g} m")
        in_place = self._box.intersects(drawn) if land else self._box.covers(drawn)
        stays = crs == METRES and shape.fit is None and in_place
        center = shape.center or (None if stays else (0.0, 0.0))
        return _holding(outline, shape, origin=origin, center=center), drawn

    def _in_frame(self, outline: shapely.Geometry, frame: Frame, shape: File, land: bool) -> MultiPolygon:
        """With the keys that put it where the frame does."""
        near = outline
        if frame.origin:
            if land:  # the far side of the globe has no projection
                reach = shapely.transform(self._kept.segmentize(min(self._arena) / 10.0), frame.from_arena)
                near = shapely.union_all(cut_to(outline, reach.buffer(0.01 * reach.length).bounds))
            near = repair(shapely.transform(near, projection.equal_area(*frame.origin)))
        if land:
            near = near.intersection(shapely.transform(self._kept, frame.unplace))
        if not near.area or not shapely.transform(near, frame.place).intersects(self._box):
            raise InputError(_how_far(outline, frame, self._box))
        near = shapely.MultiPolygon(pieces(near))
        low, high = np.reshape(shapely.transform(near, frame.place).bounds, (2, 2))
        if not frame.origin:  # metres in the millions, as on a national grid, are past the schema's limit
            near = repair(shapely.transform(near, lambda points: points - near.centroid.coords[0]))
        fit = None if frame.scale == 1.0 else (high - low).max()
        return _holding(near, shape, origin=frame.origin, angle=frame.angle, fit=fit, center=tuple((low + high) / 2.0))


def _pick(parts: list[shapely.Polygon], chosen: int | tuple[int, ...] | None) -> list[shapely.Polygon]:
    if chosen is None:
        return parts
    numbers = sorted({chosen} if isinstance(chosen, int) else set(chosen))
    if numbers[-1] >= len(parts):
        raise InputError(f"has no part {numbers[-1]}; its parts run from 0, the largest, to {len(parts) - 1}")
    return [parts[number] for number in numbers]


def _holding(outline: shapely.Geometry, shape: File, **keys: Any) -> MultiPolygon:
    """The keys that a file shares with a multipolygon carry over."""
    shared = {key: getattr(shape, key) for key in MultiPolygon.model_fields.keys() & File.model_fields.keys()}
    parts = tuple(map(_part, pieces(outline)))
    return MultiPolygon.model_validate(shared | keys | {"shape": "multipolygon", "parts": parts})


def _part(polygon: shapely.Polygon) -> Part:
    shell, *holes = (shapely.get_coordinates(ring)[:-1].tolist() for ring in shapely.get_rings(polygon))
    return Part(points=shell, holes=tuple(holes))


def _how_far(outline: shapely.Geometry, frame: Frame, arena: shapely.Geometry) -> str:
    with np.errstate(all="ignore"):
        corners = frame.to_arena(shapely.get_coordinates(outline))
    metres = np.nanmin(shapely.distance(arena, shapely.points(corners))) / frame.scale
    far = f"{_figure(metres / 1000.0)} km" if metres >= 1000.0 else f"{_figure(metres)} m"
    message = f"lies {far} outside the arena"
    if frame.origin:
        here, there = frame.from_arena(np.zeros((1, 2)))[0], outline.envelope.centroid.coords[0]
        message += f": it is centred at {projection.in_words(*there)}, and the arena at {projection.in_words(*here)}"
    return f"{message}; to put it elsewhere, give it a center"


def _check_true_size(shape: MultiPolygon, arena: tuple[float, float]) -> None:
    size = np.ptp(np.reshape(shape.outline().bounds, (2, 2)), axis=0)
    if (size <= arena).all():
        return
    roomy = ", ".join(f"{float(f'{1.25 * side:.2g}'):.10g}" for side in np.maximum(size, np.divide(arena, 1.25)))
    ways = [f"set fit = {0.8 * min(arena):g} to scale it down", f"arena.size = [{roomy}] to keep its size"]
    if len(shape.parts) > 1:
        ways.append(f"part = 0 to take only the largest of its {len(shape.parts)} parts")
    read_as = f"read as longitude and latitude, centred at {position(shape)}, " if shape.origin else ""
    raise InputError(
        f"{read_as}it measures {_figure(size[0])} by {_figure(size[1])} m, "
        f"and the arena only {arena[0]:g} by {arena[1]:g} m; {', or '.join(ways)}"
    )


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100.0 else f"{value:.3g}"
