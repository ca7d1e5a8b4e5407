"""The `paper` strategy: boundary shrink control as Luo, Kim and Min give it, from local readings only.

A robot looks round. If it sees a boundary it is a rendezvous point, and waits for its children; if not, it follows
its parent towards one, or walks at random when it has none. At the boundary it aligns with the oil on its left and
tracks it counterclockwise. Each state is one method; `TRANSITIONS` says where each of its outcomes leads.
"""

from cmath import phase, rect
from math import inf, pi, tau

from swarm.control import boundary, paper_laws
from swarm.control.random_walk import Wander
from swarm.controller import Profile
from swarm.protocol import Command, Light
from swarm.reading import Reading
from swarm.strategies.base import Strategy

TRANSITIONS = {
    "look": {"sees a boundary": "wait", "sees none": "rendezvous"},
    "rendezvous": {"sees a boundary": "wait", "reached its leader": "look"},
    "wait": {"no child left": "approach", "lost it": "look"},
    "approach": {"on the boundary": "align", "a mere speck": "sweep", "lost it": "look"},
    "align": {"in the FOT": "track", "a mere speck": "sweep", "a full turn": "sweep"},
    "track": {"a mere speck": "sweep", "lost it": "look"},
    "sweep": {"swept": "look"},
}

FOT = 0.5  # ε_φ, as a share of φ
IDLE_RANGE = 0.3  # α
SETTLE = 7.0  # broadcast periods in which the first trees form and nobody moves
CLOSE, STRAINED = 0.3, 0.85  # to a parent and from a child, as shares of r_C


class Paper(Strategy):
    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        hardware = self.hardware
        self.state = "look"
        self._wander = Wander(hardware, self.reckoning, self.random, leg=40.0 * hardware.diameter)
        self._stride = hardware.max_speed * hardware.tick
        self._offset = max(0.6 * hardware.diameter, 3.0 * self._stride)  # Δl
        self._dead_zone = max(0.2 * hardware.diameter, self._stride)  # ε
        self._fot = FOT * min(hardware.field_of_view, 1.0)
        self._stretch: boundary.Stretch | None = None
        self._entered = self._error = 0.0  # the heading on entering this state; the last θ_e
        self._seen_at = self._looked_at = -inf
        self._followed = False  # a leader or a boundary, since the last random walk

    def decide(self, reading: Reading) -> Command:
        self._stretch = next(reading.stretches(), None)
        for _ in TRANSITIONS:
            outcome: Command | str = getattr(self, f"_{self.state}")(reading)
            if isinstance(outcome, Command):
                return outcome
            self.state, self._entered = TRANSITIONS[self.state][outcome], self.reckoning.heading
        return self._at_oil(self.hardware.max_speed, 0.0, Light.SEARCHING)

    def _look(self, reading: Reading) -> Command | str:
        """Algorithm 1."""
        if self._stretch:
            return "sees a boundary"
        if self._turned() >= self.full_look:
            self._looked_at = self.reckoning.now
            return "sees none"
        self.deadlock.reset()
        return Command(0.0, self.reckoning.turn_rate, False, Light.SEARCHING)

    def _rendezvous(self, reading: Reading) -> Command | str:
        hardware, router, now = self.hardware, self.router, self.reckoning.now
        if self._stretch:
            return "sees a boundary"
        router.route()
        if now < SETTLE * router.period:
            self.deadlock.reset()
            return Command(light=Light.RENDEZVOUS, broadcast=router.speak(None))
        if router.parent is None:
            if self._followed:
                self._followed = False
                self._wander.leave([hull for hull, _ in reading.hulls_within(hardware.vision_range)])
            u, w = self.steer(self._wander.bearing(reading), Light.EXPLORING)
            return Command(u, w, False, Light.EXPLORING, router.speak(None))
        router.adopt_grandparent(CLOSE * hardware.radio_range)
        parent = router.neighbours[router.path[0]]
        near = parent.distance < max(0.5 * hardware.vision_range, 2.0 * hardware.diameter)
        if near and router.parent == router.leader and now - self._looked_at > 8.0 * router.period:
            return "reached its leader"
        self._followed = True
        u, w = self.steer(self.reckoning.bearing_of(parent.heading), Light.RENDEZVOUS)
        if any(child.distance > STRAINED * hardware.radio_range for child in router.children()):
            u = 0.0
            self.deadlock.reset()
        return Command(u, w, False, Light.RENDEZVOUS, router.speak(None), router.leader, router.parent)

    def _wait(self, reading: Reading) -> Command | str:
        """A rendezvous point stays where its children will see the boundary, and so herds them after a moving one."""
        if not self._stretch:
            return "lost it"
        hardware = self.hardware
        settling = self.reckoning.now < SETTLE * self.router.period
        if not (settling or self.router.children()):
            return "no child left"
        self.deadlock.reset()
        point = boundary.nearest(self._stretch)[0]
        u, w = self.reckoning.turn_to(phase(point))
        far = abs(point) > max(0.4 * hardware.vision_range, 1.6 * hardware.diameter)
        return self._at_oil(u if far and not settling else 0.0, w, Light.WAITING)

    def _approach(self, reading: Reading) -> Command | str:
        """Algorithm 2, off the boundary: down the potential field to the nearest point."""
        if not self._stretch:
            return "lost it"
        if self._sees_speck():
            return "a mere speck"
        hardware, reckoning = self.hardware, self.reckoning
        goal = boundary.nearest(self._stretch)[0]
        distance = abs(goal) - reckoning.moved
        if distance < self._dead_zone:
            return "on the boundary"
        trackers = [hull for hull, light in reading.hulls_within(hardware.vision_range) if light == Light.TRACKING]
        potential = goal, trackers, 3.0 * hardware.diameter**4, hardware.vision_range
        wanted = phase(paper_laws.field(*potential))
        # The camera has to keep the goal in view, however hard the field pushes.
        sway = 0.7 * min(hardware.field_of_view, 1.4)
        wanted = phase(goal) + max(-sway, min(sway, boundary.wrap(wanted - phase(goal))))
        bearing = self.way(wanted, Light.SEARCHING, abs(goal))
        if bearing is None:
            return self._at_oil(0.0, 0.0, Light.SEARCHING)
        u = paper_laws.deployment_speed(distance, reckoning.turn_to(bearing)[0], self._dead_zone)
        swing = paper_laws.field_turn_rate(*potential, u) if bearing == wanted else 0.0
        w = paper_laws.deployment_turn(boundary.wrap(bearing - reckoning.turned), swing, reckoning.gain)
        return self._at_oil(u, max(-reckoning.turn_rate, min(reckoning.turn_rate, w)), Light.SEARCHING)

    def _align(self, reading: Reading) -> Command | str:
        """Algorithm 2, on the boundary: turn until it lies in the FOT with the oil on the left."""
        if abs(self._turned()) > tau:
            return "a full turn"
        if self._sees_speck():
            return "a mere speck"
        bearing = self._boundary_bearing(self._stretch) if self._stretch else None
        if bearing is None:
            return self._at_oil(0.0, self.reckoning.turn_rate, Light.SEARCHING)
        w = self._pd(bearing)
        return self._at_oil(0.0, w, Light.SEARCHING) if w else "in the FOT"

    def _track(self, reading: Reading) -> Command | str:
        """Algorithm 3."""
        hardware, reckoning = self.hardware, self.reckoning
        idle_range = IDLE_RANGE * hardware.radio_range
        skim = all(light != Light.WAITING for _, light in reading.hulls_within(idle_range))
        if skim and self._sees_speck():
            return "a mere speck"
        if self._stretch:
            self._seen_at, self._followed = reckoning.now, True
        elif reckoning.now - self._seen_at > self._dead_zone / hardware.max_speed:
            return "lost it"
        else:  # the view ends short of the arm, so run on until the arm has caught up
            return Command(hardware.max_speed, 0.0, skim, Light.TRACKING, None, self.id)
        wanted = self._boundary_bearing(self._stretch)
        goal = boundary.nearest(self._stretch)[0]
        if wanted is None:
            wanted = phase(goal) - self._dead_zone / max(abs(goal), self._dead_zone)
        bearing = self.way(wanted, Light.TRACKING, max(abs(goal), self._offset), keep_right=0.8)
        if bearing is None:
            return self._at_oil(0.0, 0.0, Light.TRACKING, skim)
        if w := self._pd(bearing):
            return self._at_oil(0.0, w, Light.TRACKING, skim)
        arc, spacing = self._arc_to_leader(self._stretch), 1.2 * hardware.diameter
        gain = hardware.max_speed / hardware.diameter
        speed = paper_laws.tracking_speed(arc, hardware.vision_range, spacing, gain, hardware.max_speed)
        u, w = paper_laws.look_ahead(rect(speed, bearing - reckoning.turned), max(self._offset, speed / reckoning.gain))
        return self._at_oil(u, w, Light.TRACKING, skim)

    def _sweep(self, reading: Reading) -> Command | str:
        """Swing the arm through all that the camera showed."""
        if -self._turned() > pi / 2.0 + self.hardware.field_of_view:
            return "swept"
        self.deadlock.reset()
        return self._at_oil(0.0, -self.reckoning.turn_rate, Light.TRACKING, skim=True)

    def _sees_speck(self) -> bool:
        """A whole piece of oil within reach, and too small to drive round."""
        stretch = self._stretch
        if not stretch or stretch[0] != stretch[-1]:
            return False
        return all(abs(p) < 0.9 * self.hardware.reach and abs(p - stretch[0]) < 2.0 * self._offset for p in stretch)

    def _boundary_bearing(self, stretch: boundary.Stretch) -> float | None:
        """θ_d: along the next Δl of boundary and just outside it. None if the oil is on the right."""
        ahead = boundary.onward(stretch, 2.0 * self._offset)
        standoff = 0.5 * self._dead_zone + self.hardware.max_speed * self.reckoning.lag / 2.0
        near = max(self._offset / 2.0, 1.5 * standoff)
        bearing = boundary.rightmost(ahead, near, abs(ahead[0]) + 2.0 * near, standoff) if len(ahead) > 1 else inf
        return None if bearing == inf else bearing

    def _arc_to_leader(self, stretch: boundary.Stretch) -> float:
        """l_i, to the next tracking robot along the boundary; infinity if there is none nearby."""
        hardware = self.hardware
        ahead = [
            hull
            for hull, light in self.guard.hulls
            if light == Light.TRACKING and abs(phase(hull)) < hardware.field_of_view
        ]
        if not ahead:
            return inf
        path = [0j, *boundary.onward(stretch, hardware.vision_range)]
        return min(boundary.arc_length_to(path, hull, hardware.diameter / 2.0) for hull in ahead)

    def _pd(self, bearing: float) -> float:
        reckoning, tick = self.reckoning, self.hardware.tick
        before, self._error = self._error, boundary.wrap(bearing - reckoning.turned)
        k_p = reckoning.gain
        return paper_laws.alignment(self._error, before, k_p, 0.2 * k_p * tick, tick, self._fot, reckoning.turn_rate)

    def _turned(self) -> float:
        """Since entering this state, as far as the readings show."""
        return self.reckoning.heading - self.reckoning.turned - self._entered

    def _at_oil(self, u: float, w: float, light: Light, skim: bool = False) -> Command:
        return Command(u, w, skim, light, self.router.speak(0.0), self.id)
