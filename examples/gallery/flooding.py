"""Flooding: robot 0 issues a numbered order every 2 s, and every robot repeats the highest number that it knows.

Bug: no checksum. One damaged sequence number outranks every true one, as on the ARPANET in 1980 (RFC 789).
"""

import networkx as nx
from radio import intact, pack

from swarm import Command, Controller
from swarm_lab import eventually

COMMANDER = 0
PERIOD = 10  # steps between orders


class Sound(Controller):
    order = 0

    def step(self, observation):
        if self.id == COMMANDER:
            self.storage["steps"] = self.storage.get("steps", 0) + 1
            self.order = self.storage["steps"] // PERIOD
        else:
            numbers = [number_in(heard.payload) for heard in observation.radio if self.accepts(heard.payload)]
            self.order = max([self.order, *numbers])
        self.publish(order=self.order)
        return Command(broadcast=pack(self.order.to_bytes(2, "big")))

    def accepts(self, payload):
        return intact(payload)


class Buggy(Sound):
    def accepts(self, payload):
        return len(payload) == len(pack(bytes(2)))


def number_in(payload):
    return int.from_bytes(payload[-6:-4], "big")  # the two bytes before the checksum


@eventually(within=4.0)
def current_order(state):
    if COMMANDER in state.graph:
        issued = state.beliefs[COMMANDER].get("order", 0)
        for robot in sorted(nx.node_connected_component(state.graph, COMMANDER)):
            order = state.beliefs[robot].get("order", 0)
            assert issued - 1 <= order <= issued, f"robot {robot} follows order {order}, and the latest is {issued}"
