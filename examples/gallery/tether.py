"""Scouts patrol out and back, and judge their distance from robot 0 by the strength of its beacon.

Bug: a scout that hears nothing keeps its last speed, and so drives out of range for good. The sound twin stops, as the
lost-link failsafe of a drone does. The silence must begin while the scout is outward bound.
"""

from math import cos, dist

from radio import intact, pack

from swarm import Command, Controller
from swarm_lab import always

BASE = 0
NEAR, FAR, RADIO_RANGE = 0.1, 0.18, 0.3  # metres
LEG = 20  # steps out, and as many back
GAIN = 0.5  # per second


class Sound(Controller):
    steps, speed = 0, 0.0

    def step(self, observation):
        if self.id == BASE:
            return Command(broadcast=pack("beacon"))
        self.steps += 1
        goal = FAR if self.steps // LEG % 2 else NEAR
        beacons = [heard for heard in observation.radio if heard.sender == BASE and intact(heard.payload)]
        if beacons:
            error = self.hardware.distance_from_rss(beacons[-1].rss) - goal
            self.speed = GAIN * error * cos(beacons[-1].bearing)
        else:
            self.speed = self.speed_in_silence()
        self.publish(goal=goal, linked=bool(beacons))
        return Command(self.speed)

    def speed_in_silence(self):
        return 0.0


class Buggy(Sound):
    def speed_in_silence(self):
        return self.speed


@always
def in_range(state):
    for robot, pose in enumerate(state.poses):
        distance = dist(pose[:2], state.poses[BASE, :2])
        assert distance <= RADIO_RANGE, f"robot {robot} is {distance:.2f} m from the base"
