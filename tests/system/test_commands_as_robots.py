"""`--strategy "exec:COMMAND"`: robots in any language."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import time

import psutil
import pytest
from helpers import swarm
from wired import ROOT, SUPPORT, alive, controller, posix, python, until

import swarm_lab
from robot_proc import command_robot
from swarm_lab import InputError, Simulation
from swarm_lab.running.session import execute
from world_server.scenario.load import load

pytestmark = posix
SMALL = {"robots.count": 2, "max_ticks": 12, "spills": [], "robots.start": "line"}


class Program:
    """The test's robot, and the processes that it has had."""

    def __init__(self, folder):
        self.folder = folder

    def spec(self, flaw=""):
        words = sys.executable, SUPPORT / "command_robot_program.py", "{endpoint}", self.folder, flaw
        return f"exec:{shlex.join(map(str, words))}"

    def started(self):
        return [int(file.name) for file in self.folder.iterdir()]

    def living(self):
        started = set(self.started())
        return [process.pid for process in psutil.process_iter() if process.pid in started and alive(process)]


@pytest.fixture
def program(tmp_path):
    (folder := tmp_path / "its pids").mkdir()
    yield (program := Program(folder))
    assert not program.living()


def small(strategy, faults=(), **settings):
    return load("quick", SMALL | {"strategy": strategy} | settings, faults)


def test_each_hull_gets_its_own_process_with_params_and_storage_and_forks(program):
    settings = SMALL | {"params.gain": 2.5}
    simulation = Simulation("quick", strategy=program.spec(), settings=settings, faults="restart robots=[1] start=0.6")
    simulation.step(6)
    assert len(program.living()) == 2
    told = [(beliefs["id"], beliefs["boots"], beliefs["gain"]) for beliefs in simulation.state.beliefs.values()]
    assert told == [(0, 1, 2.5), (1, 2, 2.5)] and simulation.state.beliefs[0]["heard"] > 0
    twin = simulation.fork()
    assert twin.run() == simulation.run()


def test_a_mixed_team_with_rogues_is_the_same_run_in_both_modes(program):
    faults = [
        {"kind": "rogue", "strategy": program.spec(), "robots": [0], "start": 0.6, "end": 1.2},
        {"kind": "rogue", "strategy": controller("Circler"), "robots": [1], "start": 1.0},
    ]
    scenario = small(controller("Circler"), faults, teams=[{"robots": [1], "strategy": program.spec()}])
    inline, processes = (execute(scenario, None, mode, timeout=120) for mode in ("inline", "processes"))
    assert inline["passed"] and len(program.started()) == 4
    assert (inline["digest"], inline["trace_digest"]) == (processes["digest"], processes["trace_digest"])


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("", "expected a command"),
        ("./absent {endpoint}", "'./absent' was not found from"),
        ("robot 'oops", "no closing quotation"),
        ("./plain {endpoint}", "not executable"),
        ("no_header {endpoint}", "did you mean ./no_header"),
        ("./no_header {endpoint}", "Exec format error"),
        ("true ; touch sprung", "exited with status 0; write {endpoint}"),
    ],
)
def test_a_command_that_cannot_start_is_bad_input_and_sees_no_shell(tmp_path, monkeypatch, command, words):
    monkeypatch.chdir(tmp_path)
    for name, mode in (("plain", 0o644), ("no_header", 0o755)):
        (tmp_path / name).write_text("touch sprung")
        (tmp_path / name).chmod(mode)
    with pytest.raises(InputError) as error:
        swarm_lab.run("quick", strategy=f"exec:{command}", settings=SMALL)
    assert words in str(error.value) and not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("mode", ["inline", "processes"])
def test_a_command_that_exits_before_it_joins_is_quoted(program, mode):
    with pytest.raises(InputError, match=r"(?s)cannot be a robot: it exited with status 1.*no licence file"):
        execute(small(program.spec("quits_at_once")), None, mode)


def test_a_command_that_never_joins_is_ended(program, monkeypatch):
    monkeypatch.setattr(command_robot, "boot_timeout", lambda _: 0.5)
    with pytest.raises(InputError, match=r"did not join within 0\.5 s"):
        execute(small(program.spec("never_joins")), None)


@pytest.mark.parametrize(
    ("flaw", "mode", "words"),
    [
        ("exits", "inline", "out of range\nstrategy .* exited with status 1$"),
        ("babbles", "inline", "broke the protocol: not msgpack"),
        pytest.param("hangs_with_family", "inline", "did not answer tick 3 within 2 s", marks=pytest.mark.slow),
        pytest.param("hangs_with_family", "processes", "did not answer tick 3 within 2 s", marks=pytest.mark.slow),
    ],
)
def test_a_process_that_fails_midway_is_a_controller_error_until_its_robot_reboots(program, flaw, mode, words):
    scenario = small(program.spec(flaw), ["restart robots=[1] start=2.0"])
    summary = execute(scenario, None, mode, timeout=2.0 if "hangs" in flaw else None)
    ((tick, robot, text),) = [error.values() for error in summary["controller_errors"]]
    assert (tick, robot) == (3, 1) and re.search(words, text) and not summary["departures"]
    assert summary["messages"]["command"]["sent"] == 12 + 3 + 2


@pytest.mark.slow
def test_a_simulation_may_be_held_and_then_dropped(program):
    simulation = Simulation("quick", strategy=program.spec("impatient"), settings=SMALL)
    simulation.step(2)
    time.sleep(4.0)  # longer than its robots wait for a word from the world
    simulation.step(2)
    assert len(program.living()) == 2
    del simulation


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["inline", "processes"])
def test_no_descendant_outlives_a_run_that_is_killed(program, tmp_path, mode):
    flags = f"--strategy={program.spec('never_joins_with_family')}", "--set=robots.count=2", f"--mode={mode}"
    with python("-m", "swarm_lab", "run", "quick", *flags, f"--out={tmp_path / 'run'}") as run:
        until(lambda: len(program.living()) == 6)
        run.kill()
        until(lambda: not program.living(), 20)


@pytest.mark.slow
@pytest.mark.parametrize("command", [["run"], ["sweep", "--seeds=1", "--jobs=1"], ["hunt", "--jobs=1"], ["explain"]])
def test_a_scenario_file_starts_nothing_unless_it_is_allowed(program, tmp_path, command):
    (file := tmp_path / "theirs.toml").write_text(f"strategy = {json.dumps(program.spec())}")
    refused = swarm(*command, file, cwd=tmp_path)
    assert refused.returncode == 2 and f"--allow {shlex.quote(program.spec())}" in refused.stderr
    assert not program.started()


@pytest.mark.compiler
def test_the_c_example_builds_and_is_swept_hunted_replayed_and_explained(tmp_path):
    here = shutil.copytree(ROOT / "examples" / "c_robot", tmp_path / "c_robot")
    subprocess.run(["make", "--always-make", "CPPFLAGS=-Werror"], cwd=here, check=True)
    allow = "--allow=exec:./robot {endpoint}"

    def said(*arguments, status=0):
        done = swarm(*arguments, cwd=here, timeout=600)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout

    said("run", "election.toml", allow, "--out=healthy")
    assert "--allow" in said("replay", "healthy")
    assert "--allow" not in said("replay", "healthy", allow)
    said("sweep", "election.toml", allow, "--vary=loss.rate=0,0.5", "--seeds=1-2", "--jobs=1", "--out=sweep")
    assert "leader_is_alive" in said("hunt", "election.toml", allow, "--jobs=1", "--out=hunt", status=1)
    failed = json.loads(said("run", "hunt/minimal.toml", allow, "--json", "--out=failed", status=1))
    assert failed["failures"] == ["leader_is_alive"]
    assert "leader_is_alive" in swarm("explain", "failed", allow, cwd=here).stdout
