"""Two-phase commit: robot 0 proposes a manoeuvre, and it goes ahead only if all the others have promised to join.

Bug: a robot that has promised gives up when the decision is slow to come, though it may have been "commit". No timeout
is safe there (Skeen, 1981). The fault must begin in the 0.4 s between the proposal and the decision.
"""

from radio import pack, received

from swarm import Command, Controller
from swarm_lab import always

COORDINATOR, TEAM = 0, 4
PROPOSE_AT, DECIDE_BY = 20, 23  # in the coordinator's steps
DECISIONS = ("commit", "abort")


class Sound(Controller):
    patience = float("inf")  # steps for which a promise is kept
    waited = 0

    def step(self, observation):
        heard = {sender: phase for sender, (phase,) in received(observation)}
        phase = self.storage.get("phase", "idle")
        if phase not in DECISIONS:
            phase = self.coordinate(phase, heard) if self.id == COORDINATOR else self.follow(phase, heard)
        self.storage["phase"] = phase
        self.publish(phase=phase)
        return Command(broadcast=pack(phase))

    def coordinate(self, phase, heard):
        self.waited += 1
        if list(heard.values()).count("promised") == TEAM - 1:
            return "commit"
        if self.waited >= DECIDE_BY:
            return "abort"
        return "proposed" if self.waited >= PROPOSE_AT else phase

    def follow(self, phase, heard):
        order = heard.get(COORDINATOR)
        if order in DECISIONS:
            return order
        self.waited += phase == "promised"
        if self.waited > self.patience:
            return "abort"
        return "promised" if order == "proposed" else phase


class Buggy(Sound):
    patience = 10


@always
def one_decision(state):
    who = {
        decision: [r for r, belief in state.beliefs.items() if belief.get("phase") == decision]
        for decision in DECISIONS
    }
    assert not all(who.values()), f"robots {who['commit']} commit, and robots {who['abort']} abort"
