"""Replays a recording as far as one robot's step at one tick, and stops there in Python's debugger."""

import inspect
import pdb
import re
import sys
from types import FrameType
from typing import Any

from swarm_lab.running.inline import Team
from swarm_lab.running.playback import Recorded, play
from swarm_lab.running.replay import difference, run_of
from world_server.errors import InputError
from world_server.scenario.commands import PREFIX
from world_server.world import World


def parse_target(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"\s*(\d{1,18})\s*@\s*(\d{1,18})\s*", text)):
        raise InputError(f"--debug: expected ROBOT@TICK, as in 6@113, not {text!r:.80}")
    return int(found[1]), int(found[2])


class _Quit(BaseException):
    """Not an Exception, which the robot would report as its controller's."""


class _Debugger(pdb.Pdb):
    def set_quit(self) -> None:
        sys.settrace(None)
        raise _Quit


def debug(recorded: Recorded, robot: int, tick: int) -> None:
    """The replay ends with that tick, or when the user quits."""
    if robot >= (count := recorded.scenario.robots.count):
        raise InputError(f"--debug: there is no robot {robot}; they are 0 to {count - 1}")
    team, run = Team(recorded.scenario), run_of(recorded)
    world, warned = run.world, False

    def before(world: World) -> None:
        if world.tick == tick:
            _check_steps(world, robot)
            _stop_in_step(team.robots[robot], f"Robot {robot} at tick {tick}. Its input is `observation`.")

    try:
        for step in play(recorded, run, team, before):
            if world.tick > tick:
                return
            if not warned and (what := difference(world, step)):
                print(f"warning: this is not the recorded run from tick {world.tick} on: {what}", file=sys.stderr)
                warned = True
    except _Quit:
        return
    finally:
        sys.settrace(None)
        team.close()
    raise InputError(f"--debug: no robot steps at tick {tick}; the last step is at tick {world.tick - 1}")


def _check_steps(world: World, robot: int) -> None:
    if robot not in world.inputs:
        state = world.lifecycle.states[robot].value
        raise InputError(f"--debug: robot {robot} does not step at tick {world.tick}, as it is {state}")
    scenario = world.scenario
    own = next((team.strategy for team in scenario.teams if robot in team.robots), None)
    if (world.lifecycle.rogues.get(robot) or own or scenario.strategy).startswith(PREFIX):
        raise InputError(f"--debug: robot {robot} is a program of its own, which Python's debugger cannot enter")


def _stop_in_step(robot: Any, greeting: str) -> None:
    """Watch every call until the robot's controller enters `step`, past any decorator."""

    def on_call(frame: FrameType, event: str, argument: object) -> Any:
        controller = robot.controller
        if controller is None:
            return None
        step, code = inspect.unwrap(type(controller).step), frame.f_code
        if code is not getattr(step, "__code__", None) or not any(one is controller for one in frame.f_locals.values()):
            return None
        return on_first_line

    def on_first_line(frame: FrameType, event: str, argument: object) -> Any:
        print(greeting)
        debugger = _Debugger()
        debugger.reset()
        debugger.botframe = frame.f_back
        debugger.set_step()
        sys.settrace(debugger.trace_dispatch)
        frame.f_trace = debugger.trace_dispatch
        return debugger.trace_dispatch(frame, event, argument)

    sys.settrace(on_call)
