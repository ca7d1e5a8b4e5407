"""The Dockerfile and docker-compose.yml that users run, on a real engine.

With SWARM_BASE_IMAGE unset, a stand-in base is built first. With SWARM_IMAGE set, that image is used as it is.
COMPOSE names a current Compose binary, where `docker compose` is missing.
"""

import json
import os
import shutil
import socket
import subprocess
from urllib.request import ProxyHandler, Request, build_opener

import pytest
from helpers import run_inline
from outline_files import SLICK, geojson, write
from tutorials import save_files
from wired import ROOT, SUPPORT, logged, until

import swarm_lab
from swarm_lab.container import robot_flags, world_flags
from swarm_lab.running.replay import replay

PROJECT = f"swarmtest{os.getpid()}"
CURRENT = [os.environ["COMPOSE"]] if "COMPOSE" in os.environ else ["docker", "compose"]
OLD = ["/usr/bin/docker-compose"]  # Debian's package is 1.29
containers = pytest.mark.containers


def call(*command, env=None, check=True):
    done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True, timeout=1500)
    assert not (check and done.returncode), f"{command}\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done.stdout


def compose_env(**variables):
    outer = {name: value for name, value in os.environ.items() if not name.startswith("SWARM_")}
    return outer | {"COMPOSE_PROJECT_NAME": PROJECT, "COMPOSE_HTTP_TIMEOUT": "600"} | variables


@pytest.fixture(scope="module")
def image():
    if "SWARM_IMAGE" in os.environ:
        yield os.environ["SWARM_IMAGE"]
        return
    base, made = os.environ.get("SWARM_BASE_IMAGE"), [PROJECT]
    try:
        if base is None:
            made.append(base := f"{PROJECT}-base")
            call("bash", "docker/standin-base.sh", base)
        env = compose_env(SWARM_BASE_IMAGE=base, SWARM_IMAGE=PROJECT, SWARM_ROBOTS="1")
        call(*CURRENT, "up", "--no-start", env=env)  # as on a user's first `up`, this builds what is missing
        call(*CURRENT, "down", "--volumes", env=env)
        yield PROJECT
    finally:
        call("docker", "rmi", *made, check=False)


class Stack:
    def __init__(self, image, files):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.files, self.runs, self.program = files, files / "runs", CURRENT
        self.env = compose_env(
            SWARM_IMAGE=image, SWARM_FILES=str(files), SWARM_RUNS=str(self.runs), SWARM_VIEW_PORT=str(self.port)
        )
        self.env["SWARM_BASE_IMAGE"] = "No Such Name"  # so that an `up` which builds again fails

    def use_old_compose(self):
        self.program = OLD
        self.runs.mkdir()

    def compose(self, *arguments):
        return call(*self.program, *arguments, env=self.env)

    def start(self, **variables):
        self.env |= {f"SWARM_{name.upper()}": str(value) for name, value in variables.items()}
        self.compose("up", "--detach")

    def up(self, **variables):
        """Start in the background, and return the new run's directory."""
        before = set(self.runs.glob("*"))
        self.start(**variables)
        return until(lambda: set(self.runs.glob("*")) - before, 300).pop()

    def inspect(self, service):
        return json.loads(call("docker", "inspect", *self.compose("ps", "--all", "--quiet", service).split()))

    def exits(self, service):
        return [int(code) for code in call("docker", "wait", *(one["Id"] for one in self.inspect(service))).split()]

    def steer(self, **request):
        """As the live page does."""
        origin = f"http://127.0.0.1:{self.port}"
        asked = Request(f"{origin}/control", json.dumps(request).encode(), {"Origin": origin})
        try:
            with build_opener(ProxyHandler({})).open(asked, timeout=30) as reply:
                return json.load(reply)
        except OSError:
            return {}


@pytest.fixture
def stack(image, tmp_path):
    files = tmp_path / "files"
    files.mkdir()
    files.chmod(0o755)
    if os.getuid() == 0:
        os.chown(files, 4321, 4321)  # so that "belongs to the user" can fail
    stack = Stack(image, files)
    yield stack
    print(stack.compose("logs", "--tail=60", "world", "viewer", "robot"))
    stack.compose("down", "--volumes", "--timeout=1")


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def summary_of_finished(stack, folder):
    assert stack.exits("world")[0] in (0, 1)
    return summary_of(folder)


@containers
def test_forty_containers_clean_case2_with_the_digest_of_the_inline_run(stack):
    folder = stack.up(speed="max", timeout=120)
    assert stack.exits("world") == [0]
    assert stack.exits("robot") == [0] * 40 and stack.exits("viewer") == [0]
    summary = summary_of(folder)
    assert summary["passed"] and summary["digest"] == run_inline("case2")["digest"]
    assert (folder / "report.html").exists()
    assert {path.stat().st_uid for path in (stack.runs, folder, *folder.iterdir())} == {stack.files.stat().st_uid}
    assert "compiles" not in stack.compose("logs", "world")

    robots = stack.inspect("robot")
    assert {entry["name"] for entry in logged(folder, "seated")} == {f"{r['Config']['Hostname']}:1" for r in robots}
    assert {robot["Config"]["User"] for robot in robots} == {"10001:10001"}
    (network,) = {name for robot in robots for name in robot["NetworkSettings"]["Networks"]}
    assert json.loads(call("docker", "network", "inspect", network))[0]["Internal"]
    everyone = robots + stack.inspect("world") + stack.inspect("viewer")
    bindings = [port for one in everyone for port in (one["HostConfig"]["PortBindings"] or {}).values()]
    assert [binding["HostIp"] for port in bindings for binding in port] == ["127.0.0.1"]


@containers
def test_a_realtime_run_outlasts_containers_that_are_killed_paused_and_cut_off_and_replays(stack, monkeypatch):
    shutil.copy(SUPPORT / "wire_controllers.py", stack.files)
    teams = 'teams=[{robots=[0], strategy="wire_controllers.py:Slow"}]'
    chosen = {"scenario": "quick", "robots": 5, "allow": "wire_controllers.py:Slow", "clock": "realtime"}
    folder = stack.up(**chosen, set=f"max_ticks=3000;until=max_ticks;{teams}", timeout=5)
    until(lambda: stack.steer(op="status").get("tick", 0) > 10, 300)
    robots = [robot["Config"]["Hostname"] for robot in stack.inspect("robot")]
    killed, paused, cut, network = robots[:2], robots[2:3], robots[3:4], f"{PROJECT}_robots"

    def named(event):
        return {entry["name"].removesuffix(":1"): entry["robot"] for entry in logged(folder, event)}

    hulls = named("seated")
    stack.steer(op="speed", speed=0.5)  # so that the run outlasts the faults on a slow machine
    call("docker", "kill", *killed)
    call("docker", "pause", *paused)
    for robot in cut:
        call("docker", "network", "disconnect", network, robot)
    try:
        until(lambda: named("left").keys() >= {*killed, *paused, *cut})
    finally:
        call("docker", "unpause", *paused)
    for robot in cut:
        call("docker", "network", "connect", network, robot)
    call("docker", "start", killed[0])
    until(lambda: named("joined").keys() >= {*paused, *cut, killed[0]})
    until(lambda: stack.steer(op="speed", speed=10).get("speed") == 10)  # too fast for the slow robot
    goal = until(lambda: stack.steer(op="status").get("tick")) + 50
    until(lambda: stack.steer(op="status").get("tick", 0) > goal)
    stack.compose("stop", "world")

    assert stack.exits("world") == [143] and (folder / "report.html").exists()
    assert named("joined").items() <= hulls.items()
    told = stack.compose("logs", "world")
    assert all(f"robot {hulls[robot]} ({robot}:1) is gone" in told for robot in (*killed, *paused, *cut))
    assert sorted(stack.exits("robot")) == [0] * 4 + [137]

    monkeypatch.chdir(stack.files)
    replayed, summary = replay(folder), summary_of(folder)
    assert summary["late_commands"] > 0 and replayed.same and replayed.controllers
    assert replayed.digests == {key: (summary[key], summary[key]) for key in ("digest", "trace_digest")}


@containers
def test_an_election_has_the_verdict_of_the_other_modes_and_a_bad_parameter_is_refused(stack):
    save_files("tutorial-election.md", stack.files)
    fault, strategy = "restart robots=[0] start=20", "election.py:Election"
    chosen = {"scenario": "election.toml", "robots": 6, "strategy": strategy, "faults": fault, "speed": "max"}
    summaries = [summary_of_finished(stack, stack.up(**chosen, set="params.timeout=3", timeout="2min"))]
    for mode in ("inline", "processes"):
        scenario, settings = stack.files / "election.toml", {"params.timeout": 3}
        summaries.append(swarm_lab.run(scenario, settings=settings, faults=[fault], mode=mode).summary)
    assert summaries[0]["failures"] == ["one_leader"]
    for key in ("checks", "digest", "trace_digest"):
        assert summaries[0][key] == summaries[1][key] == summaries[2][key]

    stack.start(set="params.timeot=3")
    assert stack.exits("world") == [2] and "did you mean 'timeout'" in stack.compose("logs", "world")
    assert len(list(stack.runs.iterdir())) == 1


@containers
def test_a_robot_finds_its_own_files_and_neither_the_run_nor_the_scenario(stack):
    shutil.copy(SUPPORT / "wire_controllers.py", stack.files)
    write(stack.files / "slick.geojson", geojson(SLICK))
    (stack.files / "mine.toml").write_text(
        'max_ticks = 10\n[[spills]]\nshape = "file"\npath = "slick.geojson"\nfit = 1'
    )
    (stack.files / "weights.dat").touch()
    stack.runs = stack.files / "deep" / "results"
    relative = os.path.relpath(stack.runs, ROOT)
    chosen = {"scenario": "mine.toml", "robots": 1, "strategy": "wire_controllers.py:Searches", "timeout": 120}
    summary = summary_of_finished(stack, stack.up(**chosen, runs=f"docs/../{relative}"))  # begins with no dot
    assert summary["controller_errors"][0]["traceback"].endswith("found=['/files/weights.dat']\n")


@containers
def test_under_the_old_compose_a_controller_runs_twice_takes_an_injection_and_comes_down(stack):
    stack.use_old_compose()
    shutil.copy(SUPPORT / "wire_controllers.py", stack.files / "mine.py")
    (stack.files / "mine.py").chmod(0o644)
    faults = ["loss link=all rate=0.2", "delay seconds=0.4"]
    chosen = {"scenario": "quick", "robots": 3, "seed": 7, "strategy": "mine.py:Circler", "faults": ";".join(faults)}
    settings = {"robots.count": 3, "seed": 7, "strategy": f"{stack.files}/mine.py:Circler", "max_ticks": 40}
    for _ in range(2):
        folder = stack.up(**chosen, set="max_ticks=40", timeout=120)
        assert stack.exits("world") == [1] and stack.exits("robot") == [0] * 3 and stack.exits("viewer") == [0]
        assert summary_of(folder)["digest"] == run_inline("quick", settings, faults)["digest"]

    folder = stack.up(set="max_ticks=100000;until=max_ticks")
    until(lambda: stack.steer(op="status").get("tick", 0) > 1, 300)
    assert "Fault 2 begins" in stack.compose("exec", "-T", "world", "swarm", "inject", "/runs", "crash robots=[0]")
    until(lambda: len(logged(folder, "fault_began")) == 3)
    stack.compose("stop")
    # 137 would mean that one ignored SIGTERM and had to be waited for.
    assert stack.exits("world") == [143] and stack.exits("robot") == [0] * 3
    assert summary_of(folder)["interrupted"] and (folder / "report.html").exists()
    assert "The same" in stack.compose("run", "--rm", "-T", "world", "swarm", "replay", f"/runs/{folder.name}")


@containers
def test_compose_takes_any_folder_for_runs_and_mounts_none_for_robots():
    config = call(*CURRENT, "config", "--format=json", env=compose_env(SWARM_RUNS="results", SWARM_FILES="examples"))
    services = json.loads(config)["services"]
    folders = {
        name: [mount["source"] for mount in service["volumes"] if mount["type"] == "bind"]
        for name, service in services.items()
    }
    runs, files = str(ROOT / "results"), str(ROOT / "examples")
    assert folders == {"world": [runs, files], "viewer": [runs], "robot": []}
    assert {service["pull_policy"] for service in services.values()} == {"never"}


def test_variables_become_flags():
    env = {"SWARM_FAULTS": "loss rate=0.1; crash robots=[1,2];", "SWARM_ROBOTS": "7", "SWARM_SEED": ""}
    flags = world_flags(env)
    assert {"case2", "--fault=loss rate=0.1", "--fault=crash robots=[1,2]", "--set=robots.count=7"} <= set(flags)
    assert "--speed=5" in flags and not any(flag.startswith("--seed") for flag in flags)
    assert "--speed=1" in world_flags({"SWARM_CLOCK": "realtime"})
    assert {"--allow=a.py:A", "--allow=b.py:B"} <= set(
        robot_flags({"SWARM_STRATEGY": "a.py:A", "SWARM_ALLOW": "b.py:B"})
    )
