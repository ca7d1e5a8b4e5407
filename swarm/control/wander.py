"""The random walk: straight legs, turned back by the shore."""

from cmath import phase, rect
from math import asin, cos, pi
from random import Random

from swarm.control.reckoning import Reckoning
from swarm.protocol import Hardware
from swarm.reading import Reading


class Wander:
    """`leg` is the mean length of a straight run, in metres."""

    def __init__(self, hardware: Hardware, reckoning: Reckoning, random: Random, leg: float) -> None:
        self._reckoning, self._random, self._leg = reckoning, random, leg
        # Near enough to the shore to see oil that lies against it.
        self._turn_back = max(min(0.6 * hardware.vision_range, 8.0 * hardware.reach), 1.5 * hardware.diameter)
        self._heading = self._leg_end = 0.0
        self.set_course(random.uniform(-pi, pi))

    def set_course(self, heading: float) -> None:
        self._heading = heading
        self._leg_end = self._reckoning.travel + self._leg * self._random.uniform(0.5, 1.5)

    def leave(self, crowd: list[complex]) -> None:
        """Set out away from other hulls, so that a group fans out."""
        away = rect(0.5, self._random.uniform(-pi, pi)) - sum(hull / abs(hull) for hull in crowd if hull)
        self.set_course(self._reckoning.heading_of(phase(away)))

    def bearing(self, reading: Reading) -> float:
        reckoning = self._reckoning
        if reckoning.travel >= self._leg_end:
            self.set_course(self._heading + self._random.uniform(-pi, pi) / 2.0)
        for side in reading.shore_within(self._turn_back):
            if cos(phase(side) - reckoning.bearing_of(self._heading)) > 0.0:
                # Lambert's cosine law, under which straight legs cover a basin evenly.
                self.set_course(reckoning.heading_of(phase(-side) + asin(self._random.uniform(-0.95, 0.95))))
        return reckoning.bearing_of(self._heading)
