"""Routes to robot 0 with no loops, as in AODV: a robot takes only a route that is newer or shorter than its own.

Bug: a reboot forgets the robot's own route, so it may take one that leads back through itself (RFC 3561, section 6.13).
It needs two faults: the reboot, and silence from the true next hop just then.
"""

from radio import pack, received

from swarm import Command, Controller
from swarm_lab import always

DESTINATION = 0


class Sound(Controller):
    def __init__(self, profile):
        super().__init__(profile)
        self.route = self.recall()

    def recall(self):
        return self.storage.get("route", (0, 0, None))

    def step(self, observation):
        sequence, hops, next_hop = self.route
        if self.id == DESTINATION:
            sequence = self.storage["sequence"] = self.storage.get("sequence", 0) + 1
        for sender, (their_sequence, their_hops) in received(observation):
            if (their_sequence, -their_hops - 1) > (sequence, -hops):
                sequence, hops, next_hop = their_sequence, their_hops + 1, sender
        self.route = self.storage["route"] = sequence, hops, next_hop
        self.publish(next_hop=next_hop, hops=hops)
        return Command(broadcast=pack(sequence, hops))


class Buggy(Sound):
    def recall(self):
        return 0, 0, None


@always
def no_loop(state):
    next_hop = {robot: belief.get("next_hop") for robot, belief in state.beliefs.items()}
    for robot in next_hop:
        path = [robot]
        while (hop := next_hop.get(path[-1])) is not None:
            assert hop not in path, f"a packet would go round {[*path, hop]}"
            path.append(hop)
