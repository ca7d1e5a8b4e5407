"""Following a coast by sonar: round a headland into the water behind it, or round land that lies in the way."""

from cmath import phase
from dataclasses import dataclass
from math import cos, inf, pi, tau

from swarm.control.boundary import wrap
from swarm.control.dead_reckoning import DeadReckoning
from swarm.control.gains import Gains, gain
from swarm.protocol import Hardware
from swarm.reading import Reading

_LEAST_STANDOFF, _MOST_STANDOFF = 1.8, 2.0  # diameters and arms
_STEEPEST = 1.0  # radians towards or away from the coast while making for the standoff
_HEADLAND = 0.6  # radians by which a coast must bend away to count as one
_CORNER = 2.0  # radians by which the nearest echo can only have jumped across a corner of the water
_BLOCKING = 1.5  # standoffs within which land is in the way


@dataclass(frozen=True)
class CoastGains(Gains):
    coast_standoff: float = gain(0.45, "vision ranges from the coast at which a robot follows it", most=1.0)
    coast_gain: float = gain(2.0, "radians towards the coast for each standoff of error")
    plain_coast: float = gain(5.0, "vision ranges for which a coast with no headland is followed")
    past_headland: float = gain(15.0, "vision ranges for which it is followed after a headland")
    longest_coast: float = gain(60.0, "vision ranges for which any coast is followed")


class CoastFollower:
    def __init__(self, hardware: Hardware, reckoning: DeadReckoning, gains: CoastGains) -> None:
        self._reckoning, self._gains, self._vision = reckoning, gains, hardware.vision_range
        in_sight = min(gains.coast_standoff * hardware.vision_range, _MOST_STANDOFF * hardware.reach)
        self._standoff = max(in_sight, _LEAST_STANDOFF * hardware.diameter)
        self.side = 0.0  # of the coast being followed: +1 on the left, -1 on the right, 0 for none
        self._to_land = self._goal = 0.0  # headings
        self._bend = self._least_bend = 0.0  # how far the coast has bent away; the least since the last headland
        self._goal_inland = 0.0  # the angle from the way along the coast to the goal, with whole turns counted
        self._until = self._at_most = 0.0  # distances travelled

    def begin(self, echo: complex, bearing: float, length: float) -> None:
        """Follow the coast at `echo` for `length` vision ranges, the way that is nearer to `bearing`."""
        reckoning, off = self._reckoning, wrap(phase(echo) - bearing)
        self.side = 1.0 if off > 0.0 else -1.0
        self._to_land, self._goal = reckoning.heading_of(phase(echo)), reckoning.heading_of(bearing)
        self._bend = self._least_bend = 0.0
        self._goal_inland = pi / 2.0 - abs(off)
        self._until = reckoning.travel + length * self._vision
        self._at_most = reckoning.travel + self._gains.longest_coast * self._vision

    def along(self, reading: Reading) -> float | None:
        """The bearing along the coast, or None once it is lost, rounded or followed for long enough."""
        reckoning, gains, shore = self._reckoning, self._gains, reading.shore_within(inf)
        if not shore or self._bend > tau + _HEADLAND or reckoning.travel > min(self._until, self._at_most):
            self.side = 0.0
            return None
        to_land = reckoning.heading_of(phase(shore[0]))
        bend = wrap(to_land - self._to_land) * self.side
        bend -= tau if bend > _CORNER else 0.0
        self._to_land, self._bend, self._goal_inland = to_land, self._bend + bend, self._goal_inland - bend
        self._least_bend = min(self._least_bend, self._bend)
        if self._bend > self._least_bend + _HEADLAND:
            self._least_bend, self._until = self._bend, reckoning.travel + gains.past_headland * self._vision
        inward = max(-_STEEPEST, min(_STEEPEST, gains.coast_gain * (abs(shore[0]) / self._standoff - 1.0)))
        return wrap(phase(shore[0]) - self.side * (pi / 2.0 - inward))

    def towards(self, bearing: float, distance: float, reading: Reading) -> float:
        """The bearing to a goal, or along land that is in the way.

        As in Pledge's algorithm, the robot leaves the coast only when it has undone all its turns, so that it gets
        out of a pocket.
        """
        if not self.side:
            shore = reading.shore_within(min(_BLOCKING * self._standoff, distance))
            if not shore or cos(phase(shore[0]) - bearing) * distance < abs(shore[0]):
                return bearing
            self.begin(shore[0], bearing, self._gains.past_headland)
        goal = self._reckoning.heading_of(bearing)
        self._goal, self._goal_inland = goal, self._goal_inland + wrap(goal - self._goal) * self.side
        along = self.along(reading)
        if along is None or self._goal_inland < 0.0:
            self.side = 0.0
            return bearing
        return along
