"""A whole strategy: swarm run quick --strategy examples/edge_follower.py:EdgeFollower"""

from math import atan2, cos, hypot

from swarm import Command, Controller, Light, Observation


class EdgeFollower(Controller):
    """Wander until oil comes into view, then drive along its edge with the skimmer arm in it."""

    def step(self, observation: Observation) -> Command:
        reading, hardware = observation.reading, self.hardware
        if reading is None or observation.time - reading.time > 1.0:
            return Command()  # no reading, or an old one: do not drive blind

        for thing in (*reading.hulls, *reading.shore):
            if thing.range < 1.7 * hardware.diameter and cos(thing.bearing) > 0.0:
                return Command(0.0, -1.0, skim=True, light=Light.WAITING)  # turn until the way is clear

        if not reading.boundary:
            # Circle left, where the oil was; now and then go straight, to search elsewhere.
            turn = 0.15 if (observation.time + 7 * self.id) % 60.0 < 45.0 else 0.0
            return Command(hardware.max_speed, turn, skim=True, light=Light.EXPLORING)

        # Steer for the rightmost point of the nearest edge, which keeps the oil on the left.
        edge = reading.boundary[0]
        ahead = [(x, y) for x, y in edge if hypot(x, y) > hardware.diameter / 3] or edge
        bearing = min(atan2(y, x) for x, y in ahead)
        return Command(hardware.max_speed, 1.5 * (bearing - 0.1), skim=True, light=Light.TRACKING)
