"""The command link and the motor watchdog: what each hull is told to do during a tick."""

from collections import defaultdict
from collections.abc import Container

import numpy as np

from swarm.protocol import Answer, Command, Hardware, Light
from world_server.compiled import Floats, Ints, Mask
from world_server.link import WORLD, Link

_COMMAND_BYTES = 32
_IDLE = Command(light=Light.OFF)


class Helm:
    """A command acts from the moment it arrives until a newer one does, or the watchdog stops the hull."""

    def __init__(self, robots: int, hardware: Hardware) -> None:
        self.link = Link("command", hardware.tick)
        self._hardware = hardware
        self._timeout = round(hardware.command_timeout / hardware.tick, 9)
        self._held = [_IDLE] * robots
        self._newest = [-1] * robots  # the tick that the held command answered
        self._expiry = [0.0] * robots  # in ticks
        self._due: defaultdict[int, list[tuple[float, int, int, Command]]] = defaultdict(list)

    def send(self, tick: int, answers: dict[int, Answer], waits: dict[int, float], poses: Floats) -> None:
        """`waits` says how far into the tick a robot's reading came, and so its answer left."""
        robots = sorted(answers)
        fate = self.link.carry(tick, robots, [WORLD] * len(robots), poses, lambda _: _COMMAND_BYTES)
        for i, lag in zip(fate.message, fate.lag, strict=True):
            robot = robots[i]
            if waits:
                lag = round(lag + waits.get(robot, 0.0), 9)
            self._due[tick + int(lag)].append((lag % 1.0, robot, *answers[robot]))

    def cut_power(self, robot: int, tick: int) -> None:
        """Stop at once, and ignore whatever the robot sent before."""
        self._held[robot], self._newest[robot] = _IDLE, tick - 1

    def drive(self, tick: int, unpowered: Container[int]) -> tuple[Floats, Mask, Ints]:
        """Each hull's mean (u, w) over this tick, whether its skimmer runs, and its light."""
        held, expiry = self._held, self._expiry
        top, spin = self._hardware.max_speed, self._hardware.max_turn_rate
        count = len(held)
        u, w, since = [0.0] * count, [0.0] * count, [float(tick)] * count
        for part, robot, answered, command in sorted(self._due.pop(tick, ()), key=lambda row: row[:3]):
            if robot in unpowered:
                self.link.dropped += 1
                continue
            self.link.delivered += 1
            if answered <= self._newest[robot]:
                continue
            if part:
                share = max(min(tick + part, expiry[robot]) - since[robot], 0.0)
                u[robot] += share * held[robot].u
                w[robot] += share * held[robot].w
            if not (-top <= command.u <= top and -spin <= command.w <= spin):
                command = command._replace(u=min(max(command.u, -top), top), w=min(max(command.w, -spin), spin))
            held[robot], self._newest[robot] = command, answered
            since[robot], expiry[robot] = tick + part, tick + part + self._timeout
        for robot, command in enumerate(held):
            share = min(tick + 1.0, expiry[robot]) - since[robot]
            if share > 0.0:
                u[robot] += share * command.u
                w[robot] += share * command.w
            else:
                held[robot] = _IDLE
        skim, lights = (
            np.array([command.skim for command in held]),
            np.array([command.light for command in held]),
        )
        return np.array([u, w]).T, skim, lights
