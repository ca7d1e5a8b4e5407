"""docs/scenarios.md against the code: its key tables, its limits and its examples."""

import json
import re
from pathlib import Path

import pytest
from outline_files import refusal, write

from world_server.scenario import fields, limits
from world_server.scenario.descriptions import descriptions
from world_server.scenario.load import load
from world_server.scenario.schema import Scenario, Team
from world_server.scenario.shapes import SHAPES, Spill
from world_server.scenario.water import Current, Water

MANUAL = Path(__file__).parents[2] / "docs" / "scenarios.md"
SECTIONS = {name: type(field.default) for name, field in Scenario.model_fields.items()}
TABLES = {
    "Top level": Scenario,
    **{f"`[{name}]`": model for name, model in SECTIONS.items() if issubclass(model, fields.Settings)},
    "`[water]`": Water,
    "`[water.current]`": Current,
    "`[[teams]]`": Team,
    "`[[spills]]`": Spill,
    **{f'`shape = "{name}"`': model for name, model in SHAPES.items()},
}


def key_table(model):
    """Keys that are tables of their own, or that every shape has, are listed elsewhere."""
    rows = ["| Key | Default | Meaning |", "|---|---|---|"]
    for name, field in model.model_fields.items():
        if model is Scenario and (isinstance(field.default, fields.Settings | tuple) or name in ("islands", "water")):
            continue
        if name == "shape" or (name in Spill.model_fields and model is not Spill):
            continue
        default = (
            "required" if field.is_required() else "" if field.default is None else f"`{json.dumps(field.default)}`"
        )
        rows.append(f"| `{name}` | {default} | {' '.join(descriptions(model)[name].split())} |")
    return "\n".join(rows) + "\n"


def section(heading):
    return re.split(r"(?m)^#+ ", MANUAL.read_text(encoding="utf-8").partition(f"# {heading}\n")[2])[0]


@pytest.mark.parametrize("heading", TABLES)
def test_the_key_tables_are_the_models(heading):
    listed = "".join(re.findall(r"(?m)^\|.*\n", section(heading)))
    assert listed == key_table(TABLES[heading]), f"under {heading}, the manual needs:\n{key_table(TABLES[heading])}"


def test_the_stated_limits_are_the_real_ones():
    rows = dict(re.findall(r"(?m)^\| (.*?) \| (.*?) \|$", section("Limits")))
    assert {what: rows[what] for what in STATED} == STATED


STATED = {
    "Robots": f"{limits.MAX_ROBOTS:,}",
    "Spills": f"{limits.MAX_SPILLS:,}",
    "Faults": f"{limits.MAX_FAULTS:,}",
    "Vertices, in one outline file and in a scenario": f"{limits.MAX_VERTICES:,}",
    "Crossings of an outline's edges": f"{limits.MAX_CROSSINGS:,}",
    "Size of a file, with its sidecars or unpacked": f"{limits.MAX_FILE_BYTES // 10**6} MB",
    "Islands": f"{limits.MAX_SPILLS:,}",
    "Nodes × times of a current, over the arena and the run": f"{limits.MAX_GRID_VALUES:,}",
    "Levels of nesting": f"{limits.MAX_NESTING}",
    "Robots in range at the start, summed over all robots": f"{limits.MAX_PAIRS:,}",
    "Robots × vertices": f"{limits.MAX_SIGHTINGS:,}",
    "Robots × ticks for which `delay` and `bandwidth` faults hold a message": f"{limits.MAX_HELD:,}",
    "Any length, speed or time": f"{fields.LARGEST:,.0f}",
}


def test_the_examples_load_and_the_quoted_error_is_the_real_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    manual = MANUAL.read_text(encoding="utf-8")
    *examples, mistaken = re.findall(r"(?s)```toml\n(.*?)```", manual)
    assert examples
    for example in examples:
        assert load(write(Path("mine.toml"), example)).spills
    assert f"error: {refusal(load, write(Path('mine.toml'), mistaken))}\n```" in manual


def test_the_examples_of_land_and_water_load(tmp_path):
    cove, current = re.findall(r"(?s)```toml\n(.*?)```", MANUAL.with_name("water.md").read_text(encoding="utf-8"))
    assert load(write(tmp_path / "cove.toml", cove)).open_water()
    assert load(write(tmp_path / "current.toml", current)).water.field().top_speed() == 0.002
