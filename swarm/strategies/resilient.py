"""The `resilient` strategy. docs/resilient.md says why each rule is there.

It has no phases to get stuck in. Each tick a robot works the oil it sees; if it sees none, it looks round once, and
then follows its leader or searches.
"""

from cmath import phase, rect
from dataclasses import dataclass
from math import atan2, inf

from swarm.control import boundary
from swarm.control.allocation import AT_SHORE, PASSING, Allocation, AllocationGains
from swarm.control.boundary import Stretch
from swarm.control.clockwise import ClockwiseGains, ClockwiseLane
from swarm.control.gains import gain
from swarm.control.lanes import LaneGains, Lanes
from swarm.control.search import Search, SearchGains
from swarm.control.skimmer_check import SkimmerCheck, SkimmerGains
from swarm.control.sonar_check import HAIL, REPLY, SonarCheck
from swarm.controller import Observation, Profile
from swarm.protocol import Command, Light
from swarm.reading import Reading
from swarm.rendezvous import messages
from swarm.rendezvous.trust import Distrust, TrustGains
from swarm.strategies.base import Strategy

_STRETCHES = 3  # the nearest ones that a robot considers
_IN_FULL_VIEW, _SMALL_PIECE = 0.98, 1.27  # vision ranges and arms within which a stretch is all of a small piece
_CONTESTED = 1.0  # diameters from oil within which only another hull can keep a robot from it
_ON_THE_EDGE = 0.1  # arms from the oil
_NOTES = {AT_SHORE: "beside the shore", PASSING: "not following it"}
_SIGNALS = {HAIL: "hail: my sonar shows nothing", REPLY: "reply to a hail"}


class Resilient(Strategy):
    @dataclass(frozen=True)
    class Params(SearchGains, AllocationGains, LaneGains, ClockwiseGains, SkimmerGains, TrustGains, Strategy.Params):
        replan_distance: float = gain(
            0.15, "diameters for which a robot under way may keep a command", least=0.0, most=1.0
        )
        nimble_stop: float = gain(0.5, "diameters within which a hull must stop, to sweep or go clockwise in a crew")
        arrival_range: float = gain(0.3, "arms from oil beyond which a robot may still choose which way round")
        sweep_range: float = gain(0.9, "arms within which a whole piece of oil is swept up on the spot", most=1.0)
        sweep_overrun: float = gain(1.0, "radians that a sweep goes on for after the oil has left the view")
        blocked_range: float = gain(0.8, "arms from oil within which a blocked robot sweeps", least=0.0, most=1.0)
        blocked_speed: float = gain(0.7, "top speeds under which a robot counts as blocked", least=0.0, most=1.0)
        blocked_detour: float = gain(0.37, "radians of detour over which it does")
        swept_range: float = gain(0.8, "arms from oil at which a blocked robot's sweep ends", most=1.0)
        contest_patience: float = gain(4.0, "diameters driven, on average, round oil out of reach before giving way")
        give_way: float = gain(4.0, "diameters that a robot could have driven while it gives way")
        crowd_cost: float = gain(1.0, "radio ranges added to an offer for each robot at work nearby", least=0.0)
        current_clearance: float = gain(0.4, "diameters more from the shore, for a current", least=0.0, most=1.0)
        full_crowd: int = gain(4, "robots at work nearby among which a robot makes no offer")
        leader_offset: float = gain(2.75, "arms to the left of its leader for which a follower heads", least=0.0)
        # Other defaults than `paper`'s: these robots work side by side.
        priority_clearance: float = gain(0.48, "diameters more from a robot of higher priority", least=0.0, most=2.5)
        detour_horizon: float = gain(0.8, "diameters of free way that a heading needs")

    params: Params
    retreats = True

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        hardware, params = self.hardware, self.params
        self.avoidance.doubt = hardware.command_timeout
        self.avoidance.allow_for_current(params.current_clearance)
        self._lanes = Lanes(hardware, self.reckoning, params)
        self._clockwise = ClockwiseLane(hardware, self.reckoning, params)
        self._skimmer = SkimmerCheck(hardware, self.reckoning, params)
        self._whole_piece = min(_IN_FULL_VIEW * hardware.vision_range, _SMALL_PIECE * hardware.reach)
        self._search = Search(hardware, self.reckoning, self.random, params)
        self._allocation = Allocation(hardware, self.reckoning, self.router, params)
        self._distrust = Distrust(hardware, params)
        self._sonar = SonarCheck(hardware, self.router.period)
        self._hold = params.replan_distance * hardware.diameter / hardware.max_speed - hardware.tick
        # A hull that needs more room is always held back near its mates, and leaves scraps wherever it stops.
        stopping = hardware.command_timeout + hardware.max_speed / hardware.max_acceleration
        self._nimble = hardware.max_speed * stopping < params.nimble_stop * hardware.diameter
        self._held = Command()
        self._activity = ""  # what the robot did last, which it also publishes
        self._offer: float | None = inf  # as last published
        self._look_until = self.full_look  # a heading
        self._hold_until = self._sweep_until = self._giving_way_until = -inf  # times
        self._to_parent = 0.0  # a heading
        self._suspect: int | None = None  # the leader beside which this robot is looking round
        self._had_oil = self._has_worked = self._blocked = self._needed = self._sonar_failed = False

    @classmethod
    def describe_payload(cls, payload: bytes) -> str | None:
        if (report := messages.decode(payload)) and report.note in _NOTES:
            return f"{messages.describe(payload)}; {_NOTES[report.note]}"
        return _SIGNALS.get(payload) or messages.describe(payload)

    def step(self, observation: Observation) -> Command:
        command = super().step(observation)
        if command.broadcast is None and (signal := self._sonar.speak(self.reckoning.now)) is not None:
            return Command(*command[:4], signal, *command[5:])
        return command

    def sense(self, observation: Observation) -> None:
        super().sense(observation)
        self._sonar_failed = self._sonar.failed(observation, self.reckoning.now)

    def decide(self, reading: Reading) -> Command:
        reckoning, avoidance = self.reckoning, self.avoidance
        if reckoning.now < self._hold_until and not (self._sonar_failed or avoidance.shore):
            if self._activity == "following":
                self._distrust.watch(self.router)
            return self._held
        command = self._decide(reading)
        if avoidance.shore and (off := avoidance.leave_shore()) and not self._sonar_failed:
            return command._replace(u=off[0], w=off[1], skim=False)  # a full arm would slow the turn
        if command.u > 0.0 and not reckoning.lag:
            self._hold_until = reckoning.now + self._hold
            self._held = command if command.broadcast is None else command._replace(broadcast=None)
        return command

    def _decide(self, reading: Reading) -> Command:
        reckoning = self.reckoning
        if self._sonar_failed:
            self._show("stopped")
            self.deadlock.reset()
            return Command(broadcast=self.router.speak(None, seeking=False))
        stretches = reading.nearest_stretches(_STRETCHES)
        if self._skimmer.looking:
            w = self._skimmer.turn_rate(stretches, reading.in_oil)
            return Command(0.0, w, True, Light.TRACKING, None, self.id)  # or braking would leave a hairline of oil
        if reckoning.now < self._skimmer.jammed_until:
            return self._scout(reading, bool(stretches))
        if reckoning.now < self._giving_way_until:
            return self._give_way(reading)
        if (stretches or reading.in_oil) and not (
            self._activity == "searching" and self._allocation.passes_oil(reading)
        ):
            self._had_oil, self._suspect = True, None
            self._look_until = reckoning.heading + self.full_look
            return self._work(reading, stretches)
        self._blocked = self._clockwise.taken = False
        if reckoning.now < self._sweep_until:
            return self._sweep()
        if reckoning.heading - reckoning.turned < self._look_until:
            return self._look(reading)
        return self._seek(reading)

    def _show(self, activity: str, offer: float | None = None) -> None:
        """Note what the robot does, and publish it if it is news."""
        shown = self._offer
        if activity != self._activity or (
            offer != shown and (offer is None or shown is None or abs(offer - shown) > self._lanes.grasp / 2.0)
        ):
            self._activity, self._offer = activity, offer
            self.publish(activity=activity, offer=None if offer is None else round(offer, 3))

    def _work(self, reading: Reading, stretches: list[Stretch]) -> Command:
        hardware, params, lanes, clockwise = self.hardware, self.params, self._lanes, self._clockwise
        extent = max(map(abs, stretches[0])) if stretches else inf
        if extent < params.sweep_range * lanes.grasp:
            return self._sweep(afresh=True)
        oil = 0j if reading.in_oil else boundary.nearest(stretches[0])[0]
        distance = abs(oil)
        if self._blocked and stretches and distance < params.swept_range * lanes.grasp:
            return self._sweep(afresh=True)
        if self.reckoning.now < self._sweep_until:  # turning to other oil now would bring the last piece back into view
            return self._sweep()
        if distance > params.arrival_range * lanes.grasp or (self._activity != "working" and not reading.in_oil):
            self._choose_direction(reading, oil, extent)
        company = reading.hulls_within(lanes.company)
        trackers = [hull for hull, light in company if light == Light.TRACKING] if company else []
        mates = [hull for hull in trackers if abs(phase(hull)) < params.mate_bearing] if trackers else []
        if clockwise.taken:
            heading = clockwise.heading(stretches, reading.in_oil, oil)
            clockwise.taken &= not self._skimmer.strikes
        if not clockwise.taken:
            heading = lanes.heading(stretches, reading.in_oil, distance, mates)
        elif reading.in_oil:
            mates = []
        if company:
            heading += lanes.elbow_room(mates, company, distance)
        light = Light.SEARCHING if distance > hardware.reach else Light.TRACKING
        keep_right = -params.pass_inside if mates else params.pass_outside
        bearing = self.way(heading, light, distance if distance > lanes.ahead else lanes.ahead, keep_right)
        if bearing is None:
            return self._sweep()
        if lanes.grasp < distance < _CONTESTED * hardware.diameter and self.avoidance.hulls:
            self._contest()
        self._blocked = False
        if (trackers or self.avoidance.shore) and distance < params.blocked_range * lanes.grasp:
            last_piece = bool(trackers) and extent < self._whole_piece
            hemmed = bool((mates and self._nimble) or self.avoidance.shore)
            self._blocked = (last_piece and self._nimble) or (hemmed and self._is_hindered(heading, bearing))
            if self._blocked:
                return self._sweep(afresh=True)
        self._skimmer.note_work(distance < _ON_THE_EDGE * lanes.grasp and not self.avoidance.hulls)
        wants_help = len(trackers) < params.full_crowd and not (trackers and extent < self._whole_piece)
        offer = distance + params.crowd_cost * hardware.radio_range * len(trackers) if wants_help else None
        self._show("working", offer)
        u, w = lanes.speed(bearing), self.reckoning.turn_to(bearing)[1]
        return Command(u, w, True, light, self.router.speak(offer, False), self.id)

    def _contest(self) -> None:
        """Robots whose hulls keep each other's short arms from the oil would circle it for good. One gives way."""
        hardware, params = self.hardware, self.params
        if self.random.random() * params.contest_patience * hardware.diameter < hardware.max_speed * hardware.tick:
            self._giving_way_until = self.reckoning.now + params.give_way * hardware.diameter / hardware.max_speed

    def _give_way(self, reading: Reading) -> Command:
        self._show("giving way")
        self._look_until = self.reckoning.heading + self.full_look
        hulls = reading.hulls_within(_CONTESTED * 2.0 * self.hardware.diameter)
        u, w = self.steer(phase(-hulls[0][0]), Light.WAITING) if hulls else (0.0, 0.0)
        return Command(u, w, False, Light.WAITING, self.router.speak(None, False))

    def _choose_direction(self, reading: Reading, oil: complex, extent: float) -> None:
        vision, neighbours = self.hardware.vision_range, self.router.neighbours
        too_near = abs(oil) < self.params.blocked_range * self._lanes.grasp
        if too_near or extent < self._whole_piece or not self._nimble:
            self._clockwise.taken = False
            return
        hulls = reading.hulls_within(inf)
        crew = [hull for hull, light in hulls if light in (Light.SEARCHING, Light.TRACKING)]
        for known in neighbours.values():
            if known.distance > vision and known.report.offer is not None and not known.report.path:
                crew.append(rect(known.distance, self.reckoning.bearing_of(known.heading)))
        found_it = self._activity == "searching" or self._clockwise.taken
        self._clockwise.choose(oil, crew, alone=found_it and not (hulls or neighbours))

    def _is_hindered(self, wanted: float, bearing: float) -> bool:
        params, top = self.params, self.hardware.max_speed
        if abs(boundary.wrap(bearing - wanted)) > params.blocked_detour:
            return True
        return self.avoidance.limit(top, 0.0, wanted) < params.blocked_speed * top

    def _scout(self, reading: Reading, sees_oil: bool) -> Command:
        """With a jammed skimmer, a robot can still find oil, and call others to it until one comes."""
        if sees_oil and all(light not in (Light.SEARCHING, Light.TRACKING) for _, light in reading.hulls_within(inf)):
            self._show("calling", 0.0)
            self.deadlock.reset()
            return Command(light=Light.WAITING, broadcast=self.router.speak(0.0, False), leader=self.id)
        return self._seek(reading)

    def _sweep(self, afresh: bool = False) -> Command:
        """A right turn on the spot swings the arm forwards, through all that the camera has just shown."""
        reckoning = self.reckoning
        if afresh:
            self._skimmer.note_sweep()
            self._sweep_until = reckoning.now + self.params.sweep_overrun / reckoning.turn_rate
        self._show("sweeping")
        self.deadlock.reset()
        return Command(0.0, -reckoning.turn_rate, True, Light.TRACKING, self.router.speak(None, False), self.id)

    def _look(self, reading: Reading) -> Command:
        """With the skimmer off: a full arm would slow the turn, and the look would end too soon."""
        router, seeking = self.router, not self._had_oil
        self._show("looking")
        self.deadlock.reset()
        if seeking:
            router.route(self._distrust)
        at_shore = not self.reckoning.travel and reading.shore_within(inf)
        broadcast = router.speak(None, seeking, AT_SHORE if at_shore else b"")
        return Command(0.0, self.reckoning.turn_rate, False, Light.SEARCHING, broadcast, router.leader, router.parent)

    def _seek(self, reading: Reading) -> Command:
        reckoning, router, search, distrust = self.reckoning, self.router, self._search, self._distrust
        if self._had_oil:
            search.start_afresh(leaving_crew=bool(router.neighbours or reading.hulls_within(inf)))
            self._has_worked = True
        self._look_until, self._had_oil = -inf, False
        search.map.advance()
        distrust.now = reckoning.now
        if self._suspect is not None:
            distrust.add(self._suspect)
            self._suspect, router.path = None, []
        if router.route(distrust) or not router.path or self._activity == "looking":
            able = bool(router.path) and reckoning.now >= self._skimmer.jammed_until
            self._needed = able and self._allocation.is_needed(self._activity == "searching")
        if self._needed:
            return self._follow(reading)
        if self._activity != "searching":
            self._set_out(reading)
        u, w = self.steer(search.bearing(reading, self._searchers()), Light.EXPLORING)
        broadcast = router.speak(None, True, PASSING if router.path else b"")
        return Command(u, w, False, Light.EXPLORING, broadcast, router.leader, router.parent)

    def _searchers(self) -> list[float]:
        """The headings to the robots that see the same water as this one, and know of no oil."""
        near = (known for known in self.router.neighbours.values() if known.distance < self._search.swath)
        return [known.heading for known in near if known.report.offer is None]

    def _set_out(self, reading: Reading) -> None:
        """Choose the course on which a search begins. One that an offer interrupted goes on as it was."""
        search, has_path = self._search, bool(self.router.path)
        if self._activity != "following":
            if party := self._allocation.leave_dock():
                search.fan_out(party, reading)
            else:
                search.leave(reading)
        elif not (has_path or self._has_worked):
            search.set_course(self._to_parent)  # its leader has gone silent, but the oil may well be there
        elif not search.under_way:
            if has_path:
                self._allocation.leave_queue()
            search.leave(reading)
        self._has_worked = False
        self._show("searching")

    def _follow(self, reading: Reading) -> Command:
        hardware, reckoning, router = self.hardware, self.reckoning, self.router
        if self._activity != "following":
            self._search.coast.side = 0.0
            self._show("following")
        parent = router.neighbours[router.path[0]]
        self._to_parent = parent.heading
        bearing = reckoning.bearing_of(parent.heading)
        if len(router.path) == 1:
            # Behind the leader there is only its wake.
            bearing += atan2(self.params.leader_offset * hardware.reach, parent.distance)
            if parent.distance < max(0.5 * hardware.vision_range, 2.0 * hardware.diameter):
                self._suspect, self._look_until = router.leader, reckoning.heading + self.full_look
        u, w = self.steer(self._search.coast.towards(bearing, parent.distance, reading), Light.RENDEZVOUS)
        self._distrust.watch(router)
        return Command(u, w, True, Light.RENDEZVOUS, router.speak(None), router.leader, router.parent)
