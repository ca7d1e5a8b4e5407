"""Carries out one run in either mode. The command line and the Python API both come through here."""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from swarm.protocol import Answer, Failure
from swarm.timeouts import TIMEOUTS
from swarm_lab.running import inline, launcher
from world_server.checks.loading import Functions
from world_server.errors import InputError, did_you_mean
from world_server.records.directory import check_vacant
from world_server.records.event_text import EventPrinter, Say, compilation_told
from world_server.records.summary import Summary
from world_server.run import Run
from world_server.scenario.schema import Scenario
from world_server.serving.assignments import Assignment
from world_server.serving.auth import Sockets, allow_open_files, local_endpoint
from world_server.serving.clock import WallClock
from world_server.serving.loop import Robots, run_to_end
from world_server.serving.operators import Operators
from world_server.serving.robot_socket import RobotSocket
from world_server.serving.server import Server, check_seconds
from world_server.serving.signals import held_signals
from world_server.world import World

MODES = ("processes", "inline")


def execute(
    scenario: Scenario,
    out: Path | None,
    mode: str = "inline",
    on_tick: Callable[[World], None] | None = None,
    *,
    clock: str = "lockstep",
    speed: float | None = None,
    view: bool = False,
    timeout: float | None = None,
    say: Say | None = None,
    checks: Functions | None = None,
) -> Summary:
    """Run to the end and return the summary. `say` is told what happens, in plain words.

    Operators can reach the run through `out`. Ctrl-C and SIGTERM take effect once the directory is closed
    and the robots are gone.
    """
    if mode not in MODES:
        raise InputError(f"mode: {mode!r} is unknown; {did_you_mean(mode, MODES)}")
    check_seconds("timeout", timeout)
    wall_clock, count = WallClock(clock, scenario.tick, speed), scenario.robots.count
    if out is not None:
        check_vacant(out)
    with held_signals() as stop, ExitStack() as stack:
        stop.at_once = True
        sockets = stack.enter_context(Sockets())
        if mode == "inline":
            team = inline.Team(scenario, timeout=timeout)
        else:
            has_commands = bool(inline.strategies_of(scenario).commands)
            allow_open_files(count)
            robot_socket = RobotSocket(sockets, local_endpoint(), None)
            timeout = timeout or TIMEOUTS[clock]
            # They start while the world does.
            processes = launcher.RobotProcesses(robot_socket.endpoint, count, scenario.named_strategies(), timeout)
            stack.callback(processes.stop)
            if has_commands:  # a robot reports a command that hangs, so the world must outwait it
                timeout = 2.0 * timeout + 5.0
        with compilation_told(say or (lambda line: None)):
            run = Run(scenario, out, mode, clock, checks)
        stop.at_once = False
        run.on_tick += [on_tick] if on_tick else []
        run.on_event += [EventPrinter(say)] if say else []
        if mode == "inline":
            robots: Robots = inline.InlineRobots(team, run.world, stop)
        else:
            processes.log_to(out / "robots.log" if out else None)
            robots = _Launched(run, robot_socket, processes, timeout)
        folder = out or (Path(stack.enter_context(TemporaryDirectory())) if view else None)
        if view and folder:
            stack.enter_context(launcher.viewer(folder, say or (lambda line: print(line, file=sys.stderr))))
        summary = run_to_end(run, robots, wall_clock, stop, Operators(sockets) if folder else None, folder)
        if say and (words := wall_clock.shortfall()):
            say(words)
        return summary


class _Launched(Server):
    """A server whose robots we started, so we know at once if they could not start."""

    def __init__(
        self, run: Run, robot_socket: RobotSocket, processes: launcher.RobotProcesses, timeout: float | None
    ) -> None:
        super().__init__(run, robot_socket, wait=60.0 + 0.5 * len(run.world.poses), timeout=timeout)
        self._processes = processes

    def assembled(self) -> bool:
        self._processes.check()
        return super().assembled()

    def _reply(self, peer: bytes, hull: Assignment | None, reply: Answer | Failure) -> None:
        if type(reply) is Failure:
            inline.refuse_command_that_never_joined(reply)
        super()._reply(peer, hull, reply)
