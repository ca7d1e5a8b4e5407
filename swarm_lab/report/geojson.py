"""`oil.geojson`: the oil that a run left, for GIS tools."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from swarm_lab.report.files import replacing
from world_server.errors import InputError
from world_server.physics.oil.spills import to_geometry
from world_server.records import recording
from world_server.scenario.load import validated
from world_server.scenario.outlines.frames import Frame, georeference
from world_server.scenario.outlines.mending import cut_to, repair

FORMAT = 1
# A reader takes GeoJSON for degrees unless it can parse the name. GDAL, and so QGIS, parses this one.
_ARENA = 'LOCAL_CS["arena",LOCAL_DATUM["arena",32767],UNIT["metre",1],AXIS["x",EAST],AXIS["y",NORTH]]'


def write_oil(folder: Path) -> Path:
    """A feature for each spill as last recorded: on the globe if the scenario has a place there, else in metres."""
    messages = dict(recording.read(folder, ("/scenario", "/oil")))  # the last of each
    if "/oil" not in messages:
        raise InputError(f"{folder}: the recording ends before its first tick")
    scenario, oil = validated(messages["/scenario"]["scenario"], str(folder)), messages["/oil"]
    shared = georeference([*scenario.spills, *(scenario.islands or ())])
    features = [
        _feature({"spill": i, "tick": oil["tick"]}, rings, georeference(scenario.spills[i : i + 1]) or shared)
        for i, rings in enumerate(oil["spills"])
    ]
    crs = {} if shared else {"crs": {"type": "name", "properties": {"name": _ARENA}}}
    collection = {"type": "FeatureCollection", "format": FORMAT, **crs, "features": features}
    path = folder / "oil.geojson"
    with replacing(path) as draft:
        draft.write_text(json.dumps(collection) + "\n", encoding="utf-8")
    return path


def _feature(properties: dict[str, Any], rings: list[Any], frame: Frame | None) -> dict[str, Any]:
    oil = _polygons([to_geometry([np.array(ring) for ring in rings])])
    properties["area"] = oil.area
    if frame:
        properties["true_area"] = oil.area / frame.scale**2
        # RFC 7946 has a shape cut in two where it crosses the antimeridian.
        oil = _polygons(cut_to(repair(shapely.transform(oil, frame.from_arena)), (-180.0, -90.0, 180.0, 90.0)))
    geometry = None if oil.is_empty else shapely.orient_polygons(oil).__geo_interface__
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _polygons(geometries: list[shapely.Geometry]) -> shapely.MultiPolygon:
    return shapely.MultiPolygon([part for part in shapely.get_parts(geometries) if part.area > 0.0])
