"""What faults do to a robot's sensors and thrusters."""

import numpy as np
from numpy.typing import NDArray

from world_server import random_streams
from world_server.faults.kinds import BiasedThruster, Blind, JammedSkimmer, Noise, StuckThruster
from world_server.faults.schedule import Episode, Schedule
from world_server.jit import Ints
from world_server.physics.motion import Thrusters
from world_server.sensing.readings import Scan, WireReading


class HardwareFaults:
    """The active faults of the robots' hardware, sorted out once for each change in the schedule."""

    def __init__(self, thrusters: Thrusters, max_speed: float) -> None:
        self._thrusters, self._max_speed = thrusters, max_speed
        self._blind: list[tuple[Blind, list[int]]] = []
        self._noise: list[tuple[Episode, float]] = []
        self.sound_skimmers = np.ones(len(thrusters.gain), np.bool_)

    def follow(self, schedule: Schedule, unpowered: list[int]) -> None:
        gain, offset = self._thrusters.gain, self._thrusters.offset
        gain[:], offset[:] = 1.0, 0.0
        self._blind, self._noise = [], []
        for episode in schedule.active:
            fault = episode.fault
            if isinstance(fault, Blind):
                self._blind.append((fault, episode.robots))
            elif isinstance(fault, Noise):
                self._noise.append((episode, fault.sigma))
            elif isinstance(fault, StuckThruster):
                hit = episode.victims[:-1], int(fault.side == "right")
                gain[hit], offset[hit] = 0.0, fault.speed * self._max_speed
            elif isinstance(fault, BiasedThruster):
                gain[episode.victims[:-1], int(fault.side == "right")] *= fault.gain
        gain[unpowered] = offset[unpowered] = 0.0
        self.sound_skimmers = ~schedule.hit_by(JammedSkimmer)

    @property
    def noisy(self) -> bool:
        return bool(self._noise)

    def add_noise(self, scan: Scan, tick: int) -> None:
        if not self._noise:
            return
        first, last = _closed_rings(scan)
        for episode, sigma in self._noise:
            scan.points[:] += _errors(episode, sigma, 3 * tick, scan.ends[:, 0])[1].view(float).reshape(-1, 2)
            hit = episode.victims[scan.ends[1:, 0].searchsorted(first, side="right")]
            scan.points[last[hit]] = scan.points[first[hit]]
            for column, rows in ((2, scan.hulls), (3, scan.shore)):
                owner, errors = _errors(episode, sigma, 3 * tick + column - 1, scan.ends[:, column])
                moved = rows["range"] * np.exp(1j * rows["bearing"].astype(float)) + errors
                hit = episode.victims[owner]
                rows["range"][hit], rows["bearing"][hit] = np.abs(moved[hit]), np.angle(moved[hit])
                rows[:] = rows[np.lexsort((rows["range"], owner))]

    def blind(self, readings: list[WireReading]) -> None:
        for blind, robots in self._blind:
            for robot in robots:
                if blind.sensor != "sonar":
                    readings[robot][1:4] = False, b"", b""
                if blind.sensor != "camera":
                    readings[robot][4:] = b"", b""


def _closed_rings(scan: Scan) -> tuple[Ints, Ints]:
    """The rows at which closed stretches begin and end. The two are one point of the world, with one error."""
    last = scan.lengths.cumsum() - 1
    first = last + 1 - scan.lengths
    closed = np.hypot(*(scan.points[last] - scan.points[first]).T) <= 1e-12 * np.hypot(*scan.points[first].T)
    return first[closed], last[closed]


def _errors(episode: Episode, sigma: float, draw: int, ends: Ints) -> tuple[Ints, NDArray[np.complex128]]:
    """For each row of a scan, whose it is and its normal error as x + yj. No robot's rows shift another's draws."""
    owner = np.arange(len(ends) - 1).repeat(np.diff(ends))
    row = np.arange(len(owner)) - ends[owner]
    size, turn = (random_streams.uniform(episode.key, 2 * draw + k, owner, row) for k in (0, 1))
    return owner, sigma * episode.victims[owner] * np.sqrt(-2.0 * np.log1p(-size)) * np.exp(2j * np.pi * turn)
