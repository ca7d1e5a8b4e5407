"""The collision avoidance that every state runs: steer round what is in the way, and never close on it too fast.

Safety rests on `limit` alone. Each robot closes at most half of any gap in the longest time it could go on without
news, so two such hulls with sound hardware and known delays do not meet. `detour` keeps robots moving;
`DeadlockEscape` frees them when it does not.
"""

from cmath import phase, rect
from dataclasses import dataclass
from math import acos, asin, cos, pi, tau
from random import Random

from swarm.control.boundary import wrap
from swarm.control.dead_reckoning import DeadReckoning
from swarm.control.gains import Gains, gain
from swarm.protocol import Hardware, Light
from swarm.reading import Reading

PRIORITY = {Light.TRACKING: 2, Light.SEARCHING: 1}
_RANKS = [PRIORITY.get(light, 0) for light in Light]
_NEARBY = 2.5  # diameters, beyond the distance that two robots can close unseen, within which things matter
_CONE_GROWTH = 1.5  # radians past abeam that a hull would block at no distance
_WIDEST_SHORE_CONE = -0.5  # cosine of the half-angle that the shore blocks at most
_SHORE_REACH = 0.4  # arms from the shore within which a robot has to be able to work
_AGROUND_SOON = 0.85  # share of its usual distance from the shore at which a robot leaves it
_PROGRESS = 0.3  # diameters driven that show a robot is not stuck
_PATIENCE_TURNS, _PATIENCE_LAGS = 2.0, 10.0  # full turns and lags that are added to the patience
_ESCAPE = 0.3, 0.6  # the shortest and longest escape, as shares of the patience


@dataclass(frozen=True)
class AvoidanceGains(Gains):
    hull_clearance: float = gain(1.1, "diameters between centres at which a robot stops", least=1.0, most=2.5)
    shore_clearance: float = gain(0.55, "diameters from the shore at which a robot stops", least=0.5, most=2.5)
    detour_clearance: float = gain(1.3, "diameters between centres that a detour aims to keep", least=1.0, most=2.5)
    priority_clearance: float = gain(0.3, "diameters more from a robot of higher priority", least=0.0, most=2.5)
    detour_horizon: float = gain(1.0, "diameters of free way that a heading needs")
    keep_right: float = gain(0.2, "radians by which a detour to the right is preferred", least=-pi, most=pi)
    retreat_range: float = gain(1.18, "diameters between centres under which a robot backs away", least=0.0, most=2.5)
    deadlock_patience: float = gain(3.0, "diameters that a stuck robot could have driven before it escapes")


class CollisionAvoidance:
    def __init__(self, hardware: Hardware, reckoning: DeadReckoning, gains: AvoidanceGains) -> None:
        self._hardware, self._reckoning, self._gains = hardware, reckoning, gains
        self._braking = hardware.max_speed / hardware.max_acceleration
        self._side = 0.0  # of the detour under way: +1 left, -1 right
        self._latency = self._blind = self._nearby = 0.0
        self.doubt = 0.0  # seconds by which commands may be later than the readings' age suggests
        self._shore_room = self._aground_soon = 0.0  # metres
        self._leaving_shore = False
        self.hulls: list[tuple[complex, int]] = []
        self.shore: list[complex] = []

    def allow_for_current(self, diameters: float) -> None:
        """Keep further from the shore, as far as the arm still reaches it with ease."""
        diameter = self._hardware.diameter
        usual = (self._gains.detour_clearance - 0.5) * diameter
        self._shore_room = max(0.0, min(diameters * diameter, _SHORE_REACH * self._hardware.reach - usual))
        self._aground_soon = (usual + self._shore_room) * _AGROUND_SOON

    def update(self, reading: Reading) -> None:
        if self._reckoning.latency != self._latency:
            hardware, self._latency = self._hardware, self._reckoning.latency
            self._blind = self._latency + hardware.command_timeout + self._braking / 2.0
            self._nearby = _NEARBY * hardware.diameter + 2.0 * hardware.max_speed * self._blind
        self.hulls, self.shore = reading.hulls_within(self._nearby), reading.shore_within(self._nearby)

    def detour(self, bearing: float, light: Light, goal: float, keep_right: float) -> float | None:
        """The free bearing nearest the wanted one, or None if hemmed in. What lies beyond `goal` is not in the way.

        A robot gives more room to those of higher priority: tracking, then searching, then the rest.
        """
        if not (self.hulls or self.shore):
            self._side = 0.0
            return bearing
        diameter, gains, rank = self._hardware.diameter, self._gains, _RANKS[light]
        clearance = gains.detour_clearance * diameter + self._hardware.max_speed * self._reckoning.lag
        cones = []
        for hull, other in self.hulls:
            room, distance = (
                clearance + (gains.priority_clearance * diameter if _RANKS[other] > rank else 0.0),
                abs(hull),
            )
            if distance <= room:
                cones.append((phase(hull), pi / 2.0 + _CONE_GROWTH * (1.0 - distance / room)))
            elif distance < room + goal and distance < room + gains.detour_horizon * diameter:
                cones.append((phase(hull), asin(room / distance)))
        for side in self.shore:
            room = (abs(side) - self._shore_room - clearance + 0.5 * diameter) / min(goal, diameter)
            if room < 1.0:
                cones.append((phase(side), acos(max(room, _WIDEST_SHORE_CONE))))
        right = _clear_of(cones, bearing, -1.0) if cones else 0.0
        if right == 0.0:
            self._side = 0.0
            return bearing
        if right >= tau:
            return None
        left = _clear_of(cones, bearing, 1.0)
        self._side = 1.0 if left + keep_right - self._side < right else -1.0
        return wrap(bearing + left if self._side > 0.0 else bearing - right)

    def retreat(self) -> float | None:
        """The speed, ahead or astern, at which to leave a hull that is nearer than sound robots come; else None.

        With both thrusters driving the same way, the hull goes that way even if one of them is stuck.
        """
        if not self.hulls or abs(nearest := self.hulls[0][0]) >= self._gains.retreat_range * self._hardware.diameter:
            return None
        top = self._hardware.max_speed
        return -self.limit(top, 0.0, pi) if cos(phase(nearest) - self._reckoning.turned) > 0.0 else self.limit(top, 0.0)

    def leave_shore(self) -> tuple[float, float] | None:
        """(u, w) away from a shore that is nearer than a robot drives by itself, ahead or astern; else None."""
        clear = self._aground_soon / _AGROUND_SOON
        self._leaving_shore = abs(self.shore[0]) < (clear if self._leaving_shore else self._aground_soon)
        if not self._leaving_shore:
            return None
        reckoning, away = self._reckoning, 0j
        for side in self.shore:
            away -= rect(max(clear - abs(side), 0.0), phase(side))
        ahead = cos(phase(away) - reckoning.turned)
        return self._hardware.max_speed * ahead, reckoning.turn_to(phase(away if ahead >= 0.0 else -away))[1]

    def limit(self, u: float, w: float, way: float = 0.0) -> float:
        """The speed, at most `u`, that is safe while turning at `w`. `way` is 0 ahead and π astern."""
        if u <= 0.0:
            return 0.0
        hardware, reckoning, blind = self._hardware, self._reckoning, self._blind
        diameter, turned, moved = hardware.diameter, reckoning.turned, reckoning.moved
        if (in_sight := (hardware.vision_range - diameter - moved) / (2.0 * blind)) < u:
            u = max(in_sight, 0.0)
        if not (self.hulls or self.shore):
            return u
        # Only what the hull could reach by heading straight for it needs a closer look.
        unseen = moved + hardware.max_speed * (self.doubt and self.doubt + 2.0 * reckoning.latency)
        size, reach = self._gains.hull_clearance * diameter, unseen + 2.0 * blind * u
        things = [(hull, size, 2.0) for hull, _ in self.hulls if abs(hull) - size < reach]
        if self.shore:
            things += [(side, self._gains.shore_clearance * diameter, 1.0) for side in self.shore]
        if not things:
            return u
        # The hull may point anywhere between where it was seen to and where this command would leave it.
        ends = [0.0, turned, turned + w * blind]
        if self.doubt:
            heading, travel = reckoning.at(reckoning.now - reckoning.latency - self.doubt)
            ends += reckoning.heading - heading, reckoning.heading - heading + w * blind
            moved = (moved + reckoning.travel - travel) / 2.0
        ends.sort()
        middle, spread = (ends[-1] + ends[0]) / 2.0, (ends[-1] - ends[0]) / 2.0
        for thing, size, sharing in things:
            off = abs(wrap(phase(thing) - middle - way)) - spread
            if off < pi / 2.0:
                closing = cos(off) if off > 0.0 else 1.0
                if (safe := (abs(thing) - size - moved * closing) / (sharing * blind * closing)) < u:
                    u = safe
        return u if u > 0.0 else 0.0


def _clear_of(cones: list[tuple[float, float]], bearing: float, side: float) -> float:
    """How far to turn from a bearing, to one side, to be outside every (bearing, half-angle) cone."""
    turn, blocked = 0.0, True
    while blocked and turn < tau:
        blocked = False
        for centre, half in cones:
            off = wrap(bearing + side * turn - centre) * side
            if -half < off < half:
                turn, blocked = turn + half - off + 1e-6, True
    return turn


class DeadlockEscape:
    """Notices that a robot is stuck, or in a detour without end, and picks a random way out for a while."""

    def __init__(self, hardware: Hardware, reckoning: DeadReckoning, random: Random, gains: AvoidanceGains) -> None:
        self._reckoning, self._random = reckoning, random
        self._step = _PROGRESS * hardware.diameter
        driving = gains.deadlock_patience * hardware.diameter / hardware.max_speed
        self._patience = driving + _PATIENCE_TURNS * tau / hardware.max_turn_rate
        self._since = self._travel = self._until = self._way_out = self._free_at = 0.0

    def reset(self) -> None:
        """The robot stands still by choice."""
        self._since = self._free_at = self._reckoning.now
        self._travel = self._reckoning.travel

    def note_free_way(self) -> None:
        self._free_at = self._reckoning.now

    def way_out(self) -> float | None:
        """The bearing to take while escaping."""
        reckoning = self._reckoning
        if reckoning.travel - self._travel > self._step:
            self._since, self._travel = reckoning.now, reckoning.travel
        since = self._free_at + self._patience
        waited = reckoning.now - (self._since if self._since < since else since)
        if waited > self._patience + _PATIENCE_LAGS * reckoning.lag:
            self.reset()
            self._until = reckoning.now + self._patience * self._random.uniform(*_ESCAPE)
            self._way_out = self._random.uniform(-pi, pi)
        return reckoning.bearing_of(self._way_out) if reckoning.now < self._until else None
