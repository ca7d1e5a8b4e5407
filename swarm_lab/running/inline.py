"""The inline mode: the world and its robots in one process, passing the encoded frames by function call."""

from collections.abc import Callable

from robot_proc.core import Robot
from robot_proc.loading import Strategies, StrategyError
from swarm.protocol import parse_reply, unpack
from world_server.errors import InputError
from world_server.run import Run
from world_server.scenario.schema import Scenario
from world_server.world import World


def strategies_of(scenario: Scenario) -> Strategies:
    """Load all that the user's own scenario names, so that a bad name is refused before the run."""
    try:
        return Strategies(scenario.named_strategies())
    except StrategyError as error:
        raise InputError(str(error)) from None


class Team:
    """A robot core for each hull."""

    def __init__(self, scenario: Scenario) -> None:
        strategies = strategies_of(scenario)
        self.robots = [Robot(strategies) for _ in range(scenario.robots.count)]

    def answer(self, world: World) -> None:
        for robot, frame in (*world.welcomes.items(), *world.frames.items()):
            reply = self.robots[robot].handle(unpack(frame))
            if reply is not None:
                world.submit(robot, parse_reply(unpack(reply)))


def drive(run: Run, team: Team, before_step: Callable[[], bool] = lambda: True) -> None:
    """Run to the end, or until `before_step` returns False."""
    run.begin()
    while not run.world.done:
        team.answer(run.world)
        if not before_step():
            return
        run.step()
