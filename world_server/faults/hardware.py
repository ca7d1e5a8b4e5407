"""What faults do to a robot's sensors and thrusters."""

import numpy as np

from world_server.faults.kinds import BiasedThruster, Blind, Crash, JammedSkimmer, LateStart, Noise, StuckThruster
from world_server.faults.schedule import Schedule
from world_server.motion import Thrusters
from world_server.sensors import HULL, SHORE, WireReading


class Damage:
    """The active faults of the robots' hardware, sorted out once for each change in the schedule."""

    def __init__(self, thrusters: Thrusters, max_speed: float) -> None:
        self._thrusters, self._max_speed = thrusters, max_speed
        self._blind: list[tuple[Blind, list[int]]] = []
        self._noise: list[tuple[Noise, list[int], int]] = []
        self.sound_skimmers = np.ones(len(thrusters.gain), np.bool_)

    def follow(self, schedule: Schedule) -> None:
        gain, offset = self._thrusters.gain, self._thrusters.offset
        gain[:], offset[:] = 1.0, 0.0
        self._blind, self._noise = [], []
        for episode in schedule.active:
            fault = episode.fault
            if isinstance(fault, Blind):
                self._blind.append((fault, episode.robots))
            elif isinstance(fault, Noise):
                self._noise.append((fault, episode.robots, episode.key))
            elif isinstance(fault, StuckThruster):
                hit = episode.victims[:-1], int(fault.side == "right")
                gain[hit], offset[hit] = 0.0, fault.speed * self._max_speed
            elif isinstance(fault, BiasedThruster):
                gain[episode.victims[:-1], int(fault.side == "right")] *= fault.gain
        unpowered = schedule.hit_by(Crash, LateStart)
        gain[unpowered] = offset[unpowered] = 0.0
        self.sound_skimmers = ~schedule.hit_by(JammedSkimmer)

    def spoil(self, readings: list[WireReading], tick: int) -> None:
        for blind, robots in self._blind:
            for robot in robots:
                if blind.sensor != "sonar":
                    readings[robot][1:4] = False, b"", b""
                if blind.sensor != "camera":
                    readings[robot][4:] = b"", b""
        for noise, robots, key in self._noise:
            for robot in robots:
                reading = readings[robot]
                if any(reading[3:]):
                    random, points = np.random.default_rng((key, tick, robot)), np.frombuffer(reading[3], "<f4")
                    reading[3] = (points + random.normal(0.0, noise.sigma, len(points))).astype("<f4").tobytes()
                    reading[4] = _displaced(reading[4], HULL, noise.sigma, random)
                    reading[5] = _displaced(reading[5], SHORE, noise.sigma, random)


def _displaced(data: bytes, layout: np.dtype, sigma: float, random: np.random.Generator) -> bytes:
    if not data:
        return data
    rows = np.frombuffer(data, layout).copy()
    moved = rows["range"] * np.exp(1j * rows["bearing"]) + random.normal(0.0, sigma, 2 * len(rows)).view(complex)
    rows["range"], rows["bearing"] = np.abs(moved), np.angle(moved)
    return rows[np.argsort(rows["range"], kind="stable")].tobytes()
