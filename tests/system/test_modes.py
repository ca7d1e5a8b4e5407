"""Inline and processes are one simulation."""

import re

import pytest
from wired import controller

from swarm_lab.running.session import execute
from world_server.faults.kinds import KINDS
from world_server.scenario.load import load

BAD_LINKS = ["loss link=all rate=0.2", "delay link=all seconds=0.3 jitter=0.2"]
PLACE = {"mode", "ticks_per_second"}


def both(scenario):
    inline, processes = (execute(scenario, None, mode, timeout=120) for mode in ("inline", "processes"))
    assert {key for key in inline | processes if inline[key] != processes[key]} == PLACE
    return inline


def circlers(faults=(), **settings):
    return load("quick", {"strategy": controller("Circler"), "max_ticks": 60} | settings, faults)


def test_the_digest_depends_on_seed_and_faults_but_not_on_the_mode():
    scenarios = circlers(), circlers(seed=2), circlers(BAD_LINKS)
    assert len({both(scenario)["digest"] for scenario in scenarios}) == 3


def test_the_modes_agree_with_every_kind_of_fault_on():
    faults = []
    for number, (kind, model) in enumerate(KINDS.items()):
        link = "link=all" if "link" in model.model_fields and kind not in ("corrupt", "cut") else ""
        start = 0 if kind == "late_start" else 1 + number / 2
        faults.append(f"{kind} {link} fraction=0.4 start={start} end={start + 2}")
    summary = both(circlers(faults, max_ticks=20 + 3 * len(KINDS)))
    assert all(fault["began"] is not None and fault["robots"] for fault in summary["faults"])


def test_a_controller_that_raises_stops_only_its_own_robot():
    summary = both(circlers(strategy=controller("Raises")))
    ((tick, robot, traceback),) = [error.values() for error in summary["controller_errors"]]
    assert robot == 1 and "ZeroDivisionError" in traceback
    assert summary["messages"]["command"]["sent"] == 5 * 60 + tick


def test_each_robot_is_a_light_process_of_its_own():
    summary = execute(circlers(strategy=controller("Inventory"), max_ticks=2), None, "processes")
    found = [re.search(r"pid=(\d+) heavy=(.*)", error["traceback"]).groups() for error in summary["controller_errors"]]
    assert len({pid for pid, _ in found}) == 6
    assert {heavy for _, heavy in found} == {"[]"}


def test_speed_holds_a_run_back_and_changes_nothing_else():
    paced = execute(circlers(max_ticks=10), None, speed=10.0)
    assert paced["ticks_per_second"] <= 10.0 / paced["tick"] * 1.001
    assert paced["digest"] == execute(circlers(max_ticks=10), None)["digest"]


def test_realtime_does_not_wait_for_a_slow_robot():
    teams = [{"strategy": controller("Slow"), "robots": [0]}]
    scenario = circlers(teams=teams, max_ticks=30, **{"robots.count": 2})
    summary = execute(scenario, None, "processes", clock="realtime", speed=20.0, timeout=120)
    assert summary["late_commands"] > 0 and not summary["departures"]
    assert summary["late_share"] == summary["late_commands"] / summary["messages"]["sensor"]["sent"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "strategy"), [("case2", "paper"), ("lossy", "resilient")])
def test_forty_processes_agree_with_inline(name, strategy):
    assert both(load(name, {"strategy": strategy, "max_ticks": 400}))["broadcasts"]["count"] > 0


@pytest.mark.slow
def test_two_hundred_processes_agree_with_inline():
    assert both(load("case2", {"robots.count": 200, "max_ticks": 50}))["ticks"] == 50
