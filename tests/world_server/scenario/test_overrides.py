"""Settings that change a fault: by its kind, by its duration, and without changing its draws."""

import numpy as np
import pytest
from outline_files import refusal, write

from world_server.faults.schedule import Schedule
from world_server.scenario.load import load, parse_fault, to_toml

TEAM = {"robots.count": 20}


def victims(scenario):
    schedule = Schedule(scenario.seed, scenario.tick, np.zeros(scenario.robots.count, bool))
    return [schedule.add(fault).robots for fault in scenario.faults]


def window(*args):
    (fault,) = load(*args).faults
    return fault.start, fault.end


@pytest.mark.parametrize("key", ["faults.0.start", "crash.start"])
def test_moving_a_fault_keeps_its_victims_and_those_of_the_others(tmp_path, key):
    faults = ["crash fraction=0.3 start=10", "loss fraction=0.5", "loss fraction=0.5"]
    tables = 'faults = [{kind = "Crash", fraction = 0.3, start = "10 s"}' + ', {kind = "loss", fraction = 0.5}' * 2
    file = write(tmp_path / "a.toml", tables + "]")
    unmoved = victims(load("quick", TEAM, faults))
    assert len({tuple(robots) for robots in unmoved}) == 3
    for start in (0, 10, 25):
        assert victims(load("quick", TEAM | {key: start}, faults)) == unmoved
        assert victims(load(file, TEAM | {key: start, "faults.1.start": start, "faults.2.link": "all"})) == unmoved


def test_a_fault_that_a_setting_adds_keeps_its_victims_too():
    plain = victims(load("quick", TEAM, ["crash fraction=0.3"]))
    for added in ({"crash.fraction": 0.3}, {"faults": [{"kind": "crash", "fraction": 0.3}]}):
        for start in (0, 10, 25):
            assert victims(load("quick", {"crash.start": start} | TEAM | added)) == plain


def test_a_stored_stream_stays_and_can_be_set(tmp_path):
    stored = write(tmp_path / "a.toml", to_toml(load("quick", {}, ["crash fraction=0.5 stream=7"])))
    assert load(stored, {"crash.start": 3}).faults[0].stream == 7
    assert load(stored, {"crash.stream": 8, "crash.start": 3}).faults[0].stream == 8


def test_a_fault_is_set_by_its_kind_and_added_if_there_is_none():
    assert load("lossy", {"loss.rate": 0.7}) == load("lossy", {"faults.0.rate": 0.7}) != load("lossy")
    assert load("quick", {"Loss.rate": "70%", "loss.link": "all"}) == load("quick", {}, ["loss link=all rate=0.7"])
    assert load("quick", {"jam.center[1]": 0.25}, ["jam"]).faults[0].center == (0.0, 0.25)


@pytest.mark.parametrize(
    ("settings", "faults", "cause"),
    [
        ({"loss.rate": 1}, ["loss", "loss link=all"], "name one by its index, as faults.0.rate or faults.1.rate"),
        ({"loss.rat": 1}, [], "rat: no such key; did you mean 'rate'?"),
        ({"los.rate": 1}, [], "did you mean the fault 'loss'?"),
        ({"crash.end": 9, "crash.duration": 5}, [], "give end or duration, not both"),
        ({"crash.end": 9, "faults.0.duration": 5}, ["crash"], "give end or duration, not both"),
        ({}, ["crash end=9 duration=5"], "give end or duration, not both"),
        ({}, ["crash duration=0"], "duration: must be above 0"),
        ({}, ["crash durration=5"], "did you mean 'duration'?"),
    ],
)
def test_a_mistaken_setting_of_a_fault(settings, faults, cause):
    assert cause in refusal(load, "quick", settings, faults)


def test_a_duration_is_stored_as_an_end():
    assert parse_fault("crash start=0.1 duration=200ms") == parse_fault("crash start=0.1 end=0.3")
    assert parse_fault("late_start duration=5").end == 5
    assert "duration" not in to_toml(load("quick", {}, ["crash duration=5"]))


def test_a_duration_moves_with_the_start_and_an_end_stays(tmp_path):
    file = write(tmp_path / "a.toml", '[[faults]]\nkind = "freeze"\nstart = 1\nduration = 5')
    assert window(file, {"freeze.start": 20}) == (20, 25)
    assert window("quick", {"faults.0.start": 20}, ["freeze start=1 duration=5"]) == (20, 25)
    assert window("quick", {"freeze.duration": 5, "freeze.start": 20}) == (20, 25)
    assert window("quick", {"freeze.start": 2}, ["freeze start=1 end=6"]) == (2, 6)
    assert window(file, {"freeze.end": 3}) == (1, 3)
    assert window("quick", {"freeze.duration": 2}, ["freeze start=1 end=6"]) == (1, 3)
