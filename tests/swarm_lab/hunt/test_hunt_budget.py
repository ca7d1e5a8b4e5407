"""What a hunt may draw, under either search."""

from itertools import islice

import pytest
from lab_hunts import BUDGET, example

from swarm_lab import always, eventually
from swarm_lab.hunt.budget import Budget, Horizon, knobs, outlasts_its_effect, window
from swarm_lab.hunt.guided import Guide
from swarm_lab.hunt.strikes import STRIKES
from swarm_lab.hunt.trial import Report, Trial
from world_server.checks.definitions import Check
from world_server.errors import InputError
from world_server.faults.kinds import KINDS, Fault
from world_server.scenario.load import load


def guided(scenario, budget, horizon, healthy, count, insist=True):
    guide = Guide(scenario, budget, horizon, healthy, senses=False, insist=insist)
    for number in range(1, count + 1):
        seed, schedule = guide.draw(number)
        guide.learn(seed, schedule, healthy)
        yield schedule


@pytest.mark.parametrize("search", ["random", "guided"])
@pytest.mark.parametrize("severity", [0.01, 0.4, 1.0])
def test_schedules_keep_to_the_budget_and_draw_every_kind(search, severity):
    scenario, budget = example("handover", tick=0.033, **{"robots.count": 8}), Budget(tuple(KINDS), severity, 0.25, 4)
    if search == "random":
        schedules = list(islice(budget.schedules(scenario, 70), 150))
        assert {schedule[0].kind for schedule in schedules[: len(KINDS)]} == set(KINDS)
    else:
        healthy = Trial(moments_before=70).make(scenario, lambda _: None)
        schedules = list(guided(scenario, budget, Horizon(100, 70, 30), healthy, 150))
    faults = [fault for schedule in schedules for fault in schedule]
    assert {fault.kind for fault in faults} == set(KINDS)
    assert {len(schedule) for schedule in schedules} == {1, 2, 3, 4}
    assert max(len({robot for fault in schedule for robot in fault.robots}) for schedule in schedules) == 2
    assert {fault.kind for fault in faults if fault.end is None} == {"crash", "restart"}
    for fault in faults:
        first, stop = window(fault, scenario)
        assert stop <= 70 and stop - first <= severity * 100 and outlasts_its_effect(fault)
        for name, knob in knobs(scenario).get(fault.kind, {}).items():
            assert abs(knob.severity(getattr(fault, name))) <= severity + 0.005


def test_what_cannot_matter_is_left_out_until_a_run_shows_otherwise():
    guide = Guide(example("gradient"), BUDGET, Horizon(100, 70, 30), Report(talked=True), senses=False, insist=False)
    idle = {"blind", "noise", "stuck_thruster", "biased_thruster", "jammed_skimmer", "rogue"}
    faults = [fault for number in range(1, 60) for fault in guide.draw(number)[1]]
    assert set(guide.left_out()) == idle == set(KINDS) - {fault.kind for fault in faults}
    assert {getattr(fault, "link", "radio") for fault in faults} == {"radio"}
    guide.learn(1, (), Report(moved=True))
    assert set(guide.left_out()) == idle - {"stuck_thruster", "biased_thruster"}


def test_the_horizon_leaves_the_calm_that_the_slowest_check_needs():
    scenario = example("gradient")  # 100 ticks of 0.2 s

    def latest(*checks):
        return Horizon.of(scenario, dict(zip("abc", checks, strict=False)), 100).latest

    assert latest(always(bool)) == 100
    assert 40 < latest(eventually(within=2)(bool), eventually(within=10)(bool)) < 50
    assert latest(Check("result", bool)) == 50
    with pytest.raises(InputError, match=r"'a' needs 20 s of calm.*max_ticks=300"):
        latest(eventually(within=20)(bool))


def test_every_fault_has_a_strike_and_every_number_a_range_that_follows_the_hardware():
    assert {strike.kind for strike in STRIKES} == set(KINDS)
    small = knobs(load("quick"))
    for kind, fault in KINDS.items():
        own = {name for name, field in fault.model_fields.items() if field.annotation is float}
        assert own - set(Fault.model_fields) == set(small.get(kind, ())), kind
    large = knobs(load("quick", {"robots.diameter": 0.06}))
    assert large["noise"]["sigma"].harsh == 2 * small["noise"]["sigma"].harsh
    assert large["delay"]["seconds"].harsh == 2 * small["delay"]["seconds"].harsh
