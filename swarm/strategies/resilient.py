"""The `resilient` strategy. docs/resilient.md says why each rule is there.

It has no phases to get stuck in. Each tick a robot works the oil it sees; if it sees none, it looks round once, and
then follows its leader or explores.
"""

from cmath import phase
from dataclasses import dataclass
from math import atan2, inf

from swarm.control import boundary, lanes
from swarm.control.boundary import Stretch
from swarm.control.gains import gain
from swarm.control.random_walk import RandomWalk
from swarm.control.sonar_check import HAIL, REPLY, SonarCheck
from swarm.controller import Observation, Profile
from swarm.protocol import Command, Light
from swarm.reading import Reading
from swarm.rendezvous.trust import Distrust, TrustGains
from swarm.strategies.base import Strategy

STRETCHES = 3  # the nearest ones that a robot considers


class Resilient(Strategy):
    @dataclass(frozen=True)
    class Params(Strategy.Params, TrustGains):
        leg_length: float = gain(80.0, "diameters in a mean straight run")
        sweep_range: float = gain(0.95, "arms within which a whole piece of oil is swept up on the spot", most=1.0)
        sweep_overrun: float = gain(1.0, "radians that a sweep goes on for after the oil has left the view")
        sidestep: float = gain(0.25, "radians to the left when all the boundary in view is claimed", least=0.0)
        turn_only_error: float = gain(1.3, "radians of heading error at which a working robot only turns")
        crowd_cost: float = gain(1.0, "radio ranges added to an offer for each robot at work nearby", least=0.0)
        full_crowd: int = gain(4, "robots at work nearby among which a robot makes no offer")
        full_queue: int = gain(5, "robots ahead on the way to a leader behind which a robot leaves")
        leave_distance: float = gain(3.0, "radio ranges for which it then ignores offers", least=0.0)

    params: Params
    retreats = True

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        hardware = self.hardware
        self._wander = RandomWalk(hardware, self.reckoning, self.random, self.params)
        self._distrust = Distrust(hardware, self.params)
        self.avoidance.doubt = hardware.command_timeout
        self._sonar = SonarCheck(hardware, self.router.period)
        self._grasp = min(hardware.reach, hardware.vision_range)
        self._look_until = self.full_look  # a heading
        self._sweep_until = self._released_until = -inf  # a time, and a distance travelled
        self._suspect: int | None = None  # the leader beside which this robot is looking round
        self._had_oil = self._exploring = self._sonar_failed = False

    @classmethod
    def describe_payload(cls, payload: bytes) -> str | None:
        return {HAIL: "hail: my sonar shows nothing", REPLY: "reply to a hail"}.get(
            payload
        ) or super().describe_payload(payload)

    def step(self, observation: Observation) -> Command:
        self._sonar_failed = self._sonar.failed(observation)
        command = super().step(observation)
        broadcast = self._sonar.speak(observation.time, command.broadcast)
        return command if broadcast is command.broadcast else command._replace(broadcast=broadcast)

    def decide(self, reading: Reading) -> Command:
        reckoning = self.reckoning
        if self._sonar_failed:
            self.deadlock.reset()
            return Command(broadcast=self.router.speak(None, seeking=False))
        stretches = reading.nearest_stretches(STRETCHES)
        if stretches or reading.in_oil:
            self._had_oil, self._exploring, self._suspect = True, False, None
            self._look_until = reckoning.heading + self.full_look
            return self._work(reading, stretches)
        if reckoning.now < self._sweep_until:
            return self._sweep()
        if reckoning.heading - reckoning.turned < self._look_until:
            self.deadlock.reset()
            # With the skimmer off: a full arm would slow the turn, and the look would end too soon.
            return Command(0.0, reckoning.turn_rate, False, Light.SEARCHING, self.router.speak(None, not self._had_oil))
        self._look_until, self._had_oil = -inf, False
        return self._seek(reading)

    def _work(self, reading: Reading, stretches: list[Stretch]) -> Command:
        hardware, reckoning, grasp = self.hardware, self.reckoning, self._grasp
        if stretches and max(map(abs, stretches[0])) < self.params.sweep_range * grasp:
            self._sweep_until = reckoning.now + self.params.sweep_overrun / reckoning.turn_rate
            return self._sweep()
        distance = 0.0 if reading.in_oil else abs(boundary.nearest(stretches[0])[0])
        company = reading.hulls_within(lanes.MATES * grasp)
        trackers = [hull for hull, light in company if light == Light.TRACKING] if company else []
        mates = [hull for hull in trackers if abs(phase(hull)) < lanes.ABEAM] if trackers else []
        free = lanes.unclaimed(stretches, mates, hardware.diameter, hardware.reach) if mates else stretches
        heading = lanes.heading(free, distance, hardware.diameter, grasp, hardware.max_speed * reckoning.lag)
        if heading == inf:
            heading = 0.0 if reading.in_oil else self.params.sidestep
        elif reading.in_oil and mates and (free != stretches or any(hull.imag < 0.0 for hull in mates)):
            heading = max(heading, 0.0)  # the oil on the right is that mate's
        if company:
            arriving = [hull for hull, light in company if light == Light.SEARCHING and distance > 0.3 * grasp]
            heading += lanes.elbow_room(mates + arriving, grasp)

        light = Light.SEARCHING if distance > hardware.reach else Light.TRACKING
        # Alone, pass a hull on the water's side. Among mates, pass on the oil's, which opens a new lane.
        bearing = self.way(heading, light, max(distance, lanes.FAR * grasp), keep_right=-0.8 if mates else 0.9)
        if bearing is None:
            return self._sweep()
        u = hardware.max_speed * max(
            0.0, min(1.0, 2.0 * (self.params.turn_only_error - abs(boundary.wrap(bearing - reckoning.turned))))
        )
        offer = (
            distance + self.params.crowd_cost * hardware.radio_range * len(trackers)
            if len(trackers) < self.params.full_crowd
            else None
        )
        return Command(u, reckoning.turn_to(bearing)[1], True, light, self.router.speak(offer, False), self.id)

    def _sweep(self) -> Command:
        """A right turn on the spot swings the arm forwards, through all that the camera has just shown."""
        self.deadlock.reset()
        broadcast = self.router.speak(None, seeking=False)
        return Command(0.0, -self.reckoning.turn_rate, True, Light.TRACKING, broadcast, self.id)

    def _seek(self, reading: Reading) -> Command:
        hardware, reckoning, router = self.hardware, self.reckoning, self.router
        if not self._choose_leader():
            if not self._exploring:
                self._exploring = True
                self._wander.leave([hull for hull, _ in reading.hulls_within(hardware.vision_range)])
            u, w = self.steer(self._wander.bearing(reading), Light.EXPLORING)
            return Command(u, w, True, Light.EXPLORING, router.speak(None))
        self._exploring = False
        parent = router.neighbours[router.path[0]]
        bearing = reckoning.bearing_of(parent.heading)
        if router.parent == router.leader:
            bearing += atan2(hardware.reach, parent.distance)  # behind it there is only its wake
            if parent.distance < max(0.5 * hardware.vision_range, 2.0 * hardware.diameter):
                self._suspect, self._look_until = router.leader, reckoning.heading + self.full_look
        u, w = self.steer(bearing, Light.RENDEZVOUS)
        return Command(u, w, True, Light.RENDEZVOUS, router.speak(None), router.leader, router.parent)

    def _choose_leader(self) -> bool:
        """Whether there is one worth following."""
        reckoning, router, distrust = self.reckoning, self.router, self._distrust
        distrust.now = reckoning.now
        if self._suspect is not None:
            distrust.add(self._suspect)
            self._suspect, router.path = None, []
        if reckoning.travel < self._released_until:
            return False
        if router.route(distrust) and router.queue() >= self.params.full_queue:
            self._released_until, router.path = (
                reckoning.travel + self.params.leave_distance * self.hardware.radio_range,
                [],
            )
        distrust.watch(router)
        return bool(router.path)
