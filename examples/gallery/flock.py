"""A flock that travels abreast: a robot waits whenever its sonar shows a live neighbour falling behind.

Bug: it waits without limit. A half-failed robot, with its light on and its drive dead, then anchors the whole flock
(Bjerknes and Winfield, 2013), where a wholly dead one does no harm. The sound twin runs out of patience.
"""

from math import cos

from swarm import Command, Controller, Light
from swarm_lab import always

SPEED = 0.01  # m/s
LAG = 0.01  # metres by which a neighbour may trail
ALLOWANCE = 5.0  # seconds by which the flock may be late


class Sound(Controller):
    patience = 15  # steps of waiting, over the whole journey
    waited = 0

    def step(self, observation):
        hulls = observation.reading.hulls if observation.reading else []
        trailing = any(hull.light != Light.OFF and hull.range * cos(hull.bearing) < -LAG for hull in hulls)
        waiting = trailing and self.waited < self.patience
        self.waited += waiting
        self.publish(waiting=waiting)
        return Command(0.0 if waiting else SPEED, light=Light.EXPLORING)


class Buggy(Sound):
    patience = float("inf")


@always
def on_schedule(state):
    late = state.time - state.poses[:, 0].max() / SPEED
    assert late <= ALLOWANCE, f"even the foremost robot is {late:.1f} s late"
