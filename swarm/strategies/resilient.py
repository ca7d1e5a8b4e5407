"""The `resilient` strategy. docs/resilient.md says why each rule is there."""

from cmath import phase
from math import inf, pi, asin

from swarm.control import boundary
from swarm.control.wander import Wander
from swarm.controller import Profile
from swarm.protocol import Command, Light
from swarm.reading import Reading
from swarm.strategies.base import Strategy

P = dict(
    far=0.5,
    near=0.4,
    margin=0.12,
    right=0.8,
    crowd=0.15,
    scrap=0.95,
    linger=0.8,
    full=4,
    lane=0.9,
    back=1.7,
    front=0.4,
    need=0.3,
    see=1.4,
)


class Resilient(Strategy):
    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        hardware = self.hardware
        self.wander = Wander(hardware, self.reckoning, self.random, leg=80.0 * hardware.diameter)
        self._grasp = min(hardware.reach, hardware.vision_range)
        self._look_until = self.full_look
        self._look_side = 1.0
        self._sweep_until = -inf
        self._distrusted: dict[int, float] = {}
        self._fooled: dict[int, int] = {}
        self._suspect: int | None = None
        self._had_oil = False

    def decide(self, reading: Reading) -> Command:
        hardware, reckoning = self.hardware, self.reckoning
        far = P["far"] * self._grasp
        near = min(P["near"] * hardware.diameter + hardware.max_speed * reckoning.lag, 0.8 * far)
        margin = min(P["margin"] * hardware.diameter + 0.5 * hardware.max_speed * reckoning.lag, 0.6 * near)
        heading, first, extent = inf, None, 0.0
        for stretch in reading.stretches():
            found = boundary.rightmost(stretch, near, far, margin)
            if first is None:
                first = stretch
            elif found == inf:
                break
            heading = min(heading, found)
            extent = max(extent, *map(abs, stretch))
        if first is None and not reading.in_oil:
            if reckoning.now < self._sweep_until:
                return self._work(0.0, -reckoning.turn_rate, None)
            return self._without_oil(reading)

        self._had_oil, self._suspect, self._look_side = True, None, 1.0
        self._look_until = reckoning.heading + self.full_look
        if first is None and P["lane"]:
            return self._work(*self.steer(self._lane(reading, 0.0, pi), Light.TRACKING), 0.0)
        if first is None or extent < P["scrap"] * self._grasp:
            self._sweep_until = reckoning.now + P["linger"] / reckoning.turn_rate
            self.deadlock.reset()
            return self._work(0.0, -reckoning.turn_rate, None)
        distance, light = 0.0, Light.TRACKING
        if heading == inf:
            point = boundary.nearest(first)[0]
            heading, distance = phase(point), abs(point)
            light = Light.SEARCHING if distance > hardware.reach else light
        if light is Light.TRACKING and P["lane"]:
            heading = self._lane(reading, heading, pi if reading.in_oil else max(map(phase, first)))
        u, w = self.steer(heading, light, max(distance, far), P["right"] if light is Light.TRACKING else 0.2)
        if u == w == 0.0:
            w = -reckoning.turn_rate
        crowd = sum(other == Light.TRACKING for _, other in self.guard.hulls)
        return self._work(u, w, distance + P["crowd"] * crowd if crowd < P["full"] else None, light)

    def _lane(self, reading, heading, leftmost):
        lane, best = P["lane"] * self._grasp, heading
        for hull, light in reading.hulls_within(P["see"] * lane):
            if light == Light.TRACKING and -P["back"] < phase(hull) < heading + P["front"]:
                r = abs(hull)
                clear = phase(hull) + (asin(lane / r) if r > lane else pi / 2 + (1 - r / lane))
                if best < clear < leftmost - P["need"]:
                    best = clear
        return best

    def _work(self, u, w, offer, light=Light.TRACKING):
        return Command(u, w, True, light, self.router.speak(offer, seeking=False), self.id)

    def _without_oil(self, reading: Reading) -> Command:
        hardware, reckoning, router = self.hardware, self.reckoning, self.router
        if reckoning.heading - reckoning.turned < self._look_until:
            self.deadlock.reset()
            return Command(0.0, reckoning.turn_rate, True, Light.SEARCHING, router.speak(None, not self._had_oil))
        self._look_until = -inf
        if self._had_oil:
            self._had_oil = False
            self.wander.leave([hull for hull, _ in reading.hulls_within(hardware.vision_range)])
        if self._suspect is not None:
            self._fooled[self._suspect] = self._fooled.get(self._suspect, 0) + 1
            self._distrusted[self._suspect] = (
                reckoning.now + 4 ** self._fooled[self._suspect] * hardware.radio_range / hardware.max_speed
            )
            self._suspect = None
        router.route([robot for robot, until in self._distrusted.items() if until > reckoning.now])
        if router.parent is None or self._distrusted.get(router.leader, -inf) > reckoning.now:
            light, bearing = Light.EXPLORING, self.wander.bearing(reading)
        else:
            parent = router.neighbours[router.parent]
            light, bearing = Light.RENDEZVOUS, reckoning.bearing_of(parent.heading)
            self.wander.set_course(parent.heading)
            if router.parent == router.leader and parent.distance < max(
                0.5 * hardware.vision_range, 2 * hardware.diameter
            ):
                self._suspect, self._look_until = router.leader, reckoning.heading + self.full_look
        u, w = self.steer(bearing, light)
        return Command(u, w, True, light, router.speak(None), router.leader, router.parent)
