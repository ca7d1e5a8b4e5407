"""Allocation by majority: robots 0 and 1 each claim a task, and each of three voters backs the first claim it hears.

Bug: a vote is kept only in memory, so a voter that reboots votes again (Raft writes `votedFor` to disk for this reason;
Ongaro and Ousterhout, 2014). Votes must be forgotten in the second or so between the first claim and the last.
"""

from radio import pack, received

from swarm import Command, Controller
from swarm_lab import always

CLAIMS = {0: range(20, 22), 1: range(23, 26)}  # the steps in which each claimant asks
MAJORITY = 2


class Sound(Controller):
    def __init__(self, profile):
        super().__init__(profile)
        self.backers, self.vote = set(), self.recall()

    def recall(self):
        return self.storage.get("vote")

    def step(self, observation):
        return Command(broadcast=self.claim(observation) if self.id in CLAIMS else self.answer(observation))

    def claim(self, observation):
        self.storage["steps"] = steps = self.storage.get("steps", 0) + 1
        self.backers |= {sender for sender, message in received(observation) if message == ["vote", self.id]}
        self.publish(owner=len(self.backers) >= MAJORITY)
        return pack("claim", self.id) if steps in CLAIMS[self.id] else None

    def answer(self, observation):
        claimants = [robot for _, (kind, robot) in received(observation) if kind == "claim"]
        if claimants and self.vote is None:
            self.vote = self.storage["vote"] = claimants[0]
        self.publish(vote=self.vote)
        return pack("vote", self.vote) if claimants else None


class Buggy(Sound):
    def recall(self):
        return None


@always
def one_owner(state):
    owners = [robot for robot, belief in state.beliefs.items() if belief.get("owner")]
    assert len(owners) <= 1, f"robots {owners} each own the task"
