"""`swarm sweep` on local cores."""

import json
import os
import signal
import subprocess
import sys
from math import comb, inf

import psutil
import pytest
from lab_helpers import CONTROLLERS, call, lanes, lines_of, spec, table, wait_until
from PIL import Image

import swarm_lab
from swarm_lab.cli.batch_options import parse_seeds
from swarm_lab.sweep.estimates import median_time, wilson
from swarm_lab.sweep.grid import Grid, parse_axes
from world_server.scenario.load import load


def test_a_sweep_tabulates_what_single_runs_give(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "@mine$_$.py").write_bytes(CONTROLLERS.read_bytes())
    vary = ["--vary", f"strategy={spec('Straight')},@mine$_$.py:Raises", "--vary", "loss.rate=0,0.8"]
    flags = ["--set", "loss.link=command", "--seeds", "1-2", "--jobs", 2, "--out", "out"]
    assert call("sweep", lanes(tmp_path), *vary, *flags) == 0

    rows = table(tmp_path / "out" / "results.csv")
    assert [(row["loss.rate"], row["seed"]) for row in rows] == [("0", "1"), ("0", "2"), ("0.8", "1"), ("0.8", "2")] * 2
    for row in rows[:4]:
        faults = [f"loss link=command rate={row['loss.rate']}"]
        alone = swarm_lab.run("lanes.toml", strategy=row["strategy"], seed=int(row["seed"]), faults=faults)
        assert (row["digest"], row["k_stop"], row["passed"]) == (alone.digest, str(alone.k_stop), "1")
    assert len({row["digest"] for row in rows[1:4]}) == 3
    raised = rows[-1]
    assert raised["strategy"] == "'@mine$_$.py:Raises"  # text, not a formula
    assert (raised["passed"], raised["time_to_clean"], raised["error"]) == ("0", "", "RuntimeError: =1+1")
    assert [point["time_to_clean"] for point in table(tmp_path / "out" / "points.csv")[2:]] == ["inf", "inf"]
    assert Image.open(tmp_path / "out" / "loss.rate.png").width > 1000
    assert "8 of 8 runs" in capsys.readouterr().err


def test_a_crash_is_a_row_and_another_sweep_is_refused(tmp_path, capsys):
    mine, out = tmp_path / "mine.py", tmp_path / "out"
    mine.write_bytes(CONTROLLERS.read_bytes())
    sweep = ["sweep", lanes(tmp_path), "--strategy", f"{mine}:Exits", "--seeds", "1", "--out", out]
    assert call(*sweep) == 0
    (row,) = table(out / "results.csv")
    assert (row["passed"], row["cleaned"], row["failures"]) == ("0", "0", "run_crashed")
    assert "exit status 7" in row["error"]

    def refusal(*flags):
        before = {path: path.read_bytes() for path in out.iterdir()}
        assert call(*sweep, *flags) == 2
        assert before == {path: path.read_bytes() for path in out.iterdir()}
        return capsys.readouterr().err

    assert "--vary differs" in refusal("--vary", "tick=0.1,0.2")
    assert "settings differ" in refusal("--set", "max_ticks=50")
    assert "leaves out some of its seeds" in refusal("--seeds", "2")
    mine.write_text(mine.read_text().replace("_exit(7)", "_exit(8)"))
    assert "code has changed" in refusal()
    (out / "sweep.json").unlink()
    assert "already holds" in refusal()


@pytest.mark.parametrize(
    "interruption", [signal.SIGINT, pytest.param(getattr(signal, "SIGKILL", signal.SIGTERM), marks=pytest.mark.slow)]
)
def test_an_interrupted_sweep_resumes_without_redoing_or_losing_runs(tmp_path, monkeypatch, interruption):
    starts, out = tmp_path / "starts", tmp_path / "out"
    monkeypatch.setenv("STARTS", str(starts))
    sweep = ["sweep", lanes(tmp_path), "--strategy", spec("Counted"), "--jobs", "1", "--out", str(out)]
    # A shell that starts the tests in the background leaves Ctrl-C ignored.
    code = "import signal, swarm_lab.cli as c; signal.signal(signal.SIGINT, signal.default_int_handler); c.main()"
    held = os.environ | {"HOLD_FROM": "4", "GO": str(tmp_path / "never")}
    first = subprocess.Popen([sys.executable, "-c", code, *sweep, "--seeds", "1-5"], env=held)
    try:
        wait_until(lambda: len(lines_of(starts)) == 4 and len(lines_of(out / "runs.jsonl")) == 3)
        child = psutil.Process(int(lines_of(starts)[-1]))
        first.send_signal(interruption)
        assert first.wait(120) != 0
    finally:
        first.kill()
    wait_until(lambda: _gone(child))
    with (out / "runs.jsonl").open("a") as journal:
        journal.write('{"point": {}, "se')  # a line torn by the kill

    assert call(*sweep, "--seeds", "1-6") == 0
    assert len(lines_of(starts)) == 4 + 3
    assert [(row["seed"], row["passed"]) for row in table(out / "results.csv")] == [(s, "1") for s in "123456"]
    assert call(*sweep, "--seeds", "1-6") == 0
    assert len(lines_of(starts)) == 4 + 3


def _gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
def test_bisection_brackets_a_known_breaking_point(tmp_path, capsys):
    # The run takes 10 s of its 24, so a start more than 14 s late cannot clean.
    flags = ["--strategy", spec("Straight"), "--seeds", "1-2", "--jobs", 1, "--out", tmp_path / "out"]
    assert (
        call("sweep", lanes(tmp_path), "--bisect", "late_start.end=1,21", "--steps", 6, "--target", "90%", *flags) == 0
    )
    (bracket,) = json.loads((tmp_path / "out" / "bisect.json").read_text())["brackets"]
    assert 13.6 <= bracket["held"] < bracket["broke"] <= 14.4
    assert f"cleans in 2 of 2 runs up to late_start.end = {bracket['held']}, and in 0 of 2" in capsys.readouterr().out


@pytest.mark.slow
def test_bisection_of_a_whole_number_can_go_down(tmp_path, capsys):
    k_stop = swarm_lab.run(lanes(tmp_path), strategy=spec("Straight")).k_stop
    flags = ["--strategy", spec("Straight"), "--seeds", "1", "--jobs", 1, "--out", tmp_path / "out"]
    assert call("sweep", lanes(tmp_path), "--bisect", "max_ticks=100,1", "--steps", 20, *flags) == 0
    assert f"down to max_ticks = {k_stop}, and in 0 of 1 at {k_stop - 1}." in capsys.readouterr().out


def test_values_may_be_lists_tables_and_quoted_text():
    axes = parse_axes(["crash.robots=[1,2], [3]", 'name="a,b",it\'s', "radio={shadowing=0,bearing_noise=0}"])
    assert list(axes.values()) == [[[1, 2], [3]], ["a,b", "it's"], [{"shadowing": 0, "bearing_noise": 0}]]
    assert parse_seeds("7, 1-3,2") == [1, 2, 3, 7]


def test_a_fault_is_named_by_index_or_by_kind_and_added_if_missing():
    grid = Grid(lambda settings: load("lossy", settings), {}, {}, [1])
    assert grid.scenario({"faults.0.rate": 0.7}) == grid.scenario({"loss.rate": 0.7}) != grid.scenario({})
    added = grid.scenario({"crash.fraction": 0.5, "crash.start": 20}).faults
    assert [str(fault) for fault in added[2:]] == ["crash start=20 fraction=0.5"]


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--vary", "robots.cuont=1,2"], "robots.cuont"),
        (["--vary", "loss.rate=0.5,1.5"], "loss.rate=1.5"),
        (["--vary", "robots.count=6,9000"], "robots.count=9000"),
        (["--vary", "strategy=paper,papre"], "did you mean 'paper'"),
        (["--vary", "tick=0.1,,0.2"], "no empty value"),
        (["--vary", "loss.rate=0,2,0,5"], "listed twice"),
        (["--vary", "seed=1,2"], "--seeds"),
        (["--vary", "loss.rate=0,1", "--fault", "loss", "--fault", "loss link=sensor"], "faults.0.rate or faults.1"),
        (["--seeds", "5-1"], "ends before it starts"),
        (["--seeds", "1-99999999999"], "more than"),
        (["--bisect", "loss.rate=0"], "two numbers"),
        (["--bisect", "loss.rate=0,1", "--target", "90"], "--target"),
        (["--bisect", "loss.rate=0,1", "--criterion", "contct"], "did you mean 'contact'"),
        (["--bisect", "loss.rate=0,1", "--set", "spills=[]", "--criterion", "cleaned"], "no oil to clean"),
        (["--check", "nowhere.py:agreed"], "does not load"),
        (["--ignore", "contcat"], "did you mean 'contact'"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, capsys, flags, complaint):
    assert call("sweep", "quick", *flags, "--out", tmp_path / "out") == 2
    assert complaint in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_wilson_intervals_solve_the_score_equation():
    for successes, runs in ((81, 263), (1, 29), (9, 10)):
        share, *ends = wilson(successes, runs)
        assert [abs(share - p) / (p * (1 - p) / runs) ** 0.5 for p in ends] == pytest.approx([1.959964] * 2)
    assert wilson(20, 20) == pytest.approx((1.0, 20 / (20 + 1.959964**2), 1.0))


def test_runs_that_never_cleaned_count_against_the_median():
    assert median_time([1.0, 2.0, 3.0, None, None]).value == 3.0
    assert median_time([1.0, 2.0, None, None, None]) == (inf, 1.0, inf)


@pytest.mark.parametrize("runs", [6, 9, 20, 101])
def test_the_medians_interval_is_the_narrowest_that_covers_95_percent(runs):
    def coverage(low, high):
        return sum(comb(runs, below) for below in range(low + 1, high + 1)) / 2**runs

    _, low, high = median_time(range(runs))
    assert coverage(low, high) >= 0.95 > coverage(low + 1, high - 1)
