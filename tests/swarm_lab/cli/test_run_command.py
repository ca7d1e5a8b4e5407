"""`swarm run` as a user meets it."""

import json
import os
import re
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest
from helpers import swarm
from wired import ROOT, Hosted, alive, controller, logged, posix, python

from swarm_lab.running.replay import replay


def test_a_run_prints_a_table_and_leaves_its_directory(tmp_path):
    result = swarm("run", "quick", "--fault=loss rate=0.1 start=1 end=2", "--set=name=[red]x", cwd=tmp_path)
    (folder,) = (tmp_path / "runs").iterdir()
    files = {"scenario.toml", "summary.json", "run.mcap", "report.html", "world.log", "robots.log"}
    assert {path.name for path in folder.iterdir()} == files
    summary = json.loads((folder / "summary.json").read_text())
    assert result.returncode == 0 and (summary["mode"], summary["clock"]) == ("processes", "lockstep")
    assert f"Passed: clean at tick {summary['k_stop']}" in result.stdout and "[red]x" in result.stdout
    assert f"{summary['spills'][0]['completeness']:.2f}%" in result.stdout
    assert "tick 5: fault 0 begins" in result.stderr and "tick 10: fault 0 ends" in result.stderr


@pytest.mark.parametrize("mode", ["inline", "processes"])
def test_json_stands_alone_on_stdout_whatever_controllers_do(tmp_path, mode):
    team = f"--set=teams=[{{strategy='{controller('Raises')}', robots=[1]}}]"
    flags = f"--mode={mode}", f"--strategy={controller('Chatty')}", team, "--set=max_ticks=10"
    result = swarm("run", "quick", *flags, "--json", f"--out={tmp_path}")
    assert result.returncode == 1
    assert json.loads(result.stdout) == json.loads((tmp_path / "summary.json").read_text())
    said = result.stderr if mode == "inline" else (tmp_path / "robots.log").read_text()
    assert said.count("said by print") == said.count("said by write") == 50
    assert "robot 1 stops, as its controller raised ZeroDivisionError: [bold]planted[/bold]" in result.stderr
    assert "Traceback" in logged(tmp_path, "controller_error")[0]["traceback"]


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("--strategy=papr", "did you mean 'paper'"),
        ("--mode=threads", "--mode"),
        pytest.param("--speed=0", "speed", marks=pytest.mark.slow),
    ],
)
def test_bad_input_is_named_and_leaves_no_directory(tmp_path, flag, words):
    result = swarm("run", "quick", flag, cwd=tmp_path)
    assert result.returncode == 2 and words in result.stderr and "Traceback" not in result.stderr
    assert not list(tmp_path.glob("runs/*"))


def test_an_existing_run_is_left_as_it_is(tmp_path):
    (tmp_path / "summary.json").write_text("mine")
    result = swarm("run", "quick", f"--out={tmp_path}")
    assert result.returncode == 2 and "already holds files" in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@posix
@pytest.mark.slow
def test_a_full_disk_is_named_and_the_recording_so_far_is_kept(tmp_path):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20))

    swarm("run", "quick", "--mode=inline", "--set=max_ticks=1", cwd=tmp_path)  # so that no kernel is left to cache
    flags = "--set=until=max_ticks", "--set=max_ticks=100000", f"--strategy={controller('Circler')}"
    result = swarm("run", "quick", *flags, f"--out={tmp_path / 'run'}", preexec_fn=small_disk)
    assert result.returncode == 3 and "Traceback" not in result.stderr
    assert f"error: {tmp_path / 'run'}: the disk is full" in result.stderr
    again = replay(tmp_path / "run")
    assert again.ticks > 0 and again.first_difference is None


@pytest.mark.slow
def test_only_the_first_run_says_that_it_compiles(tmp_path):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    runs = [swarm("run", "quick", "--set=max_ticks=5", cwd=tmp_path, env=cold) for _ in range(2)]
    assert [run.stderr.count("compiles the world's kernels") for run in runs] == [1, 0]


@posix
@pytest.mark.slow
def test_view_serves_a_page_for_as_long_as_the_run(tmp_path):
    flags = "--view", "--speed=0.01", f"--out={tmp_path}"
    with python("-m", "swarm_lab", "run", "quick", *flags) as run:
        url = next(found[0] for line in run.stderr if (found := re.search(r"http://127\.0\.0\.1:\d+/", line)))
        with build_opener(ProxyHandler({})).open(url, timeout=60) as page:
            assert b"<canvas" in page.read()
        family = psutil.Process(run.pid).children(recursive=True)
        run.terminate()
        run.communicate(timeout=120)
    assert not any(map(alive, family))


def test_the_standalone_robot_cleans_a_spill_without_the_project(tmp_path):
    script = ROOT / "examples" / "standalone_robot.py"
    barred = "import runpy, sys; sys.modules.update(swarm=None, robot_proc=None, world_server=None, swarm_lab=None)"
    code = f"{barred}; runpy.run_path({str(script)!r}, run_name='__main__')"
    with Hosted(tmp_path, 1, {"max_ticks": 3000}, speed=None) as world, python("-c", code, world.endpoint) as robot:
        output, errors = robot.communicate(timeout=120)
        assert (robot.returncode, output) == (0, "I am robot 0\n"), errors
        assert world.ended()["passed"]


@pytest.mark.slow
def test_robots_start_where_there_is_neither_fork_nor_uvloop(tmp_path):
    (tmp_path / "uvloop.py").write_text("raise ImportError")
    elsewhere = "import robot_proc.supervisor as s, robot_proc.__main__ as m, sys; s.FORK = False; sys.exit(m.main())"
    with Hosted(tmp_path / "run", 2, {"max_ticks": 10}) as world:
        flags = f"--connect={world.endpoint}", "--count=2", f"--strategy={controller('Circler')}"
        with python("-c", elsewhere, *flags, cwd=tmp_path) as robots:
            assert robots.wait(120) == 0
        assert world.ended()["messages"]["command"]["delivered"] == 20
