"""A robot without I/O: frames in, frames out. Every mode runs this same class."""

import traceback
from math import isfinite
from typing import Any

from robot_proc.loading import Strategies
from swarm import protocol
from swarm.controller import Controller, Observation, Profile
from swarm.protocol import Command, Light, ProtocolError, Tick, Welcome
from swarm.reading import Reading


class Robot:
    """`strategy`, if given, is run in place of the one the scenario names."""

    def __init__(self, strategies: Strategies, strategy: str | None = None) -> None:
        self._strategies = strategies
        self._strategy = strategy
        self.welcome: Welcome | None = None
        self._controller: Controller | None = None
        self._reading: Reading | None = None

    def handle(self, message: tuple[Any, ...]) -> bytes | None:
        """Take an unpacked welcome or tick, and return the reply if one is due."""
        if message[0] == "tick":
            return self._answer(protocol.parse_tick(message))
        if message[0] != "welcome":
            raise ProtocolError(f"unknown message kind {message[0]!r:.24}")
        self.welcome = protocol.parse_welcome(message)
        self._controller = self._reading = None
        return None

    def _answer(self, tick: Tick) -> bytes | None:
        welcome = self.welcome
        if welcome is None:
            return None
        fresh = False
        for fields in tick.readings:
            if self._reading is None or fields[0] > self._reading.time:
                self._reading = Reading(*fields)
                fresh = True
        try:
            if self._controller is None:
                chosen = self._strategies.get(welcome.rogue or self._strategy or welcome.strategy)
                self._controller = chosen(Profile(welcome.id, welcome.seed, welcome.hardware))
            command = self._controller.step(Observation(tick.time, self._reading, fresh, tick.radio))
            return protocol.encode_answer(tick.tick, _checked(command, welcome.hardware.max_payload))
        except (Exception, SystemExit):
            return protocol.encode_failure(tick.tick, traceback.format_exc())


def _checked(command: Command, max_payload: int) -> Command:
    """Catch a bad command here, where the error can point at the controller that made it."""
    if type(command) is not Command:
        raise TypeError(f"step() must return a swarm.Command, not {type(command).__name__}")
    u, w, skim, light, broadcast, leader, parent = command
    if not (isfinite(u) and isfinite(w)):
        raise ValueError(f"u and w must be finite, not {u} and {w}")
    if broadcast is not None and not (type(broadcast) is bytes and len(broadcast) <= max_payload):
        raise ValueError(f"broadcast must be bytes, at most {max_payload} of them")
    for robot in (leader, parent):
        if robot is not None and not (type(robot) is int and 0 <= robot <= protocol.MAX_ID):
            raise ValueError(f"leader and parent must be robot ids or None, not {robot!r}")
    if type(u) is type(w) is float and type(skim) is bool and type(light) is Light:
        return command
    return Command(float(u), float(w), bool(skim), Light(light), broadcast, leader, parent)
