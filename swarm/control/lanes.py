"""Which way to drive so that the arm takes oil that no other robot is about to take."""

from cmath import phase
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, pi

from swarm.control import boundary
from swarm.control.boundary import Stretch
from swarm.control.dead_reckoning import DeadReckoning
from swarm.control.gains import Gains, gain
from swarm.protocol import Hardware, Light

_ABEAM = 1.65  # the bearing beyond which another robot is behind
_ON_IT = 0.75  # diameters from a stretch within which a mate is working it
_BEYOND = 0.15  # arms past the nearest oil that the look-ahead reaches at the least
_NEAR_SHARE, _MARGIN_SHARE = 0.8, 0.6  # the most that `near` is of `far`, and the margin of `near`
_ARRIVING = 0.3  # arms from oil beyond which a robot makes room for others that are arriving too


@dataclass(frozen=True)
class LaneGains(Gains):
    look_from: float = gain(0.43, "diameters ahead at which the look-ahead begins")
    look_ahead: float = gain(0.6, "arms ahead at which it ends")
    edge_margin: float = gain(0.05, "diameters outside the oil at which the hull runs", least=0.0)
    approach_angle: float = gain(0.35, "radians towards the oil, at an arm's length from it", least=0.0, most=pi)
    mate_range: float = gain(1.1, "arms within which another robot bears on the choice of lane")
    mate_bearing: float = gain(1.15, "radians off the bow within which it does", most=pi)
    elbow_angle: float = gain(0.45, "radians away from a mate that is close on the right", least=0.0, most=pi)
    sidestep: float = gain(0.4, "radians to the left when all the boundary in view is claimed", least=0.0, most=pi)
    pass_outside: float = gain(1.2, "radians by which a lone robot prefers to pass a hull in open water", least=0.0)
    pass_inside: float = gain(1.1, "radians by which one among mates prefers the oil's side, for a new lane", least=0.0)
    turn_only_error: float = gain(1.6, "radians of heading error at which a working robot only turns")
    lane_slowdown: float = gain(2.0, "top speeds lost for each radian of heading error, up to that")


class Lanes:
    def __init__(self, hardware: Hardware, reckoning: DeadReckoning, gains: LaneGains) -> None:
        self._hardware, self._reckoning, self._gains = hardware, reckoning, gains
        self.grasp = min(hardware.reach, hardware.vision_range)  # as much of the arm as the camera covers
        self.ahead, self.company = gains.look_ahead * self.grasp, gains.mate_range * self.grasp

    def heading(self, stretches: list[Stretch], in_oil: bool, distance: float, mates: Sequence[complex]) -> float:
        """The heading that leaves all the unclaimed oil just ahead on the left. `distance` is to the nearest oil."""
        hardware, gains, grasp = self._hardware, self._gains, self.grasp
        free = unclaimed(stretches, mates, hardware.diameter, hardware.reach) if mates else stretches
        slack = hardware.max_speed * self._reckoning.lag  # how far the hull moves while a reading is on its way
        far, near = distance + _BEYOND * grasp, gains.look_from * hardware.diameter + slack
        margin = gains.edge_margin * hardware.diameter + slack / 2.0
        if far < self.ahead:
            far = self.ahead
        if near > _NEAR_SHARE * far:
            near = _NEAR_SHARE * far
        if margin > _MARGIN_SHARE * near:
            margin = _MARGIN_SHARE * near
        found = inf
        for stretch in free:
            if (bearing := boundary.rightmost(stretch, near, far, margin)) < found:
                found = bearing
            elif bearing == inf and found < inf:  # they come nearest first
                break
        if found == inf:
            return 0.0 if in_oil else gains.sidestep
        if in_oil and mates and (free != stretches or any(hull.imag < 0.0 for hull in mates)):
            return max(found, 0.0)  # the oil on the right is that mate's
        return found + gains.approach_angle * (distance / grasp if distance < grasp else 1.0)

    def elbow_room(self, mates: list[complex], company: Sequence[tuple[complex, int]], distance: float) -> float:
        """How far to bear left, so that lanes side by side are a whole arm wide."""
        if distance > _ARRIVING * self.grasp:
            mates = mates + [hull for hull, light in company if light == Light.SEARCHING]
        turn = 0.0
        for mate in mates:
            if -_ABEAM < phase(mate) < 0.0:
                turn += self._gains.elbow_angle * (1.0 - abs(mate) / self.company)
        return turn

    def speed(self, bearing: float) -> float:
        gains = self._gains
        share = gains.lane_slowdown * (gains.turn_only_error - abs(boundary.wrap(bearing - self._reckoning.turned)))
        return self._hardware.max_speed * (1.0 if share > 1.0 else share if share > 0.0 else 0.0)


def unclaimed(stretches: Sequence[Stretch], mates: Sequence[complex], diameter: float, reach: float) -> list[Stretch]:
    """The stretches, each cut short where it becomes the wake of a mate: the edge that its arm has just left."""
    left = []
    for stretch in stretches:
        length = min([boundary.arc_length_to(stretch, mate, _ON_IT * diameter) for mate in mates])
        if length == inf:
            left.append(stretch)
        elif length > reach:
            left.append(boundary.first_part(stretch, length - reach))
    return left
