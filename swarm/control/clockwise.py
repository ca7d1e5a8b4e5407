"""Working a spill clockwise: the hull runs inside the oil, and the tip of the arm just outside it."""

from cmath import phase
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, pi

from swarm.control import boundary
from swarm.control.boundary import Stretch
from swarm.control.dead_reckoning import DeadReckoning
from swarm.control.gains import Gains, gain
from swarm.protocol import Hardware

_NEAR, _FAR = 1.15, 1.5  # lane widths between which the edge is steered by
_NEEDED_SIGHT = 1.4  # lane widths that the camera must cover
_ENTERING, _PATIENCE = 0.15, 0.35  # arms: from the oil, when a robot runs straight in; driven, when it gives that up


@dataclass(frozen=True)
class ClockwiseGains(Gains):
    clockwise_lane: float = gain(0.88, "arms inside the oil at which the hull runs", most=1.0)
    clockwise_lead: int = gain(2, "more robots on the right than on the left that send a newcomer clockwise")
    entry_angle: float = gain(0.4, "radians to the left of the nearest oil at which it enters", least=0.0, most=pi)
    steepest_cut: float = gain(0.8, "radians to the right at most, while it makes for its lane", most=pi)
    edge_search_angle: float = gain(0.15, "radians to the left while it sees no edge", least=0.0, most=pi)


class ClockwiseLane:
    """The lane ends when the hull comes out of the oil."""

    def __init__(self, hardware: Hardware, reckoning: DeadReckoning, gains: ClockwiseGains) -> None:
        self._reckoning, self._gains, self._reach = reckoning, gains, hardware.reach
        self._width = gains.clockwise_lane * hardware.reach
        self._possible = hardware.vision_range >= _NEEDED_SIGHT * self._width and hardware.field_of_view >= 1.0
        self.taken = self._entered = False
        self._enter_by = inf  # a distance travelled

    def choose(self, oil: complex, crew: Sequence[complex], alone: bool) -> None:
        """Take the lane if the `crew` has gone the other way, or if there is nobody to meet head on."""
        lead = sum(1 if (robot / oil).imag < 0.0 else -1 for robot in crew)
        self.taken = self._possible and (alone or lead >= self._gains.clockwise_lead)
        self._entered, self._enter_by = False, inf

    def heading(self, stretches: list[Stretch], in_oil: bool, oil: complex) -> float:
        """`oil` is its nearest point. Check `taken` afterwards."""
        gains, width, travel = self._gains, self._width, self._reckoning.travel
        if not in_oil:
            self.taken = not self._entered and travel < self._enter_by
            if abs(oil) >= _ENTERING * self._reach:
                self._enter_by = travel + _PATIENCE * self._reach
                return phase(oil) + gains.entry_angle
            return 0.0
        self._entered, mirrored = True, inf
        for stretch in stretches:  # in a mirror, it is the counterclockwise law with the margin on the oil's side
            image = [point.conjugate() for point in stretch]
            mirrored = min(mirrored, boundary.rightmost(image, _NEAR * width, _FAR * width, -width))
        if mirrored < inf:
            return -min(mirrored, gains.steepest_cut)
        if stretches and max(map(abs, stretches[0])) < _NEAR * width:
            return -gains.steepest_cut / 2.0
        return gains.edge_search_angle
