"""`swarm hunt`: the budget, the shrinking and the command."""

import json
from itertools import islice

import pytest
from helpers import swarm
from lab_helpers import CONTROLLERS, call, lanes, spec

import swarm_lab
from swarm_lab.batch import Outcome
from swarm_lab.hunt.budget import Budget, knobs
from swarm_lab.hunt.judge import Failure, Judge
from swarm_lab.hunt.shrink import Shrinker
from world_server.faults.kinds import KINDS, Fault
from world_server.scenario.load import load, parse_fault


def test_a_planted_bug_is_found_and_shrunk_to_its_one_fault(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bugged.py").write_bytes(CONTROLLERS.read_bytes())
    hunt = ["hunt", lanes(tmp_path), "--strategy", "bugged.py:TrustsTheRadio", "--max-faults", 6]
    hunt += ["--ignore", "not_clean,contact"]  # this controller steers round nothing
    assert call(*hunt, "--jobs", 1, "--out", "found") == 1
    said = capsys.readouterr().out
    assert "raised KeyError" in said and "bugged.py line" in said and "swarm run found/minimal.toml" in said
    find = json.loads((tmp_path / "found" / "hunt.json").read_text())["runs"][-1]
    assert len(find["faults"]) > 1 and find["minimal"]["settled"]
    (fault,) = load("found/minimal.toml").faults
    assert (fault.kind, len(fault.robots)) == ("corrupt", 1)
    assert fault.end - fault.start == pytest.approx(0.2)

    (tmp_path / "elsewhere").mkdir()
    again = swarm("run", tmp_path / "found" / "minimal.toml", "--json", "--mode", "inline", cwd=tmp_path / "elsewhere")
    assert again.returncode == 1
    assert "KeyError" in json.loads(again.stdout)["controller_errors"][0]["traceback"]


@pytest.mark.slow
def test_a_seed_gives_the_same_hunt_on_any_number_of_cores(tmp_path):
    def record(seed, jobs):
        out = tmp_path / f"{seed}-{jobs}"
        flags = ["--runs", 30, "--keep-going", "--seed", seed, "--jobs", jobs, "--out", out]
        assert call("hunt", lanes(tmp_path), "--strategy", spec("TrustsTheRadio"), *flags) == 1
        return json.loads((out / "hunt.json").read_text())["runs"], (out / "minimal.toml").read_text()

    first = record(seed=1, jobs=1)
    assert first == record(seed=1, jobs=3)
    assert first[0] != record(seed=2, jobs=1)[0]


def test_no_find_exits_0_and_a_failure_without_faults_is_called_so(tmp_path, capsys):
    hunt = ["hunt", lanes(tmp_path), "--kinds", "Noise, blind", "--runs", 5, "--jobs", 1]
    assert call(*hunt, "--strategy", spec("Straight"), "--out", tmp_path / "none") == 0
    assert "No failure in 5 runs" in capsys.readouterr().out
    assert not (tmp_path / "none" / "minimal.toml").exists()

    assert call(*hunt, "--strategy", spec("Idle"), "--fault", "loss", "--out", tmp_path / "idle") == 1
    assert "fails with no faults at all" in capsys.readouterr().out
    assert load(tmp_path / "idle" / "minimal.toml").faults == ()


def test_keeping_going_tallies_every_run_and_applies_the_users_check(tmp_path, capsys):
    out, check = tmp_path / "out", spec("nothing_dropped")
    flags = ["--kinds", "loss,crash,noise", "--max-faults", 1, "--runs", 24, "--check", check, "--keep-going"]
    flags += ["--shrink-finds", 2, "--shrink-runs", 4, "--jobs", 1, "--out", out]
    assert call("hunt", lanes(tmp_path), "--strategy", spec("Straight"), *flags) == 1
    record = json.loads((out / "hunt.json").read_text())
    tally = record["tally"]
    assert tally["noise"] == {"runs": 8} and tally["all"]["runs"] == 24
    assert set(tally["crash"]) == {"runs", "not_clean"} and set(tally["loss"]) == {"runs", check}
    assert len(list((out / "finds").iterdir())) == tally["all"]["not_clean"] + tally["all"][check]
    shrunk = {run["failure"]: run["minimal"] for run in record["runs"] if run["minimal"]}
    assert set(shrunk) == {"not_clean", check} and all(minimal["runs"] <= 4 for minimal in shrunk.values())
    assert swarm_lab.run(out / shrunk["not_clean"]["file"]).failures == ("not_clean",)
    assert swarm_lab.run(out / shrunk[check]["file"]).summary["messages"]["command"]["dropped"] > 0
    said = capsys.readouterr().out
    assert "a command was lost" in said and "not cleaned in time" in said


@pytest.mark.slow
def test_a_check_with_a_bug_is_no_find(tmp_path, capsys):
    flags = ["--strategy", spec("Straight"), "--check", spec("misspelt"), "--out", tmp_path / "out"]
    assert call("hunt", lanes(tmp_path), *flags) == 2
    assert "raised AttributeError" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--kinds", "los"], "did you mean 'loss'"),
        (["--severity", "nan"], "--severity"),
        (["--share", "50"], "--share"),
        (["--ignore", "contacts"], "did you mean 'contact'"),
        (["--check", spec("missing")], "no function named 'missing'"),
        (["--check", "nowhere.py:check"], "does not load"),
    ],
)
def test_a_bad_budget_is_refused_before_anything_is_written(tmp_path, capsys, flags, complaint):
    assert call("hunt", "quick", *flags, "--out", tmp_path / "out") == 2
    assert complaint in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("severity", [0.01, 0.4, 1.0])
def test_schedules_keep_to_the_budget_and_draw_every_kind(severity):
    scenario = load("case2", {"tick": 0.033})
    schedules = list(islice(Budget(tuple(KINDS), severity, 0.25, 4).schedules(scenario, 500), 200))
    assert {schedule[0].kind for schedule in schedules[: len(KINDS)]} == set(KINDS)
    assert {len(schedule) for schedule in schedules} == {1, 2, 3, 4}
    assert max(len({robot for fault in schedule for robot in fault.robots}) for schedule in schedules) == 10
    faults = [fault for schedule in schedules for fault in schedule]
    assert {fault.kind for fault in faults if fault.end is None} == {"crash", "restart"}
    for fault in faults:
        assert (fault.end or fault.start) <= 500 * 0.033 + 1e-9
        assert (fault.end or fault.start) - fault.start <= severity * 500 * 0.033 + 1e-9
        for name, knob in knobs(scenario).get(fault.kind, {}).items():
            assert abs(knob.severity(getattr(fault, name))) <= severity + 0.005


def test_every_number_of_every_fault_has_a_range_that_follows_the_hardware():
    small = knobs(load("quick"))
    for kind, fault in KINDS.items():
        own = {name for name, field in fault.model_fields.items() if field.annotation is float}
        assert own - set(Fault.model_fields) == set(small.get(kind, ())), kind
    large = knobs(load("quick", {"robots.diameter": 0.06}))
    assert large["noise"]["sigma"].harsh == 2 * small["noise"]["sigma"].harsh
    assert large["delay"]["seconds"].harsh == 2 * small["delay"]["seconds"].harsh


def _oracle(schedule):
    """Fails if robots 3 and 17 lose over 30% of their commands at 50 s while any robot crashes; else in another way."""
    lossy = any(
        f.kind == "loss"
        and f.link in ("command", "all")
        and f.rate > 0.3
        and {3, 17} <= set(f.robots)
        and f.start <= 50.0 < f.end
        for f in schedule
    )
    if lossy and any(fault.kind == "crash" for fault in schedule):
        return Failure("not_clean", "", "")
    return Failure("contact", "", "") if len(schedule) == 1 else None


def _shrink(width, limit):
    texts = ["noise", f"loss link=all rate=0.9 start=5 end=200 robots={list(range(20))}", "crash fraction=0.5", "jam"]
    shrinker = Shrinker(load("case2"), lambda schedules: map(_oracle, schedules), width, limit)
    return shrinker.shrink(tuple(map(parse_fault, texts)), Failure("not_clean", "", ""))


def test_shrinking_reaches_the_least_schedule_that_fails_the_same_way():
    shrunk = _shrink(width=1, limit=1000)
    loss, crash = shrunk.schedule
    assert (loss.link, loss.robots, loss.start, loss.end) == ("command", (3, 17), 50.0, 50.2)
    assert 0.3 < loss.rate < 0.35
    assert crash.fraction <= 1 / 40
    assert shrunk.settled


@pytest.mark.parametrize("limit", [0, 7, 1000])
def test_shrinking_keeps_to_its_cap_on_any_number_of_cores(limit):
    shrunk = _shrink(1, limit)
    assert shrunk == _shrink(5, limit)
    assert shrunk.runs <= limit and shrunk.settled == (limit == 1000)


def test_errors_are_the_same_only_if_type_and_place_agree():
    def way(line, message):
        text = f'Traceback (most recent call last):\n  File "/a/b.py", line {line}, in step\n    x\n{message}\n'
        event = {"event": "controller_error", "tick": 1, "robot": 0, "traceback": text}
        return Judge().failure(Outcome({"tick": 0.2}, stopped_by=event)).way

    assert way(3, "KeyError: 1") == way(3, "KeyError: 2")
    assert len({way(3, "KeyError: 1"), way(4, "KeyError: 1"), way(3, "IndexError: 1")}) == 3
