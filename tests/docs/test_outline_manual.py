"""The examples of docs/outlines.md."""

import re
from pathlib import Path

import shapely
from outline_files import SLICK, geojson, write

from world_server.scenario.load import load

MANUAL = Path(__file__).parents[2] / "docs" / "outlines.md"


def test_the_examples_load(tmp_path):
    write(tmp_path / "slick.geojson", geojson(SLICK))
    write(tmp_path / "coast.geojson", geojson(shapely.box(4.11, 60.0, 6.0, 62.0)))
    examples = re.findall(r"(?s)```toml\n(.*?)```", MANUAL.read_text(encoding="utf-8"))
    scenarios = [load(write(tmp_path / "mine.toml", example)) for example in examples]
    assert len(scenarios) == 3 and all(scenario.spills for scenario in scenarios)
    west, _, east, _ = scenarios[-1].islands[0].outline().bounds
    assert 3300 < west < 3500 and 4000 < east < 4500
