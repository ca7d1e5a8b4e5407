"""Quantities with units, wherever they are typed."""

import math
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from outline_files import refusal, write

from swarm_lab.sweep.grid import parse_axes
from world_server.errors import InputError
from world_server.faults.kinds import KINDS
from world_server.scenario import units
from world_server.scenario.load import load, parse_fault, parse_setting, to_toml
from world_server.scenario.overrides import without_unit
from world_server.scenario.schema import Scenario
from world_server.scenario.units import quantity
from world_server.scenario.water import Current, Water

SAME = [
    (units.LENGTH, 0.13, ["13cm", "130 mm", "0.13 m", "1.3e5 µm", "130000um", "13 Centimeters", " 13\u00a0CM "]),
    (units.LENGTH, -1852.0, ["-1 nmi", "−1.852km", "-1 nautical mile"]),
    (units.LENGTH, 0.9144, ["3 ft", "36in", "1 yard"]),
    (units.TIME, 0.2, ["200ms", "200 msec", ".2s", "0.2 seconds", "2e-1", "0.2"]),
    (units.TIME, 5400.0, ["90min", "1.5 h", "90 mins", "1.5 hours", "0.0625 days"]),
    (units.SPEED, 0.01, ["1cm/s", "0.036 km/h", "0.6 m/min", "0.01 m s-1", "10 mm per second"]),
    (units.SPEED, 9.26, ["18 kn", "18 knots", "33.336kph"]),
    (units.ACCELERATION, 0.05, ["5 cm/s²", "0.05m/s^2", "0.05 m/s/s", "50 mm/s2", "0.05 m·s⁻²"]),
    (units.ANGLE, math.pi / 2, ["90°", "90 deg", "90º", "0.25 rev", "90 degrees"]),
    (units.TURN_RATE, math.pi, ["180°/s", "180 deg/s", "30 rpm"]),
    (units.VOLUME, 0.5, ["500 L", "0.5 m³", "500 litres"]),
    (units.AREA, 2e4, ["2 ha", "0.02 km²"]),
    (units.BYTE_RATE, 1200.0, ["9.6kbps", "9600 bit/s", "1.2 kB/s", "9.6 kb/s", "1200 bytes/s", "1200 Bps"]),
    (units.BIT_RATE, 250e3, ["250 kbit/s", "0.25 Mbps", "31.25 kB/s", "250 Kbps", "250000 bps"]),
    (units.SHARE, 0.07, ["7%", "7 %", "7 percent", "70‰"]),
]
# Keys that take a plain number: a count, an exponent and a density.
PLAIN = {"length", "path_loss_exponent", "oil_density"}


@pytest.mark.parametrize(("dimension", "number", "spellings"), SAME)
def test_a_unit_gives_the_very_float_of_the_bare_number(dimension, number, spellings):
    assert [quantity(text, dimension) for text in spellings] == [number] * len(spellings)


@pytest.mark.parametrize(
    ("text", "dimension", "cause"),
    [
        ("2m", units.TIME, "'2m' is a length, not a time, which takes s, ms, min, h"),
        ("5 Hz", units.TIME, "is a frequency, not a time"),
        ("3 m", units.SPEED, "is a length, not a speed"),
        ("30%", units.ANGLE, "is a share, not an angle"),
        ("30 deg", units.SHARE, "is an angle, not a share"),
        ("2 nm", units.LENGTH, "no known unit"),  # nanometres to some, nautical miles to others
        ("20 ticks", units.TIME, "no known unit; a time takes s"),
        ("0,5 s", units.TIME, "write decimals with a point"),
        ("1e999 km", units.LENGTH, "too large"),
        ("nan", units.TIME, "finite"),
        (True, units.TIME, "must be a time"),
    ],
)
def test_a_wrong_quantity_is_refused(text, dimension, cause):
    assert cause in refusal(quantity, text, dimension)


@given(st.text("0123456789.,e-+ /^*²%°mskhBb", max_size=10), st.sampled_from([row[0] for row in SAME]))
def test_any_text_is_a_finite_number_or_is_refused(text, dimension):
    try:
        assert math.isfinite(quantity(text, dimension))
    except InputError as error:
        assert str(error)


def test_every_real_number_in_the_schema_has_a_dimension():
    sections = {name: type(field.default) for name, field in Scenario.model_fields.items()}
    sections |= {"water": Water, "water.current": Current}
    tables = {"": Scenario} | {f"{name}.": table for name, table in (sections | KINDS).items()}
    samples = [f"{size} {row[0].units[0]}" for row in SAME for size in (0.5, 2)] + ["1 dB", "1 dBm"]
    for prefix, table in tables.items():
        for name, field in getattr(table, "model_fields", {}).items():
            if name not in PLAIN and isinstance(field.default, float):
                assert any(without_unit(prefix + name, text) != text for text in samples), prefix + name


def test_a_file_a_setting_and_a_fault_take_units(tmp_path):
    bare = """
        tick = 0.25\narena.size = [2, 3]\nrobots = {count = 2, max_speed = 0.02, reach = 0.07}
        spills = [{center = [0.1, -0.2], radius = 0.3, drift = [0.001, 0]}]
        faults = [{kind = "delay", seconds = 0.2, start = 90, fraction = 0.5}]
    """
    with_units = """
        tick = "250 ms"\narena.size = ["200 cm", 3]\nrobots = {count = 2, max_speed = "2 cm/s"}
        spills = [{radius = "300 mm"}]
    """
    typed = ["robots.reach=7cm", "spills.0.center=[10cm, -20 cm]", "spills.0.drift=(1 mm/s, .0)"]
    fault = "delay seconds=200 ms start=1.5min fraction=50%"
    converted = load(write(tmp_path / "a.toml", with_units), dict(map(parse_setting, typed)), [fault])
    assert to_toml(converted) == to_toml(load(write(tmp_path / "b.toml", bare)))


def test_quantities_in_a_table_need_no_quotes_and_text_is_left_alone():
    _, spills = parse_setting('spills=[{path="a, 2 m.kml", fit=2km, angle=1e-1}]')
    assert spills == [{"path": "a, 2 m.kml", "fit": "2km", "angle": 0.1}]
    assert load("quick", dict([parse_setting("params.wait=200ms")])).params == {"wait": "200ms"}


def test_the_bounds_apply_after_conversion():
    assert "rate: must be at most 1, not 1.3" in refusal(parse_fault, "loss rate=130%")
    assert load("quick", {"robots.field_of_view": "180°"}).robots.field_of_view == math.pi


def test_a_sweep_varies_numbers():
    typed = ["delay.seconds=100ms,0.5,1 s", "faults.0.duration=1min", "spills.0.center.1=5cm", "params.a=1s", "name=1s"]
    assert list(parse_axes(typed).values()) == [[0.1, 0.5, 1.0], [60.0], [0.05], ["1s"], ["1s"]]
    assert parse_axes(["tick=2cm"]) == {"tick": ["2cm"]}  # for loading to refuse
    assert "listed twice" in refusal(parse_axes, ["tick=0.2,200ms"])
    assert "write 1000" in refusal(parse_axes, ["max_ticks=1,000"])


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("max_ticks=1,000", "write 1000, with no separator between the thousands$"),
        ("max_ticks=12,500", "write 12500, with no separator"),
        ("max_ticks=1 000 000", "write 1000000, with no separator"),
        ("tick=1,500", "write 1500 with no comma or, if the comma marks decimals, 1.500"),
        ("tick=0,125", "write decimals with a point"),
    ],
)
def test_a_hint_about_a_comma_keeps_the_number_that_was_meant(tmp_path, line, hint):
    assert re.search(hint, refusal(load, "quick", dict([parse_setting(line)])))
    assert re.search(hint, refusal(load, write(tmp_path / "a.toml", line)))


def test_no_hint_says_to_drop_a_unit(tmp_path):
    assert refusal(load, "quick", {"max_ticks": "60 s"}).endswith("it counts ticks, so divide a time by `tick`")
    for line in ("tick = 200ms", "arena.size = [2 km, 2 km]", "robots.reach = 90µm"):
        assert "put a number with a unit in quotes" in refusal(load, write(tmp_path / "a.toml", line))


def test_the_manual_lists_only_units_that_are_read():
    manual = (Path(__file__).parents[3] / "docs" / "scenarios.md").read_text("utf-8")
    rows = re.findall(
        r"(?m)^\| ([A-Z][\w ]+) \|.*\| (.*`.*) \|$", manual.partition("## Units")[2].partition("\n## ")[0]
    )
    assert len(rows) >= 9
    for name, listed in rows:
        dimension = getattr(units, name.upper().replace("DATA", "BIT").replace(" ", "_"))
        assert all(quantity(f"1 {unit}", dimension) > 0.0 for unit in re.findall("`(.*?)`", listed))
