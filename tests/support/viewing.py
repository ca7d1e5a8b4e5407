"""Small runs with known behaviour, for the tests of what people look at."""

import json
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from typing import NamedTuple

import tomli_w

from swarm import Command, Controller, Light
from swarm_lab import eventually, measure
from swarm_lab.running import inline
from swarm_lab.running.operator_client import Remote
from world_server.run import Run
from world_server.scenario.load import from_values

HOSTILE = '</script><img src=x onerror="window.broken=1"> $name & \\u003c "é" $\\frac$ <!--'
SQUARE = [[-0.1, 0.0], [0.1, 0.0], [0.1, 0.05], [-0.1, 0.05]]


class Sweeper(Controller):
    """Robot 0 skims straight ahead and leads. The others stand still, and follow it."""

    def step(self, observation):
        if self.id == 0:
            return Command(self.hardware.max_speed, 0.0, True, Light.TRACKING, b"0", 0, None)
        return Command(light=Light.WAITING, broadcast=b"1", leader=0, parent=0)


class Faulty(Sweeper):
    def step(self, observation):
        if self.id == 1 and observation.time > 1.0:
            raise RuntimeError(HOSTILE)
        return super().step(observation)


class Voter(Controller):
    """Stands still, and votes for its own id until 2 s and then for 0. Its note is markup, in name and value."""

    def step(self, observation):
        self.publish(**{"vote": self.id if observation.time < 1.99 else 0, HOSTILE: f"{HOSTILE[:50]}{self.id}"})
        return Command(broadcast=b"v")


class Chatterer(Controller):
    def step(self, observation):
        self.publish(now=observation.time, log=[self.id, observation.time, "<" * 500], term=int(observation.time) // 20)
        return Command()


def united(state):
    assert len({belief.get("vote") for belief in state.beliefs.values()}) == 1, HOSTILE


soon, at_once, late = (eventually(within)(united) for within in (3, 1, 60))
votes = measure(lambda state: -sum(belief["vote"] for belief in state.beliefs.values()) if state.tick else None)


def vote(*checks, faults=(), **changes):
    """Three robots in a row, with no oil. They differ from tick 1 to tick 10."""
    poses = [[-0.2, 0.0, 0.0], [0.0, 0.0, 0.0], [0.2, 0.0, 0.0]]
    values = {"strategy": f"{__file__}:Voter", "spills": [], "robots": {"poses": poses}, "max_ticks": 30}
    return scene(faults, **values, checks=[f"{__file__}:{name}" for name in checks]) | changes


def scene(faults=(), **changes):
    """Robot 0 runs under a strip of oil and takes it all. Robot 1 is in its radio range, and robot 2 is not."""
    return {
        "name": "strip",
        "strategy": f"{__file__}:Sweeper",
        "max_ticks": 200,
        "arena": {"size": [1.2, 1.2]},
        "robots": {"poses": [[-0.12, -0.02, 0.0], [-0.1, -0.12, 1.0], [0.4, 0.4, 0.0]]},
        "spills": [{"shape": "polygon", "points": SQUARE}],
        "faults": list(faults),
    } | changes


class Bench:
    """An inline run that a test steps by hand."""

    def __init__(self, values, out=None):
        scenario = from_values(values, "test")
        self.run, self._team = Run(scenario, out, "inline"), inline.Team(scenario)
        self.world = self.run.world

    def step(self, ticks=10**9):
        while ticks and not self.world.done:
            self._team.answer(self.world)
            self.run.step()
            ticks -= 1
        return self


def record(out, values):
    return Bench(values, out).step().run.finish()


def data_of(report):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', report.read_text("utf-8"))[1])


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


class Live(NamedTuple):
    url: str
    remote: Remote
    process: subprocess.Popen


@contextmanager
def live_run(folder, values, *flags):
    """`swarm run --view`, as a user starts it. The run directory is `folder / "run"`."""
    (folder / "scene.toml").write_text(tomli_w.dumps(values), "utf-8")
    log, remote = folder / "stderr.txt", Remote(folder / "run")
    command = [sys.executable, "-m", "swarm_lab", "run", "scene.toml", "--view", "--out", "run", *flags]
    with log.open("w") as stderr:
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=stderr)

    def address():
        assert process.poll() is None, log.read_text()
        return remote.tickets() and re.search(r"Live view: (http://\S+/)", log.read_text())

    try:
        yield Live(until(address, 240)[1], remote, process)
    finally:
        process.terminate()
        process.wait(90)


def shore(**changes):
    """Wind and current drive a round slick east, and half of it onto land that begins at x = 0.3."""
    water = {"current": [0.002, 0.0], "wind": [0.6, 0.0]}
    land = {"shape": "polygon", "points": [[0.3, -0.7], [0.7, -0.7], [0.7, 0.7], [0.3, 0.7]]}
    oil = {"shape": "circle", "center": [0.2, 0.2], "radius": 0.09}
    robots = {"poses": [[-0.4, -0.4, 0.0], [-0.3, -0.4, 0.0]]}
    return scene(water=water, islands=[land], spills=[oil], robots=robots, max_ticks=25) | changes
