"""Each robot's own clock: the seconds since it booted, and the error that `clock` faults have added."""

from collections.abc import Sequence

from world_server.faults.kinds import Clock
from world_server.faults.schedule import Episode


class Clocks:
    """An error stays when its fault ends, as on a real clock. A boot starts the clock again from 0."""

    def __init__(self, tick: float) -> None:
        self._tick = tick
        self._errors: dict[int, float] = {}
        self._drifts: list[tuple[float, list[int]]] = []
        self._jumps: list[tuple[float, list[int]]] = []

    def follow(self, active: Sequence[Episode], began: Sequence[Episode]) -> None:
        self._drifts = [(e.fault.drift * self._tick, e.robots) for e in active if isinstance(e.fault, Clock)]
        self._jumps = [(e.fault.jump, e.robots) for e in began if isinstance(e.fault, Clock)]

    def reset(self, robot: int) -> None:
        self._errors.pop(robot, None)

    def read(self, tick: int, booted: list[int]) -> list[float]:
        """Call once a tick."""
        now = [(tick - since) * self._tick for since in booted]
        if self._errors or self._drifts:
            self._add(self._jumps)
            for robot, error in self._errors.items():
                now[robot] += error
            self._add(self._drifts)
            self._jumps = []
        return now

    def _add(self, steps: list[tuple[float, list[int]]]) -> None:
        for seconds, robots in steps:
            for robot in robots:
                self._errors[robot] = self._errors.get(robot, 0.0) + seconds
