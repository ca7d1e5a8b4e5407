"""The inline mode: the world and its robots in one process, with function calls in place of sockets.

A tick's input and its reply skip the codec. All that they hold is immutable or made for that one robot.
"""

import time

from robot_proc.core import Robot
from robot_proc.loading import Strategies, StrategyError
from swarm.parameters import make_params
from swarm.protocol import unpack
from world_server.errors import InputError
from world_server.scenario.schema import Scenario
from world_server.serving.signals import Stop
from world_server.world import World


def strategies_of(scenario: Scenario) -> Strategies:
    """Load all that the user's own scenario names, so that a bad name or parameter is refused before the run."""
    try:
        strategies = Strategies(scenario.named_strategies())
        for where, team in (("", None), *((f"teams.{i}.", team) for i, team in enumerate(scenario.teams))):
            if values := scenario.params_of(team):
                _check_params(strategies.get((team and team.strategy) or scenario.strategy), values, where)
    except StrategyError as error:
        raise InputError(str(error)) from None
    return strategies


def _check_params(controller: type, values: dict[str, object], where: str) -> None:
    try:
        make_params(controller, values)
    except ValueError as error:
        raise InputError(f"{where}{error}") from None


class Team:
    """A robot core for each hull."""

    def __init__(self, scenario: Scenario, strategies: Strategies | None = None) -> None:
        self.strategies = strategies or strategies_of(scenario)
        self.robots = [Robot(self.strategies) for _ in range(scenario.robots.count)]

    def answer(self, world: World) -> None:
        robots = self.robots
        for robot, welcome in world.welcomes.items():
            robots[robot].handle(unpack(welcome))
        for robot, fields in world.inputs.items():
            world.submit(robot, robots[robot].answer(*fields))


class InlineRobots:
    """A team as the loop sees it: it has answered by the time it is dealt its inputs.

    With `stop`, a signal does not wait for the controllers, one of which may hang.
    """

    def __init__(self, team: Team, world: World, stop: Stop | None = None) -> None:
        self._team, self._world, self._stop = team, world, stop or Stop()

    def deal(self) -> None:
        self._stop.at_once = True
        self._team.answer(self._world)
        self._stop.at_once = False

    def assembled(self) -> bool:
        return True

    answered = assembled
    listen = staticmethod(time.sleep)

    def collect(self) -> None:
        pass

    dismiss = collect
