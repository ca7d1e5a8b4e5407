"""Gossip membership: a robot is alive while its heartbeat counter rises (van Renesse, Minsky and Hayden, 1998).

Bug: a reboot resets the counter, so the others take its heartbeats for old news until it has caught up.
"""

import networkx as nx
from radio import pack, received

from swarm import Command, Controller
from swarm_lab import eventually

TIMEOUT = 6  # steps with no news, after which a robot counts as gone


class Sound(Controller):
    def __init__(self, profile):
        super().__init__(profile)
        self.steps = 0
        self.counters = {}  # the highest heard from each robot
        self.risen = {}  # the step at which it last rose

    def step(self, observation):
        self.steps += 1
        for _, (counters,) in received(observation):
            for robot, counter in counters.items():
                if counter > self.counters.get(robot, 0):
                    self.counters[robot], self.risen[robot] = counter, self.steps
        self.counters[self.id], self.risen[self.id] = self.heartbeat(), self.steps
        members = sorted(robot for robot, step in self.risen.items() if self.steps - step < TIMEOUT)
        self.publish(members=members)
        return Command(broadcast=pack({robot: self.counters[robot] for robot in members}))

    def heartbeat(self):
        self.storage["heartbeat"] = self.storage.get("heartbeat", 0) + 1
        return self.storage["heartbeat"]


class Buggy(Sound):
    def heartbeat(self):
        return self.steps


@eventually(within=8.0)
def true_members(state):
    for group in nx.connected_components(state.graph):
        for robot in sorted(group):
            members = list(state.beliefs[robot].get("members", ()))
            assert members == sorted(group), f"robot {robot} lists {members}, and can reach {sorted(group)}"
