"""Sweeps of an algorithm with no oil: its parameters, checks and measures."""

import json
from pathlib import Path

import pytest
from lab_helpers import call, lines_of, table

from swarm_lab.batch.shipping import Shipper
from swarm_lab.sweep.bisection import Bisection
from swarm_lab.sweep.grid import Grid
from swarm_lab.sweep.journal import Journal, identify
from swarm_lab.sweep.quantities import PASSED, Median, Share, worth_showing
from swarm_lab.sweep.rows import FIELDS, restored
from world_server.scenario.load import load

SCENARIO = """
max_ticks = 20
strategy = "mine.py:Waits"
[robots]
poses = [[0.0, 0.0, 0.0], [0.1, 0.0, 0.0]]
"""
# What is published in step k shows at tick k + 1, so `ready` holds from (wait + 1) * 0.2 s on.
CONTROLLER = """
from dataclasses import dataclass
from swarm import Command, Controller

class Waits(Controller):
    @dataclass(frozen=True)
    class Params:
        wait: int = 0

    steps = 0

    def step(self, observation):
        self.publish(**{"ready": self.steps >= self.params.wait, "wait": self.params.wait, "=x": 1})
        self.steps += 1
        return Command()
"""
CHECKS = """
from swarm_lab import always, eventually, measure

def all_ready(state):
    return all(belief.get("ready") for belief in state.beliefs.values())

soon, late = eventually(within=2)(all_ready), eventually(within=60)(all_ready)
doubled = measure(lambda state: -2 * state.beliefs[0].get("wait", 0))
distance = measure(lambda state: 7)
fragile = always(lambda state: 1 / (state.beliefs[0].get("wait", 0) - 5))
nothing = measure(lambda state: None)
"""
SWEEP = ["sweep", "waits.toml", "--jobs", 1, "--out", "out"]


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"waits.toml": SCENARIO, "mine.py": CONTROLLER, "rules.py": CHECKS}.items():
        Path(name).write_text(text)


def checks(*names):
    return [word for name in names for word in ("--check", f"rules.py:{name}")]


def test_checks_recoveries_and_measures_are_tabulated(capsys):
    sweep = [*SWEEP, "--vary", "params.wait=4,14,30", "--seeds", "1-2", "--ignore", "contact"]
    sweep += [*checks("soon", "late", "doubled", "distance", "nothing"), "--check", 'agreement belief="=x" within=1']
    assert call(*sweep) == 0

    rows, points = table(Path("out/results.csv"))[::2], table(Path("out/points.csv"))
    assert [(row["check.soon"], row["recovery.soon"], row["check.late"], row["doubled"]) for row in rows] == [
        ("held", "1.0", "held", "-8.0"),
        ("failed", "3.0", "held", "-28.0"),
        ("failed", "", "undecided", "-60.0"),
    ]
    assert (rows[2]["failures"], rows[2]["undecided"], rows[2]["check.agreement_=x"]) == ("soon", "late", "held")
    assert (rows[0]["distance"], rows[0]["measure.distance"]) == ("0.0", "7.0")
    assert [(point["check.soon"], point["recovery.soon"], point["doubled_high"]) for point in points] == [
        ("1.0", "1.0", "-8.0"),
        ("0.0", "3.0", "-28.0"),
        ("0.0", "inf", "-60.0"),
    ]
    assert [(point["check.late"], point["check.late_undecided"]) for point in points[1:]] == [("1.0", "0"), ("", "2")]
    assert (rows[0]["nothing"], points[0]["nothing"], points[0]["nothing_runs"]) == ("", "", "0")
    assert not [name for name in [*rows[0], *points[0]] if "clean" in name or name.startswith("check.contact")]
    said = capsys.readouterr().out
    assert "2 undecided" in said and "under measure.distance" in said and "clean" not in said

    Path("rules.py").write_text(CHECKS.replace("within=2", "within=3"))
    assert call(*sweep) == 2
    assert "code has changed" in capsys.readouterr().err


def test_a_broken_check_ends_the_sweep_and_its_runs_are_kept(capsys):
    assert call(*SWEEP, "--vary", "params.wait=1,5,9", "--seeds", "1", *checks("fragile")) == 2
    said = capsys.readouterr().err
    assert (
        "params.wait=5, seed=1: check 'fragile' is broken: at tick 1, rules.py line 10 raised ZeroDivisionError" in said
    )
    assert "5" not in [row["params.wait"] for row in table(Path("out/results.csv"))]
    assert len(table(Path("out/results.csv"))) == len(lines_of(Path("out/runs.jsonl"))) >= 1


@pytest.mark.slow
def test_a_sweep_that_broke_before_its_first_run_leaves_its_folder_free():
    assert call(*SWEEP, "--set", "params.wait=5", "--seeds", "1", *checks("fragile")) == 2
    assert call(*SWEEP, "--set", "params.wait=5", "--seeds", "1", *checks("soon")) == 0


def test_bisection_of_a_whole_parameter_finds_its_last_good_value(capsys):
    assert call(*SWEEP, "--bisect", "params.wait=0.0,15.0", "--seeds", "1", *checks("soon")) == 0
    assert json.loads(Path("out/bisect.json").read_text())["criterion"] == "passed"
    assert "passes in 1 of 1 runs up to params.wait = 9, and in 0 of 1 at 10." in capsys.readouterr().out


@pytest.mark.slow
def test_helpers_in_a_plain_folder_are_part_of_the_code(capsys):
    Path("my_helpers").mkdir()
    Path("my_helpers/gains.py").write_text("GAIN = 1\n")
    Path("turn.py").write_text("TURN = 1\n")
    Path("mine.py").write_text(f"import my_helpers.gains\nimport turn\n{CONTROLLER}")
    assert call(*SWEEP, "--seeds", "1") == 0
    assert "says nothing about the algorithm" in capsys.readouterr().out
    for path in map(Path, ("my_helpers/gains.py", "turn.py")):
        before = path.read_text()
        path.write_text(before.replace("1", "2"))
        assert call(*SWEEP, "--seeds", "1-2") == 2
        assert "code has changed" in capsys.readouterr().err
        path.write_text(before)
    assert call(*SWEEP, "--seeds", "1-2") == 0


@pytest.mark.parametrize(
    ("vary", "complaint"),
    [("params.wiat=1,2", "did you mean 'wait'"), ("params.wait=1,2.5", "with params.wait=2.5: params.wait: must be")],
)
def test_a_bad_parameter_is_refused_before_any_run(capsys, vary, complaint):
    assert call(*SWEEP, "--vary", vary) == 2
    assert complaint in capsys.readouterr().err
    assert not Path("out").exists()


def test_a_file_that_a_command_names_is_part_of_the_code():
    scenarios = [load("waits.toml", {"strategy": "exec:python mine.py {endpoint}"})]
    before = identify(scenarios, Shipper())
    assert identify(scenarios, Shipper()) == before
    Path("mine.py").write_text(CONTROLLER + "# edited")
    assert identify(scenarios, Shipper())["code"] != before["code"]


def test_a_loss_that_was_journalled_as_a_result_counts_as_no_run():
    identity = {"format": 1, "version": "0.2.0", "scenarios": "", "code": "", "vary": {}, "bisect": None}
    journal = Journal(Path("out"), identity, [1, 2])
    for seed, signal in ((1, 9), (2, 11)):
        journal.add({}, seed, row("failed") | {"error": f"the run's process died with signal {signal}"})
    reopened = Journal(Path("out"), identity, [1, 2])
    assert (reopened.get({}, 1), reopened.get({}, 2)) == (None, journal.get({}, 2))


def row(outcome, seconds=None):
    by_name = {"checks": {"contact": "held", "agreed": outcome}, "recoveries": {"agreed": seconds}}
    return restored(dict.fromkeys(FIELDS) | {"passed": outcome != "failed", **by_name})


def test_an_undecided_run_is_neither_a_pass_nor_a_failure():
    rows = [row("held", 1.0), row("held", 2.0), row("held", 3.0), row("failed", 9.0), row("undecided")]
    agreed, recovery = Share("agreed", of_check=True), Median("agreed", "recovery")
    assert worth_showing(rows) == [PASSED, agreed, recovery]
    for share in (PASSED, agreed):
        assert (share.counts(rows), share.estimate(rows).value) == ((3, 1, 1), 0.75)
        assert share.estimate(rows[-1:]) is None
    assert recovery.estimate(rows) == (3.0, 1.0, float("inf"))


class Scripted:
    """A study whose runs hold up to a wait of 4, are undecided up to 11, and then fail."""

    def __init__(self):
        self.grid, self.points = Grid(lambda settings: load("waits.toml", settings), {}, {}, [1]), []

    def measure(self, points, title):
        self.points += points

    def rows(self, point):
        return [row(("held", "undecided", "failed")[(point["params.wait"] > 4) + (point["params.wait"] > 11)])]


def test_bisection_stops_where_undecided_runs_hide_the_answer():
    search, study = Bisection("params.wait", 0, 32, "agreed", 0.9, 9), Scripted()
    (bracket,) = search.run(study)
    assert (bracket.held, bracket.undecided, bracket.broke) == (0, 8, 16)
    assert "stopped at params.wait=8, where 1 of 1 runs were undecided" in search.describe(study, bracket)
