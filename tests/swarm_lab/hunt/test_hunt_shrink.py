"""The shrinker, against runs whose verdicts are known by rule."""

from functools import cache

import pytest
from lab_hunts import BUDGET

from swarm_lab.hunt.budget import Horizon, victims_of, window
from swarm_lab.hunt.judge import Failure, crash
from swarm_lab.hunt.shrink import Shrinker
from swarm_lab.hunt.trial import Report
from world_server.scenario.load import parse_fault
from world_server.scenario.schema import Scenario

LATE = Failure("late", "line 1", "")


class ByRule:
    out_of_time = False

    def __init__(self, rule, width):
        self.rule, self.width = rule, width

    def reports(self, requests):
        return [self.report(*request) for request in requests]

    def report(self, scenario, trial=None):
        verdict = self.rule(scenario)
        return verdict if isinstance(verdict, Report) else Report(verdict or None)


def shrink(rule, faults, team=8, width=1, limit=1000, fixed_length=True):
    scenario = Scenario(robots={"count": team}, max_ticks=1200, faults=tuple(map(parse_fault, faults)))
    runner = ByRule(rule, width)
    shrinker = Shrinker(runner, BUDGET, Horizon(1200, 1000, 200), limit, fixed_length, fork=True)
    return shrinker.shrink(scenario, runner.report(scenario), seed=5)


def lossy_and_crashed(scenario):
    """Fails if robots 3 and 17 lose over 30% of their commands at 50 s while any robot crashes; else in another way."""
    faults = scenario.faults
    lossy = any(
        f.kind == "loss" and f.link in ("command", "all") and f.rate > 0.3 and f.start <= 50.0 < f.end
        for f in faults
        if {3, 17} <= set(victims_of(f))
    )
    if lossy and any(fault.kind == "crash" for fault in faults) and scenario.robots.count == 40:
        return LATE
    return len(faults) == 1 and LATE._replace(cause="line 2")


@cache
def four_faults(width, limit):
    faults = ["noise", f"loss link=all rate=0.9 start=5 end=200 robots={list(range(20))}", "crash fraction=0.5", "jam"]
    return shrink(lossy_and_crashed, faults, 40, width, limit)


def test_shrinking_reaches_the_least_schedule_that_fails_the_same_way():
    shrunk = four_faults(1, 1000)
    loss, crashed = shrunk.scenario.faults
    assert (loss.link, loss.robots, loss.start, loss.end) == ("command", (3, 17), 50.0, 50.2)
    assert 0.3 < loss.rate < 0.35
    assert crashed.fraction <= 1 / 40
    assert shrunk.settled and shrunk.scenario.seed == 5


@pytest.mark.parametrize("limit", [0, 7, 1000])
def test_shrinking_keeps_to_its_cap_on_any_number_of_cores(limit):
    shrunk = four_faults(1, limit)
    assert shrunk == four_faults(5, limit)
    assert shrunk.runs <= limit and shrunk.settled == (limit == 1000)


def test_a_crash_is_never_moved_to_where_correct_code_fails_too():
    def rule(scenario):
        return any(f.end is None or window(f, scenario)[1] > 1000 for f in scenario.faults) and LATE

    (fault,) = shrink(rule, ["crash robots=[0] start=20"]).scenario.faults
    assert (fault.start, fault.end) == (20.0, None)


def test_a_shorter_run_keeps_its_calm():
    def rule(scenario):
        return bool(scenario.faults) and LATE._replace(tick=window(scenario.faults[0], scenario)[1] + 3)

    scenario = shrink(rule, ["freeze robots=[0] start=100 end=150"], fixed_length=False).scenario
    assert scenario.max_ticks == window(scenario.faults[0], scenario)[1] + 200 < 220


def test_a_team_is_not_shrunk_below_what_its_job_needs():
    def rule(scenario):
        """A true bug when the crash comes mid-run, and the same complaint when fewer than four are left."""
        alive = scenario.robots.count - len(scenario.faults)
        return (alive < 4 or any(fault.start and fault.end is None for fault in scenario.faults)) and LATE

    assert shrink(rule, ["crash robots=[7] start=20"], team=12).scenario.robots.count == 5


def test_two_faults_become_one_where_one_will_do():
    def rule(scenario):
        return len({robot for fault in scenario.faults for robot in fault.robots}) == 2 and LATE

    (fault,) = shrink(rule, ["restart robots=[1] start=5", "restart robots=[2] start=6"]).scenario.faults
    assert len(fault.robots) == 2


def test_two_faults_that_only_silence_a_robot_become_one_partition():
    def rule(scenario):
        kinds = sorted(fault.kind for fault in scenario.faults)
        silent = kinds == ["partition"] and scenario.faults[0].start == 4.2 and scenario.faults[0].robots == (3,)
        return (kinds == ["delay", "restart"] or silent) and LATE

    (fault,) = shrink(rule, ["delay robots=[3] start=4 end=6", "restart robots=[0] start=4.4"]).scenario.faults
    assert (fault.kind, fault.start) == ("partition", 4.2)


def test_random_loss_becomes_the_one_message_that_matters():
    def rule(scenario):
        for fault in scenario.faults:
            if fault.start <= 10.0 < fault.end and (fault.kind == "loss" or (fault.robots, fault.to) == ((5,), (7,))):
                return Report(LATE if scenario.robots.count == 8 else None, lost=((0, 50, 7, 5), (0, 50, 5, 7)))

    (fault,) = shrink(rule, ["loss robots=[7] start=2 end=30"]).scenario.faults
    assert str(fault) == "cut link=radio to=[7] one_way=true start=10 end=10.2 robots=[5]"


def test_errors_are_the_same_only_if_type_and_place_agree():
    def way(line, message):
        return crash(
            f'Traceback (most recent call last):\n  File "/a/b.py", line {line}, in step\n    x\n{message}\n'
        ).way

    assert way(3, "KeyError: 1") == way(3, "KeyError: 2")
    assert len({way(3, "KeyError: 1"), way(4, "KeyError: 1"), way(3, "IndexError: 1")}) == 3
