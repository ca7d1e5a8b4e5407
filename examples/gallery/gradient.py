"""Hop-count gradient: each robot is one hop farther from robot 0 than its nearest neighbour.

Bug: count to infinity (RFC 1058). Once robot 0 is out of reach, the others take each other's word for a path to it.
"""

import networkx as nx
from radio import Neighbours, pack

from swarm import Command, Controller
from swarm_lab import eventually

SOURCE = 0


class Sound(Controller):
    unreachable = 8  # more hops than any real path has

    def __init__(self, profile):
        super().__init__(profile)
        self.neighbours = Neighbours(timeout=4)

    def step(self, observation):
        offers = [hops + 1 for (hops,) in self.neighbours.update(observation).values() if hops is not None]
        hops = 0 if self.id == SOURCE else min((offer for offer in offers if offer < self.unreachable), default=None)
        self.publish(hops=hops)
        return Command(broadcast=pack(hops))


class Buggy(Sound):
    unreachable = float("inf")


@eventually(within=6.0)
def true_distances(state):
    truth = nx.shortest_path_length(state.graph, SOURCE) if SOURCE in state.graph else {}
    for robot, belief in state.beliefs.items():
        hops = belief.get("hops")
        assert hops == truth.get(robot), f"robot {robot} counts {hops} hops, and the truth is {truth.get(robot)}"
