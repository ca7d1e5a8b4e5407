"""The sensor link: readings on their way to their robots."""

from collections import defaultdict

from world_server.jit import Floats
from world_server.links.link import WORLD, Link, arrivals
from world_server.sensing.readings import WireReading

_OVERHEAD = 20  # bytes of a reading besides its four arrays


class SensorLink:
    def __init__(self, tick: float) -> None:
        self.link = Link("sensor", tick)
        self._due: defaultdict[int, list[tuple[int, int, float, WireReading]]] = defaultdict(list)

    def exchange(
        self, tick: int, readings: list[WireReading], booted: dict[int, int], poses: Floats
    ) -> tuple[dict[int, list[WireReading]], dict[int, float]]:
        """Send a reading to each running robot, given the ticks at which they booted.

        Returns what arrives during this tick, and for a robot that has to wait for it, how far into the tick.
        """
        robots = list(booted)
        fate = self.link.carry(
            tick, [WORLD] * len(robots), robots, poses, lambda i: _OVERHEAD + sum(map(len, readings[i][2:]))
        )
        if fate is None and not self._due:
            self.link.delivered += len(robots)
            return {robot: [readings[robot]] for robot in robots}, {}
        for robot, lag in arrivals(robots, fate):
            self._due[tick + int(lag)].append((robot, tick, lag % 1.0, readings[robot]))

        arrived: defaultdict[int, list[WireReading]] = defaultdict(list)
        waits: dict[int, float] = {}
        for robot, taken, wait, reading in self._due.pop(tick, ()):
            if taken < booted.get(robot, tick + 1):  # its robot is down, or has restarted with a new clock
                self.link.dropped += 1
                continue
            self.link.delivered += 1
            arrived[robot].append(reading)
            if wait:
                waits[robot] = max(wait, waits.get(robot, 0.0))
        return arrived, waits
