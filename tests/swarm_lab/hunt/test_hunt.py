"""Whole hunts, and the command."""

import json
import shutil

import pytest
from lab_helpers import CONTROLLERS, call, lanes, spec
from lab_hunts import GALLERY, example, hunt_of

import swarm_lab
from swarm_lab.batch import Batch
from swarm_lab.hunt.record import write_record
from swarm_lab.hunt.words import covered
from world_server.errors import InputError
from world_server.scenario.load import load


@pytest.fixture(scope="module")
def batch():
    with Batch(1) as shared:
        yield shared


def test_a_planted_bug_is_found_shrunk_and_fails_the_same_way_elsewhere(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "words.txt").write_text("hello")
    reads = b'\nWORDS = (Path(__file__).parent / "words.txt").read_text()\n'
    (tmp_path / "bugged.py").write_bytes(CONTROLLERS.read_bytes() + reads)
    hunt = ["hunt", lanes(tmp_path), "--strategy", "bugged.py:TrustsTheRadio", "--kinds", "corrupt,duplicate"]
    assert call(*hunt, "--ignore", "not_clean,contact", "--severity", "50%", "--jobs", 1, "--out", "found") == 1
    said = capsys.readouterr().out
    assert "raised KeyError" in said and "bugged.py line" in said and "swarm run found/minimal.toml" in said
    assert "explain.html" in said and (tmp_path / "found" / "explain.html").is_file()
    assert json.loads((tmp_path / "found" / "hunt.json").read_text())["runs"][-1]["minimal"]["settled"]

    moved = shutil.move(tmp_path / "found", tmp_path / "sent")
    (tmp_path / "bugged.py").unlink()
    (tmp_path / "words.txt").unlink()
    for file in (*moved.rglob("*.toml"), *moved.glob("*.json*")):
        assert str(tmp_path) not in file.read_text()
    minimal = load(moved / "minimal.toml")
    (fault,) = minimal.faults
    assert (fault.kind, len(fault.robots)) == ("corrupt", 1) and minimal.robots.count < 4
    assert fault.end - fault.start == pytest.approx(0.2) and minimal.max_ticks <= fault.end / 0.2 + 3
    for file in (moved / "minimal.toml", *moved.glob("finds/*")):
        assert "KeyError" in swarm_lab.run(file).controller_errors[0].traceback


def test_a_hunt_with_no_find_says_what_it_covered_and_resumes(batch, tmp_path):
    scenario = example("routing", "Sound", max_ticks=20)

    def hunted(folder, runs):
        hunt = hunt_of(scenario, batch, tmp_path / folder)
        hunt.search(runs)
        write_record(hunt)
        return hunt

    first = hunted("stopped", 6)
    journal = tmp_path / "stopped" / "runs.jsonl"
    journal.write_bytes(journal.read_bytes()[:-20])
    resumed, whole = hunted("stopped", 14), hunted("whole", 14)
    assert resumed.runner.made == whole.runner.made - first.runner.made + 1
    assert (resumed.folder / "hunt.json").read_text() == (whole.folder / "hunt.json").read_text()
    said = covered(whole)
    assert "No failure in 14 runs" in said and "stuck_thruster, biased_thruster: no hull was driven" in said
    assert "blind, noise: the readings changed nothing" in said

    before = journal.read_bytes()
    with pytest.raises(InputError, match=r"different hunt \(the scenario differs"):
        hunt_of(example("routing", max_ticks=20), batch, tmp_path / "stopped")
    assert journal.read_bytes() == before


def test_the_search_ends_when_its_time_is_up(batch, tmp_path):
    hunt = hunt_of(example("routing", "Sound", max_ticks=20), batch, tmp_path, seconds=3600.0)
    hunt.search(100, advance=lambda: setattr(hunt.runner, "deadline", 0.0))
    assert len(hunt.attempts) == 2


def test_a_failure_without_faults_is_called_so(batch, tmp_path):
    hunt = hunt_of(load(lanes(tmp_path), {"strategy": spec("Idle")}, ["loss"]), batch, tmp_path / "out")
    hunt.search(5)
    (find,) = hunt.shrink(3, 10)
    assert (find.number, find.failure.kind, load(find.file).faults) == (0, "not_clean", ())


def planted(folder, step, check="True"):
    (folder / "mine.py").write_text(
        "import os\nfrom swarm import Command, Controller\nfrom swarm_lab import always\n"
        f"class Mine(Controller):\n    def step(self, observation):\n        {step}\n        return Command()\n"
        f"@always\ndef rule(state):\n    return {check}\n"
    )
    mine = folder / "mine.py"
    return example("routing", max_ticks=10, strategy=f"{mine}:Mine", checks=[f"{mine}:rule"])


@pytest.mark.parametrize(
    ("step", "check"),
    [
        ("self.publish(luck=os.urandom(8))", "True"),
        # Only when a reading is lost, so the runs with no faults agree.
        (
            "self.publish(luck=0 if observation.fresh else os.urandom(8))",
            "not any(b.get('luck') for b in state.beliefs.values())",
        ),
    ],
)
def test_a_controller_that_is_not_deterministic_gives_no_find(batch, tmp_path, step, check):
    hunt = hunt_of(planted(tmp_path, step, check), batch, tmp_path / "out", ("partition",))
    with pytest.raises(InputError, match="not deterministic"):
        hunt.search(40)
    assert not hunt.finds and not hunt.deterministic


def test_a_broken_check_is_no_find_and_its_run_is_kept(batch, tmp_path):
    hunt = hunt_of(planted(tmp_path, "pass", "state.beliefs[0] is not None"), batch, tmp_path / "out", ("crash",))
    with pytest.raises(InputError, match=r"(?s)'rule' is broken.*mine.py line 10 raised KeyError.*refused.toml"):
        hunt.search(40)
    assert not hunt.finds and load(tmp_path / "out" / "refused.toml").faults


@pytest.mark.slow
def test_a_seed_gives_the_same_hunt_on_any_number_of_cores(tmp_path):
    def record(jobs):
        out = tmp_path / str(jobs)
        flags = ["--runs", 30, "--keep-going", "--shrink-finds", 1, "--jobs", jobs, "--out", out]
        assert call("hunt", GALLERY / "gradient.toml", *flags) == 1
        return json.loads((out / "hunt.json").read_text())["runs"], (out / "minimal.toml").read_text()

    first = record(jobs=1)
    assert first == record(jobs=3)
    assert [run["run"] for run in first[0]] == list(range(31))


@pytest.mark.slow
def test_keeping_going_tallies_every_run_and_applies_a_plain_check(tmp_path, capsys):
    out, check = tmp_path / "out", spec("nothing_dropped")
    flags = ["--kinds", "loss,crash,noise", "--max-faults", 1, "--runs", 24, "--check", check, "--keep-going"]
    flags += ["--search", "random", "--shrink-finds", 2, "--shrink-runs", 4, "--jobs", 1, "--out", out]
    assert call("hunt", lanes(tmp_path), "--strategy", spec("Straight"), *flags) == 1
    record = json.loads((out / "hunt.json").read_text())
    tally = record["tally"]
    assert tally["noise"] == {"runs": 8} and tally["all"]["runs"] == 24
    assert set(tally["crash"]) == {"runs", "not_clean"} and set(tally["loss"]) == {"runs", check}
    assert len(list((out / "finds").iterdir())) == tally["all"]["not_clean"] + tally["all"][check]
    shrunk = {run["failure"]: run["minimal"] for run in record["runs"] if run["minimal"]}
    assert set(shrunk) == {"not_clean", check} and all(minimal["runs"] <= 4 for minimal in shrunk.values())
    assert swarm_lab.run(out / shrunk["not_clean"]["file"]).failures == ("not_clean",)
    assert swarm_lab.run(out / shrunk[check]["file"]).failures == ("nothing_dropped",)
    said = capsys.readouterr().out
    assert "a command was lost" in said and "not cleaned in time" in said


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--kinds", "los"], "did you mean 'loss'"),
        (["--search", "randon"], "did you mean 'random'"),
        (["--severity", "nan"], "--severity"),
        (["--share", "50"], "--share"),
        (["--minutes", "0"], "--minutes"),
        (["--minutes", "3m/s"], "--minutes"),
        (["--ignore", "contacts"], "did you mean 'contact'"),
        (["--ignore", "contact,not_clean,controller_error"], "no run could fail"),
        (["--check", spec("missing")], "no function named 'missing'"),
        (["--check", "nowhere.py:check"], "does not load"),
        (["--check", "connected within=500"], "needs 500 s of calm"),
    ],
)
def test_a_bad_budget_is_refused_before_anything_is_written(tmp_path, capsys, flags, complaint):
    assert call("hunt", "quick", *flags, "--out", tmp_path / "out") == 2
    assert complaint in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
