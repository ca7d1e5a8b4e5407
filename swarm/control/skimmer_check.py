"""Tells that the skimmer takes nothing, from oil that is still there after the arm has passed."""

from cmath import rect
from dataclasses import dataclass
from math import inf, pi, tau

from swarm.control import boundary
from swarm.control.boundary import Stretch
from swarm.control.dead_reckoning import DeadReckoning
from swarm.control.gains import Gains, gain
from swarm.protocol import Hardware

_PROBE, _DEPTH = 0.5, 0.2  # arms: the point of the arm that is looked at, and how deep in oil it must lie
_INTO_VIEW = 0.45  # radians inside the edge of the view to which that point is brought
_WITNESS = 0.3  # radians to the left of the course: oil there shows that the hull has really turned
_STRIKES = 2
_RUN_UP = 0.5  # arms of work before a look that follows a strike or a rest
_SWEEP_MARGIN, _SWEEP_TURNS = 1.5, 4.0  # full discs at capacity, and full turns: no sound sweep takes so long
_STILL = 0.2  # arms driven under which a robot has stayed on one spot


@dataclass(frozen=True)
class SkimmerGains(Gains):
    skimmer_check_gap: float = gain(8.0, "arms of work between two looks at the arm's wake")
    skimmer_check_share: float = gain(0.015, "share of the time at work that those looks may take", most=1.0)
    skimmer_rest: float = gain(5.0, "arms that a robot could have driven before it tries a jammed skimmer again")


class SkimmerCheck:
    """The camera ends short of the arm, so a robot has to turn to see its wake."""

    def __init__(self, hardware: Hardware, reckoning: DeadReckoning, gains: SkimmerGains) -> None:
        self._hardware, self._reckoning = hardware, reckoning
        self._grasp = min(hardware.reach, hardware.vision_range)
        self._pace = hardware.reach / hardware.max_speed  # seconds to drive an arm's length
        self._swing = max(pi / 2.0 + _INTO_VIEW - hardware.field_of_view, 0.0)
        look = 2.0 * (self._swing / hardware.max_turn_rate + hardware.max_speed / hardware.max_acceleration)
        self._gap = max(gains.skimmer_check_gap * self._pace, look / gains.skimmer_check_share)
        self._rest = gains.skimmer_rest * self._pace
        self.jammed_until = -inf
        self.strikes = 0
        self.looking = False
        self._to_work = self._gap  # seconds until the next look
        self._noted = 0.0
        self._course, self._judged = 0.0, False  # of the look under way
        self._sweeping_at = self._sweeping_since = -inf  # a distance travelled, and a time

    def note_work(self, on_the_edge: bool) -> None:
        """Call while driving at oil. Starts a look when one is due."""
        now = self._reckoning.now
        self._to_work -= min(now - self._noted, _STILL * self._pace)  # a longer gap is a break from work
        self._noted = now
        if not on_the_edge:
            self._to_work = max(self._to_work, _RUN_UP * self._pace)
        elif self._to_work <= 0.0:
            self.looking, self._course, self._judged = True, self._reckoning.heading, False

    def note_sweep(self) -> None:
        """Call at each tick of sweeping on the spot."""
        reckoning = self._reckoning
        longest = _SWEEP_MARGIN * pi * self._pace + _SWEEP_TURNS * tau / reckoning.turn_rate
        if reckoning.travel > self._sweeping_at + _STILL * self._grasp:
            self._sweeping_at, self._sweeping_since = reckoning.travel, reckoning.now
        elif reckoning.now > self._sweeping_since + longest:
            self._give_up()

    def turn_rate(self, stretches: list[Stretch], in_oil: bool) -> float:
        """For this tick of a look: left until the wake is in view, and then back."""
        reckoning, tick = self._reckoning, self._hardware.tick
        if not self._judged and reckoning.bearing_of(self._course + self._swing) < _INTO_VIEW / 4.0:
            self._judge(stretches, in_oil)
        wanted = (self._course + (0.0 if self._judged else self._swing) - reckoning.heading) / tick
        self.looking = not (self._judged and abs(wanted) <= reckoning.turn_rate)
        return max(-reckoning.turn_rate, min(reckoning.turn_rate, wanted))

    def _judge(self, stretches: list[Stretch], in_oil: bool) -> None:
        arm, ahead = (
            rect(_PROBE * self._grasp, self._reckoning.bearing_of(self._course + angle))
            for angle in (pi / 2.0, _WITNESS)
        )
        if stretches:
            in_oil = _depth(stretches, arm) > _DEPTH * self._grasp and _depth(stretches, ahead) > 0.0
        self._judged, self.strikes = True, self.strikes + 1 if in_oil else 0
        self._to_work = _RUN_UP * self._pace if in_oil else self._gap
        if self.strikes >= _STRIKES:
            self._give_up()

    def _give_up(self) -> None:
        self.jammed_until, self._sweeping_at = self._reckoning.now + self._rest, -inf
        self._to_work = _RUN_UP * self._pace


def _depth(stretches: list[Stretch], point: complex) -> float:
    """How far a point lies inside the oil; negative in open water."""
    depth = -inf
    for stretch in stretches:
        foot, segment = boundary.nearest(stretch, point)
        if abs(point - foot) < abs(depth) and len(stretch) > 1:
            along = stretch[segment + 1] - stretch[segment]
            depth = abs(point - foot) * (1.0 if ((point - foot) * along.conjugate()).imag > 0.0 else -1.0)
    return depth
