"""The collision guard that every state runs: steer round what is in the way, and never close on it too fast.

Safety rests on `limit` alone. Each robot closes at most half of any gap in the longest time it could go on without
news, so two guarded hulls with sound hardware and known delays do not meet. `detour` keeps robots moving; `Deadlock`
frees them when it does not.
"""

from cmath import phase
from math import acos, asin, cos, pi, tau
from random import Random

from swarm.control.boundary import wrap
from swarm.control.dead_reckoning import Reckoning
from swarm.protocol import Hardware, Light
from swarm.reading import Reading

PRIORITY = {Light.TRACKING: 2, Light.SEARCHING: 1}
BERTH = 1.3  # diameters between centres that a detour aims to keep
COURTESY = 0.3  # and how many more from a robot of higher priority
HORIZON = 1.0  # diameters of free way that a heading needs
FLINCH = 1.18  # diameters between centres, under which something has gone wrong
_RANKS = [PRIORITY.get(light, 0) for light in Light]


class Guard:
    def __init__(self, hardware: Hardware, reckoning: Reckoning) -> None:
        self._hardware, self._reckoning = hardware, reckoning
        self._braking = hardware.max_speed / hardware.max_acceleration
        self._side = 0.0  # of the detour under way: +1 left, -1 right
        self._blind = 0.0
        self.doubt = 0.0  # seconds by which commands may be later than the readings' age suggests
        self.hulls: list[tuple[complex, int]] = []
        self.shore: list[complex] = []

    def update(self, reading: Reading) -> None:
        hardware, reckoning = self._hardware, self._reckoning
        self._blind = reckoning.latency + hardware.command_timeout + self._braking / 2.0
        near = 2.5 * hardware.diameter + 2.0 * hardware.max_speed * self._blind
        self.hulls, self.shore = reading.hulls_within(near), reading.shore_within(near)

    def detour(self, bearing: float, light: Light, goal: float, keep_right: float = 0.2) -> float | None:
        """The free bearing nearest the wanted one, or None if hemmed in. What lies beyond `goal` is not in the way.

        A robot gives more room to those of higher priority: tracking, then searching, then the rest.
        """
        if not (self.hulls or self.shore):
            self._side = 0.0
            return bearing
        diameter, rank = self._hardware.diameter, _RANKS[light]
        berth = BERTH * diameter + self._hardware.max_speed * self._reckoning.lag
        cones = []
        for hull, other in self.hulls:
            room, distance = berth + (COURTESY * diameter if _RANKS[other] > rank else 0.0), abs(hull)
            if distance <= room:
                cones.append((phase(hull), pi / 2.0 + 1.5 * (1.0 - distance / room)))
            elif distance < room + min(goal, HORIZON * diameter):
                cones.append((phase(hull), asin(room / distance)))
        for side in self.shore:
            room = (abs(side) - berth + 0.5 * diameter) / min(goal, diameter)
            if room < 1.0:
                cones.append((phase(side), acos(max(room, -0.5))))
        right = _clear_of(cones, bearing, -1.0)
        if right == 0.0:
            self._side = 0.0
            return bearing
        if right >= tau:
            return None
        left = _clear_of(cones, bearing, 1.0)
        self._side = 1.0 if left + keep_right - self._side < right else -1.0
        return wrap(bearing + left if self._side > 0.0 else bearing - right)

    def flinch(self) -> float | None:
        """The speed, ahead or astern, at which to leave a hull that is nearer than sound robots come; else None.

        With both thrusters driving the same way, the hull goes that way even if one of them is stuck.
        """
        if not self.hulls or abs(nearest := self.hulls[0][0]) >= FLINCH * self._hardware.diameter:
            return None
        top = self._hardware.max_speed
        return -self.limit(top, 0.0, pi) if cos(phase(nearest) - self._reckoning.turned) > 0.0 else self.limit(top, 0.0)

    def limit(self, u: float, w: float, way: float = 0.0) -> float:
        """The speed, at most `u`, that is safe while turning at `w`. `way` is 0 ahead and π astern."""
        if u <= 0.0:
            return 0.0
        hardware, reckoning, blind = self._hardware, self._reckoning, self._blind
        diameter = hardware.diameter
        u = min(u, (hardware.vision_range - diameter - reckoning.moved) / (2.0 * blind))
        if not (self.hulls or self.shore):
            return max(u, 0.0)
        # The hull may point anywhere between where it was seen to and where this command would leave it.
        ends, moved = [0.0, reckoning.turned, reckoning.turned + w * blind], reckoning.moved
        if self.doubt:
            heading, travel = reckoning.at(reckoning.now - reckoning.latency - self.doubt)
            ends += reckoning.heading - heading, reckoning.heading - heading + w * blind
            moved = (moved + reckoning.travel - travel) / 2.0
        middle, spread = (max(ends) + min(ends)) / 2.0, (max(ends) - min(ends)) / 2.0
        things = [(hull, 1.1 * diameter, 2.0) for hull, _ in self.hulls]
        for thing, size, sharing in things + [(side, 0.55 * diameter, 1.0) for side in self.shore]:
            off = abs(wrap(phase(thing) - middle - way)) - spread
            if off < pi / 2.0:
                closing = cos(max(off, 0.0))
                u = min(u, (abs(thing) - size - moved * closing) / (sharing * blind * closing))
        return max(u, 0.0)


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


class Deadlock:
    """Notices that a robot is stuck, or in a detour without end, and picks a random way out for a while."""

    def __init__(self, hardware: Hardware, reckoning: Reckoning, random: Random) -> None:
        self._reckoning, self._random = reckoning, random
        self._step = 0.3 * hardware.diameter
        self._patience = 3.0 * hardware.diameter / hardware.max_speed + 2.0 * tau / hardware.max_turn_rate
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
        if reckoning.now - min(self._since, self._free_at + self._patience) > self._patience + 10.0 * reckoning.lag:
            self.reset()
            self._until = reckoning.now + self._patience * self._random.uniform(0.3, 0.6)
            self._way_out = self._random.uniform(-pi, pi)
        return reckoning.bearing_of(self._way_out) if reckoning.now < self._until else None
