"""For GIS tools: `oil.geojson` with the oil that a run left, and `water.geojson` with what lay around it."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from swarm_lab.report.files import replacing
from world_server.errors import InputError
from world_server.physics.flow import Flow
from world_server.physics.oil.spills import to_geometry
from world_server.records import recording
from world_server.records.drawing import set_stage
from world_server.scenario.load import validated
from world_server.scenario.outlines.frames import Frame, georeference
from world_server.scenario.outlines.mending import cut_to, repair
from world_server.scenario.placement import land_of
from world_server.scenario.schema import Scenario

FORMAT = 1
# A reader takes GeoJSON for degrees unless it can parse the name. GDAL, and so QGIS, parses this one.
_ARENA = 'LOCAL_CS["arena",LOCAL_DATUM["arena",32767],UNIT["metre",1],AXIS["x",EAST],AXIS["y",NORTH]]'


def write_oil(folder: Path) -> Path:
    """A feature for each spill as last recorded: on the globe if the scenario has a place there, else in metres."""
    scenario, oil, shared = _last_of(folder)
    features = [
        _oil({"spill": i, "tick": oil["tick"]}, rings, georeference(scenario.spills[i : i + 1]) or shared)
        for i, rings in enumerate(oil["spills"])
    ]
    return _write(folder / "oil.geojson", features, shared)


def write_water(folder: Path) -> list[Path]:
    """The land, the current and the beached oil at the same tick and in the same coordinates, if there are any."""
    scenario, oil, frame = _last_of(folder)
    shapes: list[tuple[dict[str, Any], shapely.Geometry]] = []
    if scenario.islands:
        shapes.append(({"kind": "land"}, _polygons([land_of(scenario)])))
    if (grid := set_stage(scenario, [])["flow"]) and grid["places"]:
        places = np.array(grid["places"])
        velocities = Flow(scenario).current(places, oil["tick"] * scenario.tick)
        tips = places + velocities * 0.7 * grid["step"] / grid["top_speed"]
        for (u, v), *ends in zip(velocities.tolist(), places, tips, strict=True):
            shapes.append(({"kind": "current", "u": u, "v": v}, shapely.LineString(ends)))
    shapes += [({"kind": "beached", "volume": volume}, shapely.Point(x, y)) for x, y, volume in oil.get("beached", ())]
    features = [_feature(properties | {"tick": oil["tick"]}, shape, frame) for properties, shape in shapes]
    return [_write(folder / "water.geojson", features, frame)] if features else []


def _last_of(folder: Path) -> tuple[Scenario, dict[str, Any], Frame | None]:
    messages = dict(recording.read(folder, ("/scenario", "/oil")))  # the last of each
    if "/oil" not in messages:
        raise InputError(f"{folder}: the recording ends before its first tick")
    scenario = validated(messages["/scenario"]["scenario"], str(folder))
    return scenario, messages["/oil"], georeference([*scenario.spills, *(scenario.islands or ())])


def _write(path: Path, features: list[dict[str, Any]], frame: Frame | None) -> Path:
    crs = {} if frame else {"crs": {"type": "name", "properties": {"name": _ARENA}}}
    collection = {"type": "FeatureCollection", "format": FORMAT, **crs, "features": features}
    with replacing(path) as draft:
        draft.write_text(json.dumps(collection) + "\n", encoding="utf-8")
    return path


def _oil(properties: dict[str, Any], rings: list[Any], frame: Frame | None) -> dict[str, Any]:
    oil = _polygons([to_geometry([np.array(ring) for ring in rings])])
    areas = {"area": oil.area} | ({"true_area": oil.area / frame.scale**2} if frame else {})
    return _feature(properties | areas, oil, frame)


def _feature(properties: dict[str, Any], shape: shapely.Geometry, frame: Frame | None) -> dict[str, Any]:
    if frame:
        shape = shapely.transform(shape, frame.from_arena)
        if isinstance(shape, shapely.MultiPolygon):  # RFC 7946 has it cut in two where it crosses the antimeridian
            shape = _polygons(cut_to(repair(shape), (-180.0, -90.0, 180.0, 90.0)))
        else:
            shape = translate(shape, -360.0 * round(shape.bounds[0] / 360.0))
    geometry = None if shape.is_empty else shapely.orient_polygons(shape).__geo_interface__
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _polygons(geometries: list[shapely.Geometry]) -> shapely.MultiPolygon:
    return shapely.MultiPolygon([part for part in shapely.get_parts(geometries) if part.area > 0.0])
