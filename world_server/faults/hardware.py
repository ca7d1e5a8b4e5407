"""What faults do to a robot's sensors and thrusters."""

from collections.abc import Sequence

import numpy as np

from world_server.compiled import Floats
from world_server.faults.kinds import BiasedThruster, Blind, Noise, StuckThruster
from world_server.faults.schedule import Episode
from world_server.sensors import HULL, WireReading

_SHORE = np.dtype([("range", "<f4"), ("bearing", "<f4")])


def spoil_readings(readings: list[WireReading], active: Sequence[Episode], tick: int) -> None:
    for episode in active:
        fault = episode.fault
        if isinstance(fault, Blind):
            for robot in episode.robots:
                if fault.sensor != "sonar":
                    readings[robot][1:4] = False, b"", b""
                if fault.sensor != "camera":
                    readings[robot][4:] = b"", b""
        elif isinstance(fault, Noise):
            for robot in episode.robots:
                reading, random = readings[robot], np.random.default_rng((episode.key, tick, robot))
                points = np.frombuffer(reading[3], "<f4")
                reading[3] = (points + random.normal(0.0, fault.sigma, len(points))).astype("<f4").tobytes()
                reading[4] = _displaced(reading[4], HULL, fault.sigma, random)
                reading[5] = _displaced(reading[5], _SHORE, fault.sigma, random)


def _displaced(data: bytes, layout: np.dtype, sigma: float, random: np.random.Generator) -> bytes:
    if not data:
        return data
    rows = np.frombuffer(data, layout).copy()
    moved = rows["range"] * np.exp(1j * rows["bearing"]) + random.normal(0.0, sigma, 2 * len(rows)).view(complex)
    rows["range"], rows["bearing"] = np.abs(moved), np.angle(moved)
    return rows[np.argsort(rows["range"], kind="stable")].tobytes()


def spoil_wheels(wheels: Floats, active: Sequence[Episode], max_speed: float) -> None:
    for episode in active:
        fault = episode.fault
        if isinstance(fault, StuckThruster):
            wheels[episode.victims[:-1], int(fault.side == "right")] = fault.speed * max_speed
        elif isinstance(fault, BiasedThruster):
            wheels[episode.victims[:-1], int(fault.side == "right")] *= fault.gain
