"""Which way to drive so that the arm takes oil that no other robot is about to take."""

from cmath import phase
from collections.abc import Sequence
from math import inf

from swarm.control import boundary
from swarm.control.boundary import Stretch

ON_IT = 0.75  # diameters from a stretch within which a mate is working it
NEAR, MARGIN = 0.3, 0.05  # diameters: where the look-ahead begins, and how far outside the oil the hull runs
FAR, BEYOND = 0.6, 0.15  # arms: where it ends, and how far past the nearest oil at the least
INWARD = 0.5  # radians towards the oil, at an arm's length from it
MATES = 1.2  # arms within which another robot bears on the choice
ABEAM = 1.65  # and the bearing beyond which it is behind
ELBOW = 0.45  # radians away from a mate that is close on the right


def unclaimed(stretches: Sequence[Stretch], mates: Sequence[complex], diameter: float, reach: float) -> list[Stretch]:
    """The stretches, each cut short where it becomes the wake of a mate: the edge that its arm has just left."""
    left = []
    for stretch in stretches:
        length = min([boundary.arc_length_to(stretch, mate, ON_IT * diameter) for mate in mates])
        if length == inf:
            left.append(stretch)
        elif length > reach:
            left.append(boundary.first_part(stretch, length - reach))
    return left


def heading(stretches: Sequence[Stretch], distance: float, diameter: float, grasp: float, slack: float) -> float:
    """The heading that leaves all the oil just ahead on the left, or infinity if there is none.

    `distance` is to the nearest oil, `grasp` is how much of the arm the camera covers, and `slack` is how far the
    hull moves while a reading is on its way.
    """
    far = max(FAR * grasp, distance + BEYOND * grasp)
    near = min(NEAR * diameter + slack, 0.8 * far)
    margin = min(MARGIN * diameter + slack / 2.0, 0.6 * near)
    found = inf
    for stretch in stretches:
        if (bearing := boundary.rightmost(stretch, near, far, margin)) < found:
            found = bearing
        elif bearing == inf and found < inf:  # they come nearest first
            break
    return found + INWARD * min(distance / grasp, 1.0)


def elbow_room(mates: Sequence[complex], grasp: float) -> float:
    """How far to bear left, so that lanes side by side are a whole arm wide."""
    turn = 0.0
    for mate in mates:
        if -ABEAM < phase(mate) < 0.0:
            turn += ELBOW * (1.0 - abs(mate) / (MATES * grasp))
    return turn
