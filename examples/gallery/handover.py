"""Token ring: the holder offers the numbered token to the next robot until that one acknowledges it.

Bug: the number of the last token taken is kept only in memory, so after a reboot a repeated offer makes a second token
(Belsnes, 1976). It needs two faults in order: a lost acknowledgement, then the reboot.
"""

from radio import pack, received

from swarm import Command, Controller
from swarm_lab import always

TEAM = 4
HOLD, RETRY = 4, 8  # steps with the token, and between offers


class Sound(Controller):
    def __init__(self, profile):
        super().__init__(profile)
        self.taken, self.timer = self.recall(), 0
        if not self.storage:
            self.storage.update(holds=1 if self.id == 0 else None, offers=None)

    def recall(self):
        return self.storage.get("taken", 0)

    def step(self, observation):
        saved, offer, acknowledge = self.storage, None, None
        self.timer += 1
        for sender, (offered, acknowledged) in received(observation):
            if offered and sender == (self.id - 1) % TEAM:
                acknowledge = offered
                if offered > self.taken:
                    self.taken = saved["taken"] = saved["holds"] = offered
                    self.timer = 0
            if acknowledged == saved["offers"] and sender == (self.id + 1) % TEAM:
                saved["offers"] = None
        if saved["holds"] and self.timer >= HOLD:
            saved.update(holds=None, offers=saved["holds"] + 1)
            self.timer = 0
        if self.timer % RETRY == 0:
            offer = saved["offers"]
        self.publish(token=bool(saved["holds"]))
        return Command(broadcast=pack(offer, acknowledge) if offer or acknowledge else None)


class Buggy(Sound):
    def recall(self):
        return 0


@always
def one_token(state):
    holders = [robot for robot, belief in state.beliefs.items() if belief.get("token")]
    assert len(holders) <= 1, f"robots {holders} each hold a token"
