"""Worlds and robots on real sockets, for tests. Every wait is for a condition."""

import json
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from swarm_lab.running.operator_client import Remote
from world_server.run import Run
from world_server.scenario.load import load
from world_server.serving.auth import ANY_LOOPBACK_PORT, Sockets
from world_server.serving.clock import WallClock
from world_server.serving.loop import run_to_end
from world_server.serving.operators import Operators
from world_server.serving.robot_socket import RobotSocket
from world_server.serving.server import Server
from world_server.serving.signals import Stop

SUPPORT = Path(__file__).parent
ROOT = SUPPORT.parents[1]
ENDLESS = {"until": "max_ticks", "max_ticks": 100_000}
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def controller(name):
    return f"{SUPPORT / 'wire_controllers.py'}:{name}"


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def logged(folder, event):
    """The whole lines of one kind in a run's world.log."""
    path = folder / "world.log"
    lines = path.read_text(encoding="utf-8").split("\n")[:-1] if path.exists() else []
    return [entry for entry in map(json.loads, lines) if entry["event"] == event]


def robot_pids(folder, count):
    until(lambda: len(logged(folder, "seated")) >= count)
    return {entry["robot"]: int(entry["name"].rpartition(":")[2]) for entry in logged(folder, "seated")}


def endpoint_of(world):
    """Where a `python -m world_server` says that it waits."""
    return next(line for line in world.stderr if "Waiting" in line).split()[5].rstrip(";")


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextmanager
def python(*arguments, **options):
    """A Python process that, with all its children, does not outlive the block."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, *map(str, arguments)], **pipes | options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for member in (*psutil.Process(process.pid).children(recursive=True), process):
                    with suppress(psutil.NoSuchProcess):
                        member.kill()


class Hosted(ExitStack):
    """A served world in a thread of the test, which is quicker to start than a process. It runs until `finish`."""

    def __init__(self, out, count, settings=ENDLESS, *, clock="lockstep", speed=20.0, bind=None, keys=None, **server):
        super().__init__()
        self.out, self.remote, self.events, self.summary = out, Remote(out), [], None
        scenario = load("quick", {"robots.count": count, "strategy": controller("Circler")} | settings)
        sockets = self.enter_context(Sockets())
        robot_socket = RobotSocket(sockets, bind or ANY_LOOPBACK_PORT, keys)
        self.endpoint = robot_socket.endpoint
        self.run = Run(scenario, out, "processes", clock)
        self.run.on_event.append(self.events.append)
        self._stop = Stop()
        self.server = Server(self.run, robot_socket, **{"wait": 120, "timeout": 60} | server)
        wall_clock = WallClock(clock, scenario.tick, speed)

        def serve():
            self.summary = run_to_end(self.run, self.server, wall_clock, self._stop, Operators(sockets), out)

        self._thread = threading.Thread(target=serve, daemon=True)
        self._thread.start()
        until(self.remote.tickets)

    def __exit__(self, *error):
        self.callback(self.finish)  # before the robots are killed, or the world might record that as a departure
        return super().__exit__(*error)

    def robot(self, *flags):
        flags = f"--connect={self.endpoint}", f"--allow={controller('Circler')}", *flags
        return self.enter_context(python("-m", "robot_proc", *flags))

    def problem(self, flaw):
        return self.enter_context(python(SUPPORT / "problem_robot.py", self.endpoint, flaw))

    def seen(self, kind, count=1):
        """Wait for this many events of a kind, and return all there are."""
        until(lambda: sum(event["event"] == kind for event in self.events) >= count)
        return [event for event in self.events if event["event"] == kind]

    def advance(self, ticks=3):
        goal = self.run.world.tick + ticks
        until(lambda: self.run.world.tick >= goal)

    def ended(self):
        self._thread.join(120)
        assert self.summary
        return self.summary

    def finish(self):
        self._stop.signal = 0
        return self.ended()
