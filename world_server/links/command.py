"""The command link and the motor watchdog: what each hull is told to do during a tick."""

from collections import defaultdict
from collections.abc import Container
from operator import itemgetter

import numpy as np

from swarm.protocol import Answer, Command, Hardware, Light
from world_server.jit import Floats, Ints, Mask
from world_server.links.link import WORLD, Link, arrivals

_COMMAND_BYTES = 32
_IDLE = Command(light=Light.OFF)


class CommandLink:
    """A command acts from the moment it arrives until a newer one does, or the watchdog stops the hull."""

    def __init__(self, robots: int, hardware: Hardware) -> None:
        self.link = Link("command", hardware.tick)
        self._hardware = hardware
        self._timeout = round(hardware.command_timeout / hardware.tick, 9)
        self._held = [_IDLE] * robots
        self._newest = [-1] * robots  # the tick that the held command answered
        self._expiry = [0.0] * robots  # in ticks
        self._due: defaultdict[int, list[tuple[float, int, Answer]]] = defaultdict(list)
        self._prompt: list[Answer] = []  # one for every hull, if all arrive as the tick begins

    @property
    def acting(self) -> list[int]:
        return list(self._newest)

    def send(self, tick: int, answers: dict[int, Answer], waits: dict[int, float], poses: Floats) -> None:
        """`waits` says how far into the tick a robot's reading came, and so its answer left."""
        robots = sorted(answers)
        fate = self.link.carry(tick, robots, [WORLD] * len(robots), poses, lambda _: _COMMAND_BYTES)
        if fate is None and not waits:
            if len(robots) == len(self._held) and not self._due:
                self._prompt = list(map(answers.__getitem__, robots))
            else:
                self._due[tick] += [(0.0, robot, answers[robot]) for robot in robots]
            return
        for robot, lag in arrivals(robots, fate):
            if robot in waits:
                lag = round(lag + waits[robot], 9)
            self._due[tick + int(lag)].append((lag % 1.0, robot, answers[robot]))

    def cut_power(self, robot: int, tick: int) -> None:
        """Stop at once, and ignore whatever the robot sent before."""
        self._held[robot], self._newest[robot] = _IDLE, tick - 1

    def drive(self, tick: int, unpowered: Container[int]) -> tuple[Floats, Mask, Ints]:
        """Each hull's mean (u, w) over this tick, whether its skimmer runs for most of it, and its last light."""
        if prompt := self._prompt:
            self._prompt = []
            if driven := self._drive_all(tick, prompt):
                return driven
            self._due[tick] += [(0.0, robot, answer) for robot, answer in enumerate(prompt)]
        held, newest, expiry = self._held, self._newest, self._expiry
        top, spin = self._hardware.max_speed, self._hardware.max_turn_rate
        since, early = [0.0] * len(held), []  # how far into the tick the held command came, and what acted before
        due, lost = sorted(self._due.pop(tick, ()), key=itemgetter(0)), 0
        for part, robot, (answered, command, _, _) in due:
            if robot in unpowered:
                lost += 1
            elif answered > newest[robot]:
                if part:
                    early.append((robot, min(part, expiry[robot] - tick) - since[robot], held[robot]))
                if not (-top <= command[0] <= top and -spin <= command[1] <= spin):
                    command = command._replace(u=min(max(command.u, -top), top), w=min(max(command.w, -spin), spin))
                held[robot], newest[robot] = command, answered
                since[robot], expiry[robot] = part, tick + part + self._timeout
        self.link.dropped += lost
        self.link.delivered += len(due) - lost

        if min(expiry) <= tick:
            held[:] = [command if end > tick else _IDLE for command, end in zip(held, expiry, strict=True)]
        u, w, skim, lights, *_ = zip(*held, strict=True)
        rows = np.array([u, w, skim, since, expiry], np.float64)
        mean = rows[:3] * (np.minimum(rows[4] - tick, 1.0) - rows[3])
        if early:
            sums = mean.T.tolist()
            for robot, share, command in early:
                if share > 0.0:
                    total = sums[robot]
                    sums[robot] = (
                        total[0] + share * command.u,
                        total[1] + share * command.w,
                        total[2] + share * command.skim,
                    )
            mean = np.array(sums).T
        return mean[:2].T.copy(), mean[2] >= 0.5, np.frombuffer(bytes(lights), np.uint8).astype(np.int64)

    def _drive_all(self, tick: int, answers: list[Answer]) -> tuple[Floats, Mask, Ints] | None:
        """The usual tick, by columns: every hull has a new command within its limits. None if that is not so."""
        answered, commands, _, _ = zip(*answers, strict=True)
        u, w, skim, lights, *_ = zip(*commands, strict=True)
        top, spin, count = self._hardware.max_speed, self._hardware.max_turn_rate, len(answers)
        if min(answered) < tick or max(u) > top or min(u) < -top or max(w) > spin or min(w) < -spin:
            return None
        self._held, self._newest, self._expiry = list(commands), [tick] * count, [tick + self._timeout] * count
        self.link.delivered += count
        mean = np.empty((count, 2))
        mean[:, 0], mean[:, 1] = u, w
        return mean, np.frombuffer(bytes(skim), np.bool_), np.frombuffer(bytes(lights), np.uint8).astype(np.int64)
