"""The inline mode: the world and its robots in one process, with function calls in place of sockets.

A tick's input and its reply skip the codec. All that they hold is immutable or made for that one robot.
"""

import time

from robot_proc.command_robot import OPEN_FILES, CommandRobot, never_joined
from robot_proc.core import Robot
from robot_proc.loading import Strategies, StrategyError
from swarm.parameters import make_params
from swarm.protocol import Failure, parse_reply, unpack
from world_server.errors import InputError
from world_server.scenario.commands import check_allowed
from world_server.scenario.schema import Scenario
from world_server.serving.signals import Stop
from world_server.world import World


def strategies_of(scenario: Scenario) -> Strategies:
    """Load all that the user's own scenario names, so that a bad name or parameter is refused before the run."""
    check_allowed(scenario.named_strategies(), scenario.allowed)
    try:
        strategies = Strategies(scenario.named_strategies())
        for where, team in (("", None), *((f"teams.{i}.", team) for i, team in enumerate(scenario.teams))):
            spec = (team and team.strategy) or scenario.strategy
            if (values := scenario.params_of(team)) and spec not in strategies.commands:
                _check_params(strategies.get(spec), values, where)
    except StrategyError as error:
        raise InputError(str(error)) from None
    return strategies


def _check_params(controller: type, values: dict[str, object], where: str) -> None:
    try:
        make_params(controller, values)
    except ValueError as error:
        raise InputError(f"{where}{error}") from None


def refuse_command_that_never_joined(failure: Failure) -> None:
    if never_joined(failure.traceback):
        raise InputError(failure.traceback)


class Team:
    """A robot core for each hull. `timeout` is for the processes of `exec:` strategies, which `close` ends."""

    def __init__(self, scenario: Scenario, strategies: Strategies | None = None, timeout: float | None = None) -> None:
        self.strategies, self._timeout = strategies or strategies_of(scenario), timeout
        self.robots = [Robot(self.strategies) for _ in range(scenario.robots.count)]
        self._relays: list[CommandRobot] = []

    def answer(self, world: World) -> None:
        if self.strategies.commands:
            return self._answer_by_relay(world)
        robots = self.robots
        for robot, welcome in world.welcomes.items():
            robots[robot].handle(unpack(welcome))
        for robot, fields in world.inputs.items():
            world.submit(robot, robots[robot].answer(*fields))

    def relays(self) -> list[CommandRobot]:
        """What stands in for `robots` if some strategy is a command."""
        if not self._relays:
            from world_server.serving.auth import allow_open_files

            allow_open_files(len(self.robots), each=OPEN_FILES)
            self._relays = [CommandRobot(robot, timeout=self._timeout) for robot in self.robots]
        return self._relays

    def close(self) -> None:
        for relay in self._relays:
            relay.stop()
        for relay in self._relays:
            relay.close()

    def _answer_by_relay(self, world: World) -> None:
        relays = self.relays()
        try:
            for robot, frame in (*world.welcomes.items(), *world.frames.items()):
                relays[robot].send(unpack(frame))
            for robot in world.frames:
                reply = parse_reply(unpack(relays[robot].reply() or b""))
                if isinstance(reply, Failure):
                    refuse_command_that_never_joined(reply)
                world.submit(robot, reply)
        except BaseException:
            self.close()
            raise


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

    def dismiss(self) -> None:
        self._team.close()
