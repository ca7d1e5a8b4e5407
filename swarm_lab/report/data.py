"""A recording's numbers for other programs, written in constant memory."""

import csv
from itertools import count, repeat
from pathlib import Path

from swarm.protocol import Light
from swarm_lab.report.files import replacing
from world_server.records import recording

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
