"""Which hulls have a running controller, and when each one boots."""

import numpy as np

from swarm.protocol import Hardware, Welcome, encode_welcome
from world_server import random_streams
from world_server.faults.kinds import Crash, Freeze, LateStart, Restart, Rogue
from world_server.faults.schedule import Episode, Schedule
from world_server.scenario.schema import Scenario


class Crew:
    """A robot runs unless a fault has it off or frozen, its process is away, or its controller has raised."""

    def __init__(self, scenario: Scenario, hardware: Hardware) -> None:
        count = scenario.robots.count
        self._seed, self._hardware = scenario.seed, hardware
        self.strategies = scenario.strategies()
        self.away: set[int] = set()
        self.failed: set[int] = set()
        self.unpowered: set[int] = set()
        self.frozen: set[int] = set()
        self.rogues: dict[int, str] = {}
        self.running: dict[int, int] = {}  # robot: the tick at which it booted
        self.booted = [0] * count
        self.needs_boot = set(range(count))
        self._boots = [0] * count

    def apply(self, schedule: Schedule, began: list[Episode]) -> list[int]:
        """Follow a change in the active faults, and return the robots that lost power, if only for a moment."""
        stopped: set[int] = set()
        for episode in began:
            if isinstance(episode.fault, Restart):
                stopped.update(episode.robots)
                for other in schedule.active:
                    if isinstance(other.fault, Crash | Freeze | LateStart) and other not in began:
                        other.spared.update(episode.robots)
        self.unpowered = set(np.flatnonzero(schedule.hit_by(Crash, LateStart)).tolist())
        self.frozen = set(np.flatnonzero(schedule.hit_by(Freeze)).tolist())
        rogues = {i: e.fault.strategy for e in schedule.active if isinstance(e.fault, Rogue) for i in e.robots}
        stopped |= self.unpowered | {robot for robot, _ in rogues.items() ^ self.rogues.items()}
        self.rogues = rogues
        self.needs_boot |= stopped
        self.failed -= stopped
        return sorted(stopped)

    def muster(self, tick: int) -> dict[int, bytes]:
        """Settle who runs during this tick, and return the welcomes of those who boot."""
        out = self.away | self.failed | self.unpowered | self.frozen
        welcomes = {robot: self._boot(robot, tick) for robot in sorted(self.needs_boot - out)}
        self.needs_boot &= out
        self.running = dict(enumerate(self.booted))
        for robot in out:
            del self.running[robot]
        return welcomes

    def _boot(self, robot: int, tick: int) -> bytes:
        seed = random_streams.key(self._seed, "robot", robot, self._boots[robot])
        self._boots[robot] += 1
        self.booted[robot] = tick
        return encode_welcome(Welcome(robot, seed, self._hardware, self.strategies[robot], self.rogues.get(robot)))
