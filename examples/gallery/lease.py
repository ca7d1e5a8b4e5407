"""Leases: robot 0 lends the right to write to each client in turn, and robot 1 keeps what they write.

Bug: the store trusts a client to stop when its lease ends. A clock that jumps back, or a late message, makes the lease
outlive its term. The sound store refuses a write under an older lease than it has seen (fencing; Kleppmann, 2016).
"""

from radio import pack, received

from swarm import Command, Controller
from swarm_lab import always

GRANTER, STORE, CLIENTS = 0, 1, (2, 3, 4)
PERIOD, TERM = 15, 1.0  # steps between grants, and the seconds for which each is good


class Sound(Controller):
    lease, expiry, steps = None, 0.0, 0

    def step(self, observation):
        role = {GRANTER: self.grant, STORE: self.keep}.get(self.id, self.write)
        return Command(broadcast=role(observation))

    def grant(self, observation):
        self.steps += 1
        if self.steps % PERIOD:
            return None
        lease = self.storage["lease"] = self.storage.get("lease", 0) + 1
        return pack("grant", lease)

    def write(self, observation):
        for _, (kind, lease) in received(observation):
            if kind == "grant" and CLIENTS[lease % len(CLIENTS)] == self.id:
                self.lease, self.expiry = lease, observation.time + TERM
        if observation.time >= self.expiry:
            self.lease = None
        self.publish(lease=self.lease)
        return pack("write", self.lease) if self.lease else None

    def keep(self, observation):
        for lease in sorted((lease for _, (kind, lease) in received(observation) if kind == "write"), reverse=True):
            if self.accepts(lease):
                self.storage["newest"] = max(lease, self.storage.get("newest", 0))
                self.publish(written=lease, newest=self.storage["newest"])

    def accepts(self, lease):
        return lease >= self.storage.get("newest", 0)


class Buggy(Sound):
    def accepts(self, lease):
        return True


@always
def no_stale_write(state):
    store = state.beliefs.get(STORE, {})
    written, newest = store.get("written"), store.get("newest")
    assert written == newest, f"a write under lease {written} replaced one under lease {newest}"
