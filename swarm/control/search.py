"""The search for oil: straight legs towards water not yet seen, and now and then a stretch of coast."""

from cmath import phase, rect
from collections.abc import Sequence
from dataclasses import dataclass
from math import copysign, cos, inf, pi, sin, tau
from random import Random

from swarm.control.boundary import wrap
from swarm.control.coast import CoastFollower, CoastGains
from swarm.control.coverage import CoverageMap
from swarm.control.dead_reckoning import DeadReckoning
from swarm.control.gains import gain
from swarm.control.random_walk import WalkGains, away_from, shore_turn_range
from swarm.protocol import Hardware
from swarm.reading import Reading

_COURSES = 16  # compared at each turn
_MOST_VEER = 0.2  # veer ranges that count between two calls; more were driven on another errand
_GRAZING = -0.1  # cosine of the least angle between a new course and the way to a shore in sight


@dataclass(frozen=True)
class SearchGains(CoastGains, WalkGains):
    leg_length: float = gain(80.0, "diameters of a straight run, after which the course is chosen again")
    veer_range: float = gain(3.0, "diameters within which a hull that comes nearer turns a searcher aside")
    spread_angle: float = gain(2.5, "radians away from other searchers for each swath driven among them", least=0.0)
    coast_chance: float = gain(0.25, "chance of following a shore, and not turning back from it", least=0.0, most=1.0)
    fan_angle: float = gain(1.0, "radians from seaward for a robot with its whole party on one side", least=0.0)


class Search:
    def __init__(self, hardware: Hardware, reckoning: DeadReckoning, random: Random, gains: SearchGains) -> None:
        self._reckoning, self._random, self._gains = reckoning, random, gains
        self.swath = 2.0 * hardware.vision_range
        self.map = CoverageMap(reckoning, self.swath)
        self.coast = CoastFollower(hardware, reckoning, gains)
        self._leg, self._turn_back = gains.leg_length * hardware.diameter, shore_turn_range(hardware, gains)
        self._company = min(hardware.vision_range, gains.veer_range * hardware.diameter)
        self._course = self._leg_end = 0.0  # a heading, and a distance travelled
        self.under_way = self._in_fan = False
        self._clearance, self._travel = inf, 0.0  # from the nearest hull, and the distance travelled, at the last call

    def start_afresh(self, leaving_crew: bool) -> None:
        self.map.clear(leaving_crew)
        self.coast.side, self.under_way = 0.0, False

    def set_course(self, heading: float) -> None:
        self.under_way, self._in_fan = True, False
        self._course, self._leg_end = heading, self._reckoning.travel + self._leg

    def leave(self, reading: Reading) -> None:
        """Set out away from the hulls in sight, so that a group fans out."""
        crowd = [hull for hull, _ in reading.hulls_within(inf)]
        self.set_course(self._reckoning.heading_of(away_from(crowd, self._random)))

    def fan_out(self, party: list[tuple[complex, bool]], reading: Reading) -> None:
        """Set out from a dock, seaward and away from the middle of the party, so that no two courses cross.

        `party` has each other robot's place in the frame of the heading, and whether it sees the shore.
        """
        seaward = 0j
        if shore := reading.shore_within(inf)[:2]:
            for side in shore:
                seaward -= rect(1.0, self._reckoning.heading_of(phase(side)))
        elif inshore := [place for place, at_shore in party if at_shore]:
            seaward = _mean([0j] + [place for place, at_shore in party if not at_shore]) - _mean(inshore)
        outward = -_mean([rect(1.0, phase(place)) for place, _ in party])
        if seaward:
            self.set_course(phase(seaward) + self._gains.fan_angle * (outward / rect(1.0, phase(seaward))).imag)
        else:
            self.set_course(phase(outward))
        self._in_fan = True

    def bearing(self, reading: Reading, searchers: Sequence[float]) -> float:
        """`searchers` are the headings to those that search within a swath of this robot."""
        reckoning = self._reckoning
        if self.coast.side:
            if (along := self.coast.along(reading)) is not None:
                return along
            self._turn(reading.shore_within(self._turn_back))
        bearing = reckoning.bearing_of(self._course)
        shore = reading.shore_within(self._turn_back)
        for side in shore:
            if cos(phase(side) - bearing) > 0.0:
                if self._random.random() < self._gains.coast_chance or not self._turn(shore):
                    self.coast.begin(shore[0], bearing, self._gains.plain_coast)
                return reckoning.bearing_of(self._course)
        if reckoning.travel >= self._leg_end:
            self._turn(shore)
        before, self._clearance = self._clearance, reading.clearance
        driven, self._travel = reckoning.travel - self._travel, reckoning.travel
        if searchers and not self._in_fan:  # a crew leaves its last piece of oil on much the same course
            side = sum(1 if sin(heading - self._course) > 0.0 else -1 for heading in searchers) / len(searchers)
            self._course -= side * self._gains.spread_angle * min(driven / self.swath, _MOST_VEER)
        if self._clearance < before and self._clearance < self._company:
            # Two that converge would be steered parallel by their detours, and search the same water for good.
            off = wrap(phase(reading.hulls_within(self._company)[0][0]) - bearing)
            if abs(off) < self._gains.veer_bearing:
                self._course -= copysign(self._gains.veer_angle * min(driven / self._company, _MOST_VEER), off)
        return bearing

    def _turn(self, shore: list[complex]) -> bool:
        """Take the best course that leads away from all this shore. Returns whether there is one."""
        to_land = [self._reckoning.heading_of(phase(side)) for side in shore]
        if to_land:
            self.map.note_shore(to_land[0])
        first = self._random.uniform(-pi, pi)
        courses = [first + tau * i / _COURSES for i in range(_COURSES)]
        courses = [course for course in courses if all(cos(course - land) < _GRAZING for land in to_land)]
        if courses:
            self.set_course(self.map.best(courses))
        return bool(courses)


def _mean(places: list[complex]) -> complex:
    total = 0j
    for place in places:
        total += place
    return total / len(places)
