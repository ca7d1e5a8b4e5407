"""Controllers as a user of release 0.1.0 wrote them. The stored runs depend on every byte here, so do not edit it."""

import math

from swarm import Command, Controller, Light

MARK = b"old"


class Follower(Controller):
    """Steers by everything that a robot senses, so that a change in any of it changes the digest."""

    def step(self, observation):
        _, reading, fresh, radio = observation
        turn = self.random.uniform(-0.3, 0.3)
        for sender, rss, bearing, payload in radio:
            if payload.startswith(MARK):
                turn += 0.02 * math.sin(bearing + sender + payload[-1]) * self.hardware.distance_from_rss(rss)
        if reading is None:
            return Command()
        ahead = [near for near in (*reading.hulls, *reading.shore) if math.cos(near.bearing) > 0.0]
        if any(near.range < 1.8 * self.hardware.diameter for near in ahead):
            return Command(0.0, turn - 1.0, False, Light.WAITING)
        if reading.boundary:
            turn += 2.0 * (min(math.atan2(y, x) for x, y in reading.boundary[0]) - 0.1)
        message = MARK + bytes([int(observation.time) % 256])
        return Command(self.hardware.max_speed, turn, fresh, Light.TRACKING, message, self.id, None)


class OwnNames(Follower):
    """Uses, for things of its own, the names that later releases gave a meaning."""

    class Params:
        def __init__(self, gain):
            self.gain = gain

    def __init__(self, profile):
        self.params = self.Params(0.5)
        super().__init__(profile)
        self.storage = [{"no plain value"}]

    def publish(self, turn):
        self.storage.append(turn)
        return self.params.gain * self.storage[-1]

    def step(self, observation):
        command = super().step(observation)
        return command._replace(w=self.publish(command.w) + 0.01 * len(self.storage))


class NoInit(Controller):
    """Never calls its parent's __init__, and has `params` and `storage` as read-only names."""

    params = (0.004, 0.3)

    def __init__(self, profile):
        self.number, _, _ = profile

    @property
    def storage(self):
        return self.number / 10

    def step(self, observation):
        return Command(self.params[0], self.params[1] + self.storage)


class Fragile(Follower):
    """Takes it for granted that every tick brings a reading."""

    def step(self, observation):
        assert observation.fresh
        return super().step(observation)
