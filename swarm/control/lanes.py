"""Which way to drive so that the arm takes oil that no other robot is about to take."""

from collections.abc import Sequence
from math import inf

from swarm.control import boundary
from swarm.control.boundary import Stretch

ON_IT = 0.5  # diameters from a stretch within which a mate is working it
CLAIM = 0.95  # of the arm: how much boundary behind a mate is only its wake
NEAR, MARGIN = 0.4, 0.12  # diameters: where the look-ahead begins, and how far outside the oil the hull runs
FAR, BEYOND = 0.7, 0.3  # of the arm: where it ends, and how far past the nearest oil at the least
BIAS = 0.2


def unclaimed(stretches: Sequence[Stretch], mates: Sequence[complex], diameter: float, reach: float) -> list[Stretch]:
    """The stretches, each cut short where it becomes the wake of a mate: the edge that its arm has just left."""
    left = []
    for stretch in stretches:
        length = min((boundary.arc_length_to(stretch, mate, ON_IT * diameter) for mate in mates), default=inf)
        if length == inf:
            left.append(stretch)
        elif length > CLAIM * reach:
            left.append(boundary.first_part(stretch, length - CLAIM * reach))
    return left


def heading(stretches: Sequence[Stretch], distance: float, diameter: float, grasp: float, slack: float) -> float:
    """The heading that leaves all the oil just ahead on the left, or infinity if there is none.

    `distance` is to the nearest oil, `grasp` is how much of the arm the camera covers, and `slack` is how far the
    hull moves while a reading is on its way.
    """
    far = max(FAR * grasp, distance + BEYOND * grasp)
    near = min(NEAR * diameter + slack, 0.8 * far)
    margin = min(MARGIN * diameter + slack / 2.0, 0.6 * near)
    found = min((boundary.rightmost(stretch, near, far, margin) for stretch in stretches), default=inf)
    return found + BIAS * min(distance / grasp, 1.0)
