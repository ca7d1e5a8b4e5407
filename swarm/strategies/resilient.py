"""The `resilient` strategy. docs/resilient.md says why each rule is there.

It has no phases to get stuck in. Each tick a robot works the oil it sees; if it sees none, it looks round once, and
then follows its leader or explores.
"""

from cmath import phase
from itertools import islice
from math import atan2, inf

from swarm.control import boundary, lanes
from swarm.control.boundary import Stretch
from swarm.control.wander import Wander
from swarm.controller import Profile
from swarm.protocol import Command, Light
from swarm.reading import Reading
from swarm.rendezvous.trust import Distrust
from swarm.strategies.base import Strategy

STRETCHES = 3
MATES = 1.5  # arms within which a tracking robot is a mate
ABEAM = 1.8  # and the bearing beyond which it is behind
SCRAP = 0.95  # of the arm: oil that lies wholly nearer is swept up on the spot
LINGER = 0.8  # radians that a sweep goes on for after the oil has left the view
SIDESTEP = 0.7
CROWD = 0.15  # metres added to an offer for each mate
FULL = 4
LEAD = 0.6
EAGER = 1.6
RIGHT, RIGHT_MATES = 0.8, -0.3
LEG = 80.0
QUEUE, RELEASE = 5, 3.0
PUSH_R = PUSH_L = PUSH_B = PUSH_S = PUSH_Q = IN_OIL = SLOW = 0.0
FLOOR = 0.0


class Resilient(Strategy):
    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        hardware = self.hardware
        self._wander = Wander(hardware, self.reckoning, self.random, leg=LEG * hardware.diameter)
        self._distrust = Distrust(term=hardware.radio_range / hardware.max_speed)
        self._grasp = min(hardware.reach, hardware.vision_range)
        self._look_until = self.full_look  # a heading
        self._sweep_until = self._released_until = -inf
        self._suspect: int | None = None
        self._had_oil = self._exploring = False

    def decide(self, reading: Reading) -> Command:
        reckoning = self.reckoning
        stretches = list(islice(reading.stretches(), STRETCHES))
        if stretches or reading.in_oil:
            self._had_oil, self._exploring, self._suspect = True, False, None
            self._look_until = reckoning.heading + self.full_look
            return self._work(reading, stretches)
        if reckoning.now < self._sweep_until:
            return self._sweep()
        if reckoning.heading - reckoning.turned < self._look_until:
            self.deadlock.reset()
            return Command(0.0, reckoning.turn_rate, True, Light.SEARCHING, self.router.speak(None, not self._had_oil))
        self._look_until = -inf
        return self._seek(reading)

    def _work(self, reading: Reading, stretches: list[Stretch]) -> Command:
        hardware, reckoning, grasp = self.hardware, self.reckoning, self._grasp
        if stretches and max(map(abs, stretches[0])) < SCRAP * grasp:
            self._sweep_until = reckoning.now + LINGER / reckoning.turn_rate
            return self._sweep()
        distance = abs(boundary.nearest(stretches[0])[0]) if stretches and not reading.in_oil else 0.0
        trackers = [hull for hull, light in reading.hulls_within(MATES * grasp) if light == Light.TRACKING]
        mates = [hull for hull in trackers if abs(phase(hull)) < ABEAM]
        free = lanes.unclaimed(stretches, mates, hardware.diameter, hardware.reach) if mates else stretches
        heading = lanes.heading(free, distance, hardware.diameter, grasp, hardware.max_speed * reckoning.lag)
        if heading == inf:
            heading = 0.0 if reading.in_oil else SIDESTEP
        elif reading.in_oil and (free != stretches or any(hull.imag < 0.0 for hull in mates)):
            heading = max(heading, FLOOR)
        for hull in trackers:
            weight = 1.0 - abs(hull) / (MATES * grasp)
            heading += weight * (PUSH_B if abs(phase(hull)) > ABEAM else PUSH_R if hull.imag < 0.0 else PUSH_L)
        if reading.in_oil:
            heading += IN_OIL
        elif distance > 0.3 * grasp:
            for hull, other in reading.hulls_within(MATES * grasp):
                if other == Light.SEARCHING:
                    heading += (1.0 - abs(hull) / (MATES * grasp)) * (PUSH_S if hull.imag < 0.0 else -PUSH_Q)
        light = Light.SEARCHING if distance > hardware.reach else Light.TRACKING
        bearing = self.way(heading, light, max(distance, lanes.FAR * grasp), RIGHT_MATES if mates else RIGHT)
        if bearing is None:
            return Command(0.0, -reckoning.turn_rate, True, light, self.router.speak(None, seeking=False), self.id)
        w = reckoning.turn_to(bearing)[1]
        u = hardware.max_speed * max(0.0, min(1.0, 2.0 * (EAGER - abs(boundary.wrap(bearing - reckoning.turned)))))
        offer = distance + CROWD * len(trackers) if len(trackers) < FULL else None
        return Command(u, w, True, light, self.router.speak(offer, seeking=False), self.id)

    def _sweep(self) -> Command:
        """A right turn on the spot swings the arm forwards, through all that the camera has just shown."""
        self.deadlock.reset()
        broadcast = self.router.speak(None, seeking=False)
        return Command(0.0, -self.reckoning.turn_rate, True, Light.TRACKING, broadcast, self.id)

    def _seek(self, reading: Reading) -> Command:
        hardware, reckoning, router, distrust = self.hardware, self.reckoning, self.router, self._distrust
        distrust.now = reckoning.now
        self._had_oil = False
        if self._suspect is not None:
            distrust.add(self._suspect)
            self._suspect = None
        if reckoning.travel >= self._released_until:
            router.route(distrust)
            if router.queue() >= QUEUE:
                self._released_until = reckoning.travel + RELEASE * hardware.radio_range
                router.path = []
        if router.parent is None or router.leader in distrust:
            if not self._exploring:
                self._exploring = True
                self._wander.leave([hull for hull, _ in reading.hulls_within(hardware.vision_range)])
            u, w = self.steer(self._wander.bearing(reading), Light.EXPLORING)
            return Command(u, w, True, Light.EXPLORING, router.speak(None))
        parent = router.neighbours[router.parent]
        bearing = reckoning.bearing_of(parent.heading)
        self._exploring = False
        if router.parent == router.leader:
            bearing += atan2(LEAD * hardware.reach, parent.distance)
            if parent.distance < max(0.5 * hardware.vision_range, 2.0 * hardware.diameter):
                self._suspect, self._look_until = router.leader, reckoning.heading + self.full_look
        u, w = self.steer(bearing, Light.RENDEZVOUS)
        return Command(u, w, True, Light.RENDEZVOUS, router.speak(None), router.leader, router.parent)
