"""Push-sum: robots in a ring find the mean of their values, by passing on half of a sum and half of a weight.

Bug: a lost message takes its share of the mass with it (Kempe, Dobra and Gehrke, 2003, assume that none is lost).
The sound twin sends running totals, so the next message makes up for it (Hadjicostis and others, 2016).
"""

from radio import pack, received

from swarm import Command, Controller
from swarm_lab import eventually

VALUES = (10.0, 20.0, 30.0, 100.0)  # one for each robot


class Sound(Controller):
    """A mass is a complex number: sum + weight * 1j."""

    def step(self, observation):
        mass = complex(*self.storage.get("mass", (VALUES[self.id], 1.0)))
        for sender, fields in received(observation):
            if sender == (self.id - 1) % len(VALUES):
                mass += self.take(complex(*fields))
        self.publish(estimate=round(mass.real / mass.imag, 2))
        self.storage["mass"] = pair(mass / 2)
        return Command(broadcast=pack(*pair(self.give(mass / 2))))

    def give(self, share):
        total = complex(*self.storage.get("given", ())) + share
        self.storage["given"] = pair(total)
        return total

    def take(self, total):
        taken = complex(*self.storage.get("taken", ()))
        if total.imag <= taken.imag:  # an old message, or a second copy
            return 0.0
        self.storage["taken"] = pair(total)
        return total - taken


class Buggy(Sound):
    def give(self, share):
        return share

    def take(self, share):
        return share


def pair(mass):
    return mass.real, mass.imag


@eventually(within=8.0)
def true_mean(state):
    if len(state.beliefs) < len(VALUES):
        return  # a robot that is gone for good breaks the ring
    mean = sum(VALUES) / len(VALUES)
    for robot, belief in state.beliefs.items():
        estimate = belief.get("estimate", 0.0)
        assert abs(estimate - mean) < 0.5, f"robot {robot} estimates {estimate}, and the mean is {mean}"
