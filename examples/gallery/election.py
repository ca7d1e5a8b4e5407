"""Leader election by terms and majorities, as in Raft. Robot 0 hears everyone; opposite corners cannot hear each other.

Bug: any higher term deposes a working leader. Once a corner leads, it and its opposite depose each other for ever
(Jensen, Howard and Mortier, 2021). In the sound twin, a robot stays with a leader that it can hear.
"""

from radio import Neighbours, pack

from swarm import Command, Controller
from swarm_lab import eventually

MAJORITY = 3  # of five
SETTLED = 20  # steps in office


class Sound(Controller):
    def __init__(self, profile):
        super().__init__(profile)
        self.neighbours = Neighbours(timeout=3)
        self.ballot = [0, -1]  # the term, and whom this robot backs in it
        self.waited = self.tenure = 0

    def step(self, observation):
        heard = self.neighbours.update(observation)
        candidates = [ballot for sender, (ballot, _) in heard.items() if ballot[1] == sender]
        leaders = [ballot for ballot, leading in heard.values() if leading]
        ballot = self.choose(candidates, leaders)
        self.waited = 0 if ballot != self.ballot or ballot in leaders or self.tenure else self.waited + 1
        self.ballot = ballot
        if self.waited > 5 + 2 * self.id and len(heard) + 1 >= MAJORITY:
            newest = max(term for (term, _), _ in heard.values())
            self.ballot, self.waited = [max(newest, ballot[0]) + 1, self.id], 0
        votes = 1 + sum(ballot == self.ballot for ballot, _ in heard.values())
        self.tenure = self.tenure + 1 if self.ballot[1] == self.id and votes >= MAJORITY else 0
        self.publish(term=self.ballot[0], leading=self.tenure > 0, settled=self.tenure >= SETTLED)
        return Command(broadcast=pack(self.ballot, self.tenure > 0))

    def choose(self, candidates, leaders):
        if self.tenure or self.ballot in leaders:
            return self.ballot
        if leaders and self.waited < 2:  # a vote needs a round trip to take effect
            return self.ballot
        return max(leaders or [self.ballot, *candidates])


class Buggy(Sound):
    def choose(self, candidates, leaders):
        return max([self.ballot, *candidates])


@eventually(within=12.0)
def lasting_leader(state):
    if any(degree + 1 >= MAJORITY for _, degree in state.graph.degree):
        assert any(belief.get("settled") for belief in state.beliefs.values()), "no leader stays in office"
