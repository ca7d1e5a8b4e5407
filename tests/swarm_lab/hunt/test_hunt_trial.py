"""One run of a hunt: what it reports, and that a fork changes nothing."""

import json

import pytest
from lab_hunts import example

from swarm_lab.hunt import forks
from swarm_lab.hunt.trial import Report, Trial
from world_server.scenario.load import load

FAULTS = ["loss rate=0.4 start=7 end=9 robots=[1]", "restart robots=[2] start=8"]


def make(scenario, **options):
    stepped = []
    report = Trial(moments_before=60, losses=True, **options).make(scenario, stepped.append)
    return report, stepped[-1]


def test_a_forked_run_reports_what_a_run_from_the_start_does():
    scenario = load(example("handover", "Sound", max_ticks=60), faults=FAULTS)
    report, simulation = make(scenario)
    assert simulation._injected and report.lost and report.moments
    assert report == make(scenario)[0] == make(scenario, fork=False)[0]
    assert report == Report.from_json(json.loads(json.dumps(report)))


@pytest.mark.parametrize(
    "memory",
    [
        "seen = []\ndef note(): seen.append(1)",
        "count = 0\ndef note():\n    global count\n    count += 1",
        "def note(seen=[]): seen.append(1)",
        "class Box:\n    seen = set()\ndef note(): Box.seen.add(len(Box.seen))",
        "import itertools\ndef note(counter=itertools.count()): next(counter)",
        "import random\ndef note(): random.random()",
    ],
)
def test_code_that_remembers_outside_its_controller_is_not_forked(tmp_path, monkeypatch, memory):
    monkeypatch.setattr(forks, "_unforkable", set())
    (tmp_path / "rule.py").write_text(f"from swarm_lab import always\n{memory}\n@always\ndef rule(state): note()\n")
    scenario = example("routing", max_ticks=15, checks=[f"{tmp_path / 'rule.py'}:rule"])
    _, simulation = make(load(scenario, faults=["restart robots=[4] start=2.4"]))
    assert simulation.done and not simulation._injected


def test_the_moments_are_the_changes_the_rare_messages_and_the_robots_that_stand_out():
    report, _ = make(example("lease", max_ticks=40))
    moments = {(moment.signal, moment.label, moment.tick, moment.robot) for moment in report.moments}
    assert {("radio", "starts grant", 14, 0), ("belief lease", "set", 15, 3), ("storage", "lease", 29, 0)} <= moments
    assert {robot for signal, label, _, robot in moments if (signal, label) == ("role written", "has it")} == {1}
    assert report.talked and not report.moved


def test_an_undecided_check_is_no_failure():
    report, _ = make(load(example("gradient", "Sound", max_ticks=40), faults=["crash robots=[0] start=7.6"]))
    assert (report.failure, report.undecided) == (None, ("true_distances",))
