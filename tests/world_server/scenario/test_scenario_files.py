"""Scenario files, settings and faults as people write them, and the message for each mistake."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from outline_files import refusal, write

from swarm_lab.running.inline import strategies_of
from world_server.errors import InputError
from world_server.scenario.load import load, parse_fault, parse_setting, shipped, to_toml, to_values
from world_server.scenario.schema import Scenario

CLEAN = """\
name = "Baie de Sète"  # côte
until = "max_ticks"
strategy = "paper"

[arena]
size = [3.0, 3.0]

[robots]
count = 4
start = "dock"

[[spills]]
shape = "circle"
radius = 0.25

[[faults]]
kind = "late_start"
end = 10.0

[[faults]]
kind = "loss"
link = "all"
"""
POLYGON = '[[spills]]\nshape = "polygon"\npoints = '
CROWD = "arena.size = [50, 50]\nrobots.count = 10000\n"

MISTAKES = {
    "": "the file is empty",
    "tikc = 1": "tikc: no such key; did you mean 'tick'?",
    "Seed = 1": "Seed: no such key; did you mean 'seed'?",
    "count = 3": "count: no such key; did you mean 'robots.count'?",
    "[robots]\nseed = 2": "robots.seed: no such key; did you mean 'seed' at the top of the file",
    "[[spills]]\ncentre = [0, 0]": "spills.0.centre: no such key; did you mean 'center'?",
    "[[spills]]\npoints = []": "spills.0.points: no such key; circle takes drift, volume, center, radius (points",
    '[[spills]]\nshape = "cirle"': "spills.0.shape: 'cirle' is unknown; did you mean 'circle'?",
    '[[spills]]\nshape = "ellipse"': "spills.0.radii: missing",
    '[[faults]]\nkind = "dealy"': "faults.0.kind: 'dealy' is unknown; did you mean 'delay'?",
    "[[faults]]\nrate = 1": "faults.0.kind: missing; choose from loss, ",
    'until = "claen"': "until: 'claen' is unknown; did you mean 'clean'?",
    "[spills]\nradius = 1": "spills: a list of tables; head each one with [[spills]]",
    "robots.reach = -1\nrobots.cuont = 3": "2 mistakes\n  robots.reach: must be above 0, not -1\n  robots.cuont: ",
    "robots.radio_range = -0.3": "robots.radio_range: must be at least 0, not -0.3",
    "robots.count = 40.5": "robots.count: must be a whole number, not 40.5",
    "robots.count = true": "robots.count: true and false are not numbers",
    "arena.size = [3, true]": "arena.size: true and false are not numbers",
    "tick = nan": "tick: must be a finite number, not nan",
    "[[spills]]\ncenter = [0, inf]": "spills.0.center.1: must be a finite number, not inf",
    "seed = 1\ntick = 0,2": "line 2: tick = 0,2: write decimals with a point",
    'tick = "0,2"': "tick: must be a number, not '0,2'; write decimals with a point",
    "[[spills]]\ncenter = [0,5, 0,5]": "spills.0.center: takes 2 numbers, not 4: [0, 5, 0, 5]; write decimals",
    "until = clean": "line 1: until = clean: put text in quotes",
    "name = “a”": "line 1: name = “a”: use straight quotes",
    'name = "a\\nb"': "name: must be one line",
    "tick = 1\ntick = 2": "line 2: tick = 2: given twice",
    "format = 2\nwind = 3": "format: 2 is from a newer spillswarm",
    '[[faults]]\nkind = "loss"\nstart = 5\nend = 2': "faults.0: end (2) must come after start (5)",
    '[[faults]]\nkind = "crash"\nrobots = [40]': "faults.0.robots: no robot 40; ids run to 39",
    'teams = [{strategy = "a", robots = [1]}, {strategy = "b", robots = [1]}]': "teams.1.robots: robot 1 is already",
    "robots.poses = [[-0.75, 0.75, 0]]\n[[spills]]": "robots.poses: robot 0 starts inside the oil of spills.0",
    "robots.poses = [[1, 1, 0], [0, 0, 0], [0, 0.02, 0]]": "robots.poses: the hulls of robots 1 and 2 overlap",
    "robots.poses = [[1.49, 0, 0]]": "robots.poses: robot 0 is not wholly inside the arena",
    "robots.poses = [[0, 0, 0]]\nrobots.count = 2": "robots.poses: holds 1, but robots.count is 2",
    "[[spills]]\nradius = 1": "spills.0: reaches outside the arena: it spans x -1.75 to 0.25",
    "[[spills]]\n[[spills]]": "spills.1: overlaps spills.0",
    POLYGON + "[[0, 0], [1, 1], [1, 0], [0, 1]]": "spills.0: not a simple shape: self-intersection at [0.5 0.5]",
    POLYGON + "[[0, 0], [1, 0], [1, 'a']]": "spills.0.points.2.1: must be a number, not 'a'",
    "robots.count = 2000": "robots.count: 2000 robots do not fit in 9 m² of open water",
    'robots.count = 2000\nrobots.start = "dock"': "robots.count: only 1521 robots fit at the dock",
    # The limits.
    "robots.count = 10001": "robots.count: must be at most 10,000",
    "tick = 1000": "tick: in 1000 s at robots.max_speed a robot goes 10 m, across the whole arena",
    "robots.reach = 90": "robots.reach: an arm of 90 m is longer than the arena",
    "robots.reach = 1e-9": "robots.reach: 1e-09 m is lost to rounding",
    "[[spills]]\nradius = 1e-200": "spills.0.radius: must be at least 1e-12",
    CROWD + "robots.radio_range = 100": "robots.radio_range: within 100 m, the 10,000 robots have more than the limit",
    CROWD + 'robots.start = "dock"\nrobots.vision_range = 1': "robots.vision_range: within 1 m, the 10,000 robots",
    CROWD + 'faults = [{kind = "delay", seconds = 100}]': "faults.0.seconds: holding the messages of 10,000 robots",
    CROWD + POLYGON + str([[0, 0]] * 10_001): "spills: 10,001 vertices times 10,000 robots is more than the limit",
    POLYGON + str([[0, 0]] * 400_000): "holds more values than the limit of 200,000 vertices allows",
    POLYGON + str(np.random.default_rng(1).random((2000, 2)).tolist()): "spills.0: its edges cross more than 50,000",
    "[[spills]]\n" * 1001: "spills: holds 1,001 items, more than the limit of 1,000",
    "a = " + "[" * 100_000: "nested deeper than the limit of 32 levels",
    "a." * 100_000 + "b = 1": "nested deeper than the limit of 32 levels",
    "seed = " + "9" * 400: "seed: the number is too large",
}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def from_text(content, *args):
    return load(write(Path("scénario.toml"), content), *args)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encoding_and_line_ends_change_nothing(encoding, newline):
    assert from_text(CLEAN.replace("\n", newline).encode(encoding)) == from_text(CLEAN)


def test_a_code_page_is_not_guessed():
    assert "line 1: not UTF-8 text; save the file as UTF-8" in refusal(from_text, CLEAN.encode("cp1252"))


@pytest.mark.parametrize(
    ("clean", "written"),
    [
        *((word, word.upper()) for word in ("max_ticks", "paper", "dock", "circle", "loss", "all")),
        ("late_start", "Late-Start"),
        ("3.0", "3"),
        ("10.0", "10"),
        ("count = 4", "count = 4.0"),
        ('shape = "circle"', ""),
    ],
)
def test_another_spelling_gives_the_same_scenario(clean, written):
    assert clean in CLEAN
    assert to_toml(from_text(CLEAN.replace(clean, written))) == to_toml(from_text(CLEAN))


def test_a_setting_left_out_takes_the_documented_value():
    spelled_out = """
        name = "example"\nseed = 1\ntick = 0.2\nmax_ticks = 1300\nuntil = "clean"\nstrategy = "resilient"
        arena.size = [3.0, 3.0]
        [robots]\ncount = 40\nstart = "scattered"\ndiameter = 0.03\nmax_speed = 0.01\nreach = 0.09
        vision_range = 0.13\nradio_range = 0.3
        [[spills]]\nshape = "circle"\ncenter = [-0.75, 0.75]\nradius = 0.37\ndrift = [0.0, 0.0]
    """
    assert from_text("[[spills]]") == from_text(spelled_out)


@pytest.mark.parametrize(("text", "cause"), MISTAKES.items(), ids=[cause[:50] for cause in MISTAKES.values()])
def test_a_mistake_is_named_with_its_file_key_and_cause(text, cause):
    assert refusal(from_text, text).startswith(f"scénario.toml: {cause}")


@pytest.mark.parametrize(
    ("written", "key", "value"),
    [
        ("robots.count=8.0", "robots.count", 8),
        (" tick = .5 ", "tick", 0.5),
        ("robots.start=Dock", "robots.start", "dock"),
        ("name=2020-05-14", "name", "2020-05-14"),
        ("name=7", "name", "7"),
        ("spills[0].center=(.1, 0)", "spills.0.center", [0.1, 0.0]),
        ("spills.0.center.1=0.2", "spills.0.center", [0.0, 0.2]),
    ],
)
def test_a_setting_as_typed(written, key, value):
    assert load("quick", dict([parse_setting(written)])) == load("quick", {key: value}) != load("quick")


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("robots.cont=3", "robots.cont: no such key; did you mean 'count'?"),
        ("robots.reach=0,09", "robots.reach: must be a number, not '0,09'; write decimals with a point"),
        ("spills.radius=1", "did you mean 'spills.0.radius'?"),
        ("spills.1.radius=1", "spills.1.radius: no such item; spills runs from 0 to 0"),
        ("faults.0.rate=1", "faults.0.rate: the scenario lists no faults"),
        ("max_ticks.a=1", "max_ticks is a single value"),
        ("tick=1\nseed=2", "tick: must be a number"),
        ("seed", "expected KEY=VALUE"),
    ],
)
def test_a_mistaken_setting(written, cause):
    assert cause in refusal(lambda: load("quick", dict([parse_setting(written)])))


def test_a_fault_as_typed():
    table = {"kind": "partition", "link": "all", "one_way": True, "robots": [1, 2], "start": 0.5}
    assert parse_fault(" PARTITION  link = All one_way=True robots=[1, 2.0] start=.5") == parse_fault(table)


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("los", "kind: 'los' is unknown; did you mean 'loss'?"),
        ("loss 0.3", "expected KIND KEY=VALUE"),
        ("loss rat=1", "rat: no such key; did you mean 'rate'?"),
        ("loss link=raido", "link: 'raido' is unknown; did you mean 'radio'?"),
        ("loss rate=0,3", "rate: must be a number, not '0,3'; write decimals with a point"),
        ("loss rate=true", "rate: true and false are not numbers"),
        ("loss rate=1 rate=0", "rate: given twice"),
        ("delay seconds=200mm", "seconds: '200mm' is a length, not a time"),
        ("crash robots=3", "robots: must be 'rendezvous' or a list such as [0, 1], not 3"),
        ("crash robots=[1,-2]", "robots.1: must be at least 0, not -2"),
    ],
)
def test_a_mistaken_fault(written, cause):
    assert refusal(parse_fault, written).startswith(f"fault {written!r}: {cause}")


def test_finding_a_scenario():
    Path("quick").mkdir()
    assert load("Quick") == load("quick") == load(shipped()["quick"])
    assert refusal(load, "qiuck") == "qiuck: no such file or shipped scenario; did you mean 'quick'?"
    Path("run").mkdir()
    write(Path("run/scenario.toml"), CLEAN)
    assert f"did you mean {str(Path('run/scenario.toml'))!r}?" in refusal(load, "run")
    assert "did you mean 'scenario.toml'?" in refusal(load, "run/senario.toml")


@pytest.mark.parametrize("name", shipped())
def test_a_shipped_scenario_survives_being_saved(name):
    scenario = load(name)
    assert scenario.name == name and scenario.description
    assert from_text(to_toml(scenario)) == scenario


def test_a_strategy_file_lies_beside_whatever_names_it(tmp_path, monkeypatch):
    source = "from swarm import Command, Controller\nclass Mine(Controller):\n    place = {!r}\n    step = Command\n"
    for place in ("project", "shell", "elsewhere"):
        (tmp_path / place).mkdir()
        write(tmp_path / place / "mine.py", source.format(place))
    text = """
        strategy = "mine.py:Mine"
        teams = [{strategy = "./mine.py:Mine", robots = [1]}]
        faults = [{kind = "rogue", strategy = "../project/mine.py:Mine"}]
    """
    write(tmp_path / "project" / "a.toml", text)
    monkeypatch.chdir("shell")
    scenario = load("../project/a.toml", {"teams.0.strategy": "mine.py:Mine"}, ["rogue strategy=mine.py:Mine"])
    untouched = load("../project/a.toml")
    monkeypatch.chdir("../elsewhere")
    saved = from_text(to_toml(scenario))
    named = saved.strategy, saved.teams[0].strategy, *(fault.strategy for fault in saved.faults)
    assert [strategies_of(saved).get(spec).place for spec in named] == ["project", "shell", "project", "shell"]
    assert untouched.teams[0].strategy == saved.strategy


def _keys(value, above=()):
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [key for part, item in items for key in [".".join([*above, str(part)]), *_keys(item, (*above, str(part)))]]


_ANYTHING = st.recursive(
    st.booleans() | st.integers(-3, 60) | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["kind", "shape", "x"]), inner),
    max_leaves=5,
)
_BASE = load("quick", {"teams": [{"strategy": "paper", "robots": [0]}]}, ["jam", "delay robots=[1] end=5"])


@given(st.sampled_from(_keys(to_values(_BASE))), _ANYTHING)
def test_any_value_for_any_key_loads_or_is_refused(key, value):
    try:
        scenario = load(_BASE, {key: value})
    except InputError as error:
        assert str(error).startswith("quick: ")
    else:
        assert Scenario.model_validate(json.loads(json.dumps(to_values(scenario), allow_nan=False))) == scenario
