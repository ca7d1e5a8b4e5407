"""A recording's numbers for other programs, written in constant memory."""

import csv
import json
from itertools import count, repeat
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from swarm.protocol import Light
from swarm_lab.report.files import replacing
from world_server.errors import InputError
from world_server.physics.oil.spills import to_geometry
from world_server.records import recording

FORMAT = 1
_STATES = [light.name.lower() for light in Light]


def write_tables(folder: Path) -> tuple[Path, Path]:
    """`poses.csv` and `areas.csv`, with rows for every tick from 0."""
    messages = recording.read(folder, ("/scenario", "/tick"))
    next(messages)  # refuses a folder that is no run, before anything is written there
    paths = folder / "poses.csv", folder / "areas.csv"
    with (
        replacing(paths[0]) as poses_draft,
        replacing(paths[1]) as areas_draft,
        poses_draft.open("w", newline="", encoding="utf-8") as poses_file,
        areas_draft.open("w", newline="", encoding="utf-8") as areas_file,
    ):
        poses, areas = (csv.writer(file, lineterminator="\n") for file in (poses_file, areas_file))
        poses.writerow(["tick", "robot", "x", "y", "theta", "state", "skimming"])
        areas.writerow(["tick", "spill", "area", "perimeter", "lyapunov"])
        for _, row in messages:
            tick, states = repeat(row["tick"]), (_STATES[light] for light in row["lights"])
            poses.writerows(zip(tick, count(), *zip(*row["poses"], strict=True), states, row["skimming"]))
            areas.writerows(zip(tick, count(), row["areas"], row["perimeters"], row["lyapunov"]))
    return paths


def write_oil(folder: Path) -> Path:
    """`oil.geojson`: a feature for each spill as last recorded, in the arena's metres."""
    last = None
    for _, message in recording.read(folder, ("/oil",)):
        last = message
    if last is None:
        raise InputError(f"{folder}: the recording ends before its first tick")
    collection = {
        "type": "FeatureCollection",
        "format": FORMAT,
        "crs": {"type": "name", "properties": {"name": "metres"}},  # or readers would take it for degrees
        "features": [_feature(spill, last["tick"], rings) for spill, rings in enumerate(last["spills"])],
    }
    path = folder / "oil.geojson"
    with replacing(path) as draft:
        draft.write_text(json.dumps(collection) + "\n", encoding="utf-8")
    return path


def _feature(spill: int, tick: int, rings: list[Any]) -> dict[str, Any]:
    parts = shapely.get_parts(to_geometry([np.array(ring) for ring in rings]))
    oil = shapely.orient_polygons(shapely.MultiPolygon([part for part in parts if part.area > 0.0]))
    return {
        "type": "Feature",
        "properties": {"spill": spill, "tick": tick, "area": oil.area},
        "geometry": None if oil.is_empty else oil.__geo_interface__,
    }
