"""The random walk: straight legs, turned back by the shore."""

from cmath import phase, rect
from dataclasses import dataclass
from math import asin, copysign, cos, pi
from random import Random

from swarm.control.boundary import wrap
from swarm.control.dead_reckoning import DeadReckoning
from swarm.control.gains import Gains, gain
from swarm.protocol import Hardware
from swarm.reading import Reading

_LEG_SPREAD = 0.5  # share of the mean by which a leg may be longer or shorter
_LEAVING_NOISE = 0.5  # hulls' worth of push in a random direction, on leaving a group
_MOST_OBLIQUE = 0.95  # sine of the largest angle from the shore's normal at which a leg leaves it
_SHORE_ARMS, _SHORE_DIAMETERS = 8.0, 1.5  # the farthest and the nearest that a robot turns back from the shore


@dataclass(frozen=True)
class WalkGains(Gains):
    leg_length: float = gain(40.0, "diameters in a mean straight run")
    shore_turn_range: float = gain(0.6, "vision ranges from the shore at which a leg ends", most=1.0)
    veer_range: float = gain(5.0, "diameters within which another hull turns a walker aside")
    veer_bearing: float = gain(2.0, "radians off the course within which it does so", least=0.0, most=pi)
    veer_angle: float = gain(0.5, "radians turned aside for each veer range driven", least=0.0)


def shore_turn_range(hardware: Hardware, gains: WalkGains) -> float:
    """Near enough to the shore to see oil that lies against it."""
    in_sight = min(gains.shore_turn_range * hardware.vision_range, _SHORE_ARMS * hardware.reach)
    return max(in_sight, _SHORE_DIAMETERS * hardware.diameter)


def away_from(crowd: list[complex], random: Random) -> float:
    """A bearing away from these hulls; with none, a random one."""
    towards = 0j
    for hull in crowd:
        if hull:
            towards += hull / abs(hull)
    return phase(rect(_LEAVING_NOISE, random.uniform(-pi, pi)) - towards)


class RandomWalk:
    def __init__(self, hardware: Hardware, reckoning: DeadReckoning, random: Random, gains: WalkGains) -> None:
        self._reckoning, self._random = reckoning, random
        self._leg, self._veer_bearing = gains.leg_length * hardware.diameter, gains.veer_bearing
        self._turn_back = shore_turn_range(hardware, gains)
        self._company = min(hardware.vision_range, gains.veer_range * hardware.diameter)
        self._veer = gains.veer_angle * hardware.max_speed * hardware.tick / self._company
        self._heading = self._leg_end = 0.0
        self._set_course(random.uniform(-pi, pi))

    def _set_course(self, heading: float) -> None:
        self._heading = heading
        self._leg_end = self._reckoning.travel + self._leg * self._random.uniform(1.0 - _LEG_SPREAD, 1.0 + _LEG_SPREAD)

    def leave(self, crowd: list[complex]) -> None:
        """Set out away from other hulls, so that a group fans out."""
        self._set_course(self._reckoning.heading_of(away_from(crowd, self._random)))

    def bearing(self, reading: Reading) -> float:
        reckoning = self._reckoning
        if reckoning.travel >= self._leg_end:
            self._set_course(self._heading + self._random.uniform(-pi, pi) / 2.0)
        for hull, _ in reading.hulls_within(self._company):
            # Two that converge would be steered parallel by their detours, and search the same water for good.
            off = wrap(phase(hull) - reckoning.bearing_of(self._heading))
            if abs(off) < self._veer_bearing:
                self._heading -= copysign(self._veer, off)
            break
        for side in reading.shore_within(self._turn_back):
            if cos(phase(side) - reckoning.bearing_of(self._heading)) > 0.0:
                # Lambert's cosine law, under which straight legs cover a basin evenly.
                angle = asin(self._random.uniform(-_MOST_OBLIQUE, _MOST_OBLIQUE))
                self._set_course(reckoning.heading_of(phase(-side) + angle))
        return reckoning.bearing_of(self._heading)
