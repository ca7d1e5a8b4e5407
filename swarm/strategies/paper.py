"""The `paper` strategy: boundary shrink control as Luo, Kim and Min give it, from local readings only.

A robot looks round. If it sees a boundary it is a rendezvous point, and waits for its children; if not, it follows
its parent towards one, or walks at random when it has none. At the boundary it aligns with the oil on its left and
tracks it counterclockwise. Each state is one method; `TRANSITIONS` says where each of its outcomes leads.
"""

from cmath import phase, rect
from dataclasses import dataclass
from math import inf, pi, tau

from swarm.control import boundary, paper_laws
from swarm.control.gains import gain
from swarm.control.random_walk import RandomWalk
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
_COST_STEP = 0.25  # radio ranges


class Paper(Strategy):
    @dataclass(frozen=True)
    class Params(Strategy.Params):
        """The paper gives no values. Each is a ratio to the hardware, so a scenario needs no tuning."""

        near_boundary: float = gain(5.0, "diameters within which a boundary is taken to be the nearest, or the same")
        settle: float = gain(7.0, "broadcast periods after booting in which the first trees form", least=0.0)
        adopt_range: float = gain(0.3, "radio ranges from its parent at which a robot adopts the next", least=0.0)
        strain_range: float = gain(0.85, "radio ranges from a child at which a parent stops")
        arrival_range: float = gain(0.5, "vision ranges from its leader at which a robot looks round")
        arrival_clearance: float = gain(2.0, "diameters: the least arrival range")
        look_interval: float = gain(8.0, "broadcast periods between looks round beside a leader")
        herding_range: float = gain(0.4, "vision ranges from the boundary within which a rendezvous point keeps")
        herding_clearance: float = gain(1.6, "diameters: the least herding range")
        idle_range: float = gain(0.3, "radio ranges from a waiting robot within which none skims (α)", least=0.0)
        dead_zone: float = gain(0.2, "diameters from the boundary that count as on it (ε)")
        look_ahead: float = gain(0.6, "diameters to the point that tracks the boundary (Δl)")
        look_ahead_ticks: float = gain(3.0, "ticks of travel: the least look-ahead")
        standoff: float = gain(0.5, "dead zones by which the hull runs outside the boundary", least=0.0)
        tracking_field: float = gain(0.5, "share of the field of view that is the field of tracking (ε_φ)", most=1.0)
        widest_tracking_view: float = gain(1.0, "radians of the field of view that count for the field of tracking")
        derivative_ticks: float = gain(0.2, "ticks: K_d over K_p", least=0.0)
        repulsion: float = gain(3.0, "diameters to the fourth power (ξ2)", least=0.0)
        sway: float = gain(0.7, "share of the field of view by which repulsion may turn a robot", least=0.0, most=1.0)
        widest_sway_view: float = gain(1.4, "radians of the field of view that count for the sway")
        tracking_gain: float = gain(1.0, "top speeds for each diameter of free boundary ahead (ξ3)")
        tracking_spacing: float = gain(1.2, "diameters along the boundary at which a robot stops behind another")
        tracking_keep_right: float = gain(0.8, "radians by which a tracking robot prefers the water's side", least=0.0)
        speck_reach: float = gain(0.9, "arms within which a small piece of oil is swept up on the spot", least=0.0)

    params: Params

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        hardware, params = self.hardware, self.params
        self.state, self._shown = "look", ("", inf)
        self._walk = RandomWalk(hardware, self.reckoning, self.random, params)
        stride = hardware.max_speed * hardware.tick
        self._offset = max(params.look_ahead * hardware.diameter, params.look_ahead_ticks * stride)  # Δl
        self._dead_zone = max(params.dead_zone * hardware.diameter, stride)  # ε
        self._fot = params.tracking_field * min(hardware.field_of_view, params.widest_tracking_view)
        self._near = params.near_boundary * hardware.diameter
        self._in_view: boundary.Stretch | None = None  # the nearest stretch
        self._stretch: boundary.Stretch | None = None  # the same, unless it is not the boundary being followed
        self._point, self._range = 0j, inf  # the nearest point in view, and the last range of that boundary
        self._entered = self._error = 0.0  # the heading on entering this state; the last θ_e
        self._swung = 0.0  # the angle turned in this state, to either side
        self._seen_at = self._looked_at = -inf
        self._nearest = inf  # the range of the nearest boundary in this look round
        self._followed = False  # a leader or a boundary, since the last random walk

    def decide(self, reading: Reading) -> Command:
        self._in_view = stretch = next(reading.stretches(), None)
        if stretch:
            self._point, segment = boundary.nearest(stretch)
            if stretch[0] == stretch[-1]:  # a whole ring, whose seam must not cut short the boundary ahead
                self._in_view = stretch[segment:] + stretch[1 : segment + 1]
        command = self._act(reading)
        self._swung += abs(command.w) * self.hardware.tick
        self._show_beliefs()
        return command

    def _show_beliefs(self) -> None:
        """The cost of the path is shown anew only when it has changed by more than noise does."""
        state, cost = self._shown
        now = self.router.cost
        if self.state != state or (now != cost and abs(now - cost) > _COST_STEP * self.hardware.radio_range):
            self._shown = self.state, now
            self.publish(state=self.state, path_cost=None if now == inf else round(now, 3))

    def _act(self, reading: Reading) -> Command:
        for _ in TRANSITIONS:
            # With long vision, another spill takes the place of a boundary that has left the view.
            same = self.state == "look" or abs(self._point) <= self._range + self._near
            self._stretch = self._in_view if same else None
            if self._stretch:
                self._range = abs(self._point)
            outcome: Command | str = getattr(self, f"_{self.state}")(reading)
            if isinstance(outcome, Command):
                return outcome
            self.state, self._entered = TRANSITIONS[self.state][outcome], self.reckoning.heading
            self._nearest, self._swung = inf, 0.0
        return self._at_oil(self.hardware.max_speed, 0.0, Light.SEARCHING)

    def _look(self, reading: Reading) -> Command | str:
        """Algorithm 1. Past a far boundary the robot turns on, and comes back to the nearest that it has seen."""
        router, beyond = self.router, self._turned() - self.full_look
        if self._stretch:
            self._nearest = min(self._nearest, self._range)
            if self._range <= self._near or (beyond >= 0.0 and self._range <= self._nearest + self.hardware.diameter):
                return "sees a boundary"
        if beyond >= (0.0 if self._nearest == inf else tau):
            self._looked_at, self._range = self.reckoning.now, inf
            return "sees none"
        self.deadlock.reset()
        turn = Command(0.0, self.reckoning.turn_rate, False, Light.SEARCHING)
        if not router.path:
            return turn
        router.route()  # its children still depend on it
        return turn._replace(broadcast=router.speak(None), leader=router.leader, parent=router.parent)

    def _rendezvous(self, reading: Reading) -> Command | str:
        hardware, params, router, now = self.hardware, self.params, self.router, self.reckoning.now
        if self._stretch:
            return "sees a boundary"
        router.route()
        if now < params.settle * router.period:
            self.deadlock.reset()
            return Command(light=Light.RENDEZVOUS, broadcast=router.speak(None))
        if router.parent is None:
            if self._followed:
                self._followed = False
                self._walk.leave([hull for hull, _ in reading.hulls_within(hardware.vision_range)])
            u, w = self.steer(self._walk.bearing(reading), Light.EXPLORING)
            return Command(u, w, False, Light.EXPLORING, router.speak(None))
        router.adopt_grandparent(params.adopt_range * hardware.radio_range)
        parent = router.neighbours[router.path[0]]
        near = parent.distance < max(
            params.arrival_range * hardware.vision_range, params.arrival_clearance * hardware.diameter
        )
        if near and router.parent == router.leader and now - self._looked_at > params.look_interval * router.period:
            return "reached its leader"
        self._followed = True
        u, w = self.steer(self.reckoning.bearing_of(parent.heading), Light.RENDEZVOUS)
        if any(child.distance > params.strain_range * hardware.radio_range for child in router.children()):
            u = 0.0
            self.deadlock.reset()
        return Command(u, w, False, Light.RENDEZVOUS, router.speak(None), router.leader, router.parent)

    def _wait(self, reading: Reading) -> Command | str:
        """A rendezvous point stays where its children will see the boundary, and so herds them after a moving one."""
        if not self._stretch:
            return "lost it"
        hardware, params = self.hardware, self.params
        point = self._point
        # If every robot in radio range sees this boundary too, no child will come.
        settling = (
            self.reckoning.now < params.settle * self.router.period
            and abs(point) + hardware.radio_range > hardware.vision_range
        )
        if not (settling or self.router.children()):
            return "no child left"
        self.deadlock.reset()
        u, w = self.reckoning.turn_to(phase(point))
        far = abs(point) > max(
            params.herding_range * hardware.vision_range, params.herding_clearance * hardware.diameter
        )
        return self._at_oil(u if far and not settling else 0.0, w, Light.WAITING)

    def _approach(self, reading: Reading) -> Command | str:
        """Algorithm 2, off the boundary: down the potential field to the nearest point."""
        if not self._stretch:
            return "lost it"
        if self._sees_speck():
            return "a mere speck"
        hardware, reckoning = self.hardware, self.reckoning
        goal = self._point
        distance = abs(goal) - reckoning.moved
        if distance < self._dead_zone:
            return "on the boundary"
        trackers = [hull for hull, light in reading.hulls_within(hardware.vision_range) if light == Light.TRACKING]
        potential = goal, trackers, self.params.repulsion * hardware.diameter**4, hardware.vision_range
        wanted = phase(paper_laws.field(*potential))
        # The camera has to keep the goal in view, however hard the field pushes.
        sway = self.params.sway * min(hardware.field_of_view, self.params.widest_sway_view)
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
        if self._swung > tau:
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
        idle_range = self.params.idle_range * hardware.radio_range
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
        goal = self._point
        if wanted is None:
            wanted = phase(goal) - self._dead_zone / max(abs(goal), self._dead_zone)
        bearing = self.way(wanted, Light.TRACKING, max(abs(goal), self._offset), self.params.tracking_keep_right)
        if bearing is None:
            return self._at_oil(0.0, 0.0, Light.TRACKING, skim)
        if w := self._pd(bearing):
            return self._at_oil(0.0, w, Light.TRACKING, skim)
        arc, spacing = self._arc_to_leader(self._stretch), self.params.tracking_spacing * hardware.diameter
        xi_3 = self.params.tracking_gain * hardware.max_speed / hardware.diameter
        speed = paper_laws.tracking_speed(arc, hardware.vision_range, spacing, xi_3, hardware.max_speed)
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
        reach = self.params.speck_reach * self.hardware.reach
        return all(abs(p) < reach and abs(p - stretch[0]) < 2.0 * self._offset for p in stretch)

    def _boundary_bearing(self, stretch: boundary.Stretch) -> float | None:
        """θ_d: along the next Δl of boundary and just outside it. None if the oil is on the right."""
        ahead = boundary.onward(stretch, 2.0 * self._offset)
        standoff = self.params.standoff * self._dead_zone + self.hardware.max_speed * self.reckoning.lag / 2.0
        near = max(self._offset / 2.0, 1.5 * standoff)
        bearing = boundary.rightmost(ahead, near, abs(ahead[0]) + 2.0 * near, standoff) if len(ahead) > 1 else inf
        return None if bearing == inf else bearing

    def _arc_to_leader(self, stretch: boundary.Stretch) -> float:
        """l_i, to the next tracking robot along the boundary; infinity if there is none nearby."""
        hardware = self.hardware
        ahead = [
            hull
            for hull, light in self.avoidance.hulls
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
        k_d = self.params.derivative_ticks * k_p * tick
        return paper_laws.alignment(self._error, before, k_p, k_d, tick, self._fot, reckoning.turn_rate)

    def _turned(self) -> float:
        """Since entering this state, as far as the readings show."""
        return self.reckoning.heading - self.reckoning.turned - self._entered

    def _at_oil(self, u: float, w: float, light: Light, skim: bool = False) -> Command:
        return Command(u, w, skim, light, self.router.speak(0.0), self.id)
