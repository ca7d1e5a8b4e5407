"""The random walk: straight legs, turned back by the shore."""

from cmath import phase, rect
from math import asin, copysign, cos, pi
from random import Random

from swarm.control.boundary import wrap
from swarm.control.dead_reckoning import Reckoning
from swarm.protocol import Hardware
from swarm.reading import Reading

ABREAST = 2.0  # the bearing within which another hull turns a robot aside
VEER = 0.5  # radians, for each length of the range that it is kept within


class Wander:
    """`leg` is the mean length of a straight run, in metres."""

    def __init__(self, hardware: Hardware, reckoning: Reckoning, random: Random, leg: float) -> None:
        self._reckoning, self._random, self._leg = reckoning, random, leg
        # Near enough to the shore to see oil that lies against it.
        self._turn_back = max(min(0.6 * hardware.vision_range, 8.0 * hardware.reach), 1.5 * hardware.diameter)
        self._company = min(hardware.vision_range, 5.0 * hardware.diameter)
        self._veer = VEER * hardware.max_speed * hardware.tick / self._company
        self._heading = self._leg_end = 0.0
        self._set_course(random.uniform(-pi, pi))

    def _set_course(self, heading: float) -> None:
        self._heading = heading
        self._leg_end = self._reckoning.travel + self._leg * self._random.uniform(0.5, 1.5)

    def leave(self, crowd: list[complex]) -> None:
        """Set out away from other hulls, so that a group fans out."""
        away = rect(0.5, self._random.uniform(-pi, pi)) - sum(hull / abs(hull) for hull in crowd if hull)
        self._set_course(self._reckoning.heading_of(phase(away)))

    def bearing(self, reading: Reading) -> float:
        reckoning = self._reckoning
        if reckoning.travel >= self._leg_end:
            self._set_course(self._heading + self._random.uniform(-pi, pi) / 2.0)
        for hull, _ in reading.hulls_within(self._company):
            # Two that converge would be steered parallel by their guards, and search the same water for good.
            off = wrap(phase(hull) - reckoning.bearing_of(self._heading))
            if abs(off) < ABREAST:
                self._heading -= copysign(self._veer, off)
            break
        for side in reading.shore_within(self._turn_back):
            if cos(phase(side) - reckoning.bearing_of(self._heading)) > 0.0:
                # Lambert's cosine law, under which straight legs cover a basin evenly.
                self._set_course(reckoning.heading_of(phase(-side) + asin(self._random.uniform(-0.95, 0.95))))
        return reckoning.bearing_of(self._heading)
