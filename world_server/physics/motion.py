"""How hulls move: the wheel model, its limits, and stopping at contact."""

from typing import NamedTuple

import numpy as np

from swarm.protocol import Hardware
from world_server.jit import Floats, Ints, in_place, inner, point, put
from world_server.physics.land import Land, limit_travel
from world_server.physics.neighbours import Pairs, wrap

PARTED = 1.01  # diameters between centres at which two touching hulls count as apart again


class Thrusters:
    """The wheel model of equ:kine_2, with the hull's diameter as the tread.

    A thruster gives `gain` times what it is asked for, plus `offset`; both have a (left, right) row for each robot.
    """

    def __init__(self, robots: int, hardware: Hardware) -> None:
        self.gain, self.offset = np.ones((robots, 2)), np.zeros((robots, 2))
        self._tick, self._tread = hardware.tick, hardware.diameter
        self._limits = hardware.max_speed, hardware.max_acceleration, hardware.max_turn_rate

    def motion(self, commands: Floats, travelled: Floats) -> tuple[Floats, bool]:
        """From rows of (u, w), and how far each hull went in the last tick, to rows of (travel, turn) in this one.

        Also says whether any hull moves at all.
        """
        motion = np.empty((len(commands), 2))
        return motion, _thrust(
            commands, travelled, self.gain, self.offset, self._tread, self._tick, *self._limits, motion
        )


@in_place
def _thrust(
    commands: Floats,
    travelled: Floats,
    gain: Floats,
    offset: Floats,
    tread: float,
    tick: float,
    top: float,
    acceleration: float,
    spin: float,
    motion: Floats,
) -> bool:
    moving = False
    for i in range(len(commands)):
        (u, w), gains, offsets = point(commands, i), point(gain, i), point(offset, i)
        swing, speed = w * tread / 2.0, travelled[i] / tick
        left, right = (u - swing) * gains[0] + offsets[0], (u + swing) * gains[1] + offsets[1]
        slowest, fastest = max(speed - acceleration * tick, -top), min(speed + acceleration * tick, top)
        travel = min(max((left + right) / 2.0, slowest), fastest) * tick
        turn = min(max((right - left) / tread, -spin), spin) * tick
        put(motion, i, travel, turn)
        moving |= (travel != 0.0) | (turn != 0.0)
    return moving


@inner
def arc(x: float, y: float, heading: float, travel: float, turn: float) -> tuple[float, float, float]:
    """Where a unicycle ends up (equ:kine_1, integrated exactly)."""
    chord = travel if abs(turn) < 1e-9 else travel * np.sin(turn / 2.0) / (turn / 2.0)
    return x + chord * np.cos(heading + turn / 2.0), y + chord * np.sin(heading + turn / 2.0), heading + turn


class Move(NamedTuple):
    poses: Floats
    travel: Floats  # by each hull's own thrust; negative when backing
    contacts: list[tuple[int, int]]  # the pairs that have newly met
    grounded: list[int]  # the hulls that have newly run on land


class Hulls:
    """Solid discs. One that meets another, land or the arena's edge stops there, and can still turn."""

    def __init__(self, robots: int, diameter: float, arena: Floats, land: Land | None) -> None:
        self._diameter, self._land = diameter, land
        self._east, self._north = (arena / 2.0 - diameter / 2.0).tolist()
        self._touching: set[tuple[int, int]] = set()
        self._aground = np.zeros(robots, np.bool_)

    def move(self, poses: Floats, motion: Floats, carried: Floats, near: Pairs, stride: float) -> Move:
        """`carried` is how far the current takes each hull, and `stride` the farthest that any can go."""
        after, chords, share = poses.copy(), np.empty((len(poses), 2)), np.empty(len(poses))
        _aim(after, motion, carried, self._east, self._north, chords, share)
        if self._land is not None:
            radius, afloat, ashore = self._diameter / 2.0, np.empty(len(poses)), np.empty(len(poses), np.bool_)
            limit_travel(self._land, poses, chords, radius, PARTED * radius, afloat, ashore)
            np.minimum(share, afloat, out=share)
        close = (near.distance <= 1.001 * (self._diameter + 2.0 * stride)).nonzero()[0]
        met = np.empty(len(close), np.int64)
        meetings = _advance(after, chords, share, near.robot, near.other, close, self._diameter, met)
        contacts, grounded = [], []
        if meetings or self._touching:
            pairs = zip(near.robot[met[:meetings]].tolist(), near.other[met[:meetings]].tolist(), strict=True)
            contacts = sorted(set(pairs) - self._touching)
            self._touching = {
                (i, j)
                for i, j in self._touching.union(contacts)
                if np.hypot(*(after[i, :2] - after[j, :2])) <= self._diameter * PARTED
            }
        if self._land is not None:
            stopped, still_aground = (afloat < 1.0) & (afloat == share), self._aground & ashore
            grounded = (stopped & ~still_aground).nonzero()[0].tolist()
            self._aground = stopped | still_aground
        return Move(after, share * motion[:, 0], contacts, grounded)


@inner
def _share_inside(place: float, step: float, limit: float) -> float:
    return 1.0 if step == 0.0 else min(1.0, max(((limit if step > 0.0 else -limit) - place) / step, 0.0))


@in_place
def _aim(
    poses: Floats, motion: Floats, carried: Floats, east: float, north: float, chords: Floats, share: Floats
) -> None:
    """Turn each hull. Write the chord that it would move along, and the share of it that lies inside the arena."""
    for i in range(len(poses)):
        (x, y), (travel, turn), (flow_x, flow_y) = point(poses, i), point(motion, i), point(carried, i)
        end_x, end_y, heading = arc(x, y, poses[i, 2], travel, turn)
        dx, dy = end_x - x + flow_x, end_y - y + flow_y
        put(chords, i, dx, dy)
        poses[i, 2], share[i] = wrap(heading), min(_share_inside(x, dx, east), _share_inside(y, dy, north))


@inner
def _between(rows: Floats, i: int, j: int) -> tuple[float, float]:
    (ax, ay), (bx, by) = point(rows, i), point(rows, j)
    return bx - ax, by - ay


@in_place
def _advance(
    poses: Floats, chords: Floats, share: Floats, robot: Ints, other: Ints, close: Ints, diameter: float, met: Ints
) -> int:
    """Move all hulls together along their chords, from one stop to the next, so that ids give no priority.

    Of the pairs in `close`, those that meet are written to `met`. Returns their number.
    """
    meetings, now, squared_diameter = 0, 0.0, diameter * diameter
    while now < 1.0:
        until, hit = 1.0, -1
        for i in range(len(poses)):
            if share[i] <= now:
                put(chords, i, 0.0, 0.0)
            else:
                until = min(until, share[i])
        for k in range(len(close)):
            pair = close[k]
            i, j = robot[pair], other[pair]
            if i < j:
                (dx, dy), (vx, vy) = _between(poses, i, j), _between(chords, i, j)
                closing, squared = -(dx * vx + dy * vy), vx * vx + vy * vy
                discriminant = closing * closing - squared * (dx * dx + dy * dy - squared_diameter)
                if closing > 1e-12 * squared_diameter and discriminant > 0.0:
                    when = now + max((closing - np.sqrt(discriminant)) / squared, 0.0)
                    if when < until:
                        until, hit = when, pair
        for i in range(len(poses)):
            (x, y), (vx, vy) = point(poses, i), point(chords, i)
            put(poses, i, x + vx * (until - now), y + vy * (until - now))
        now = until
        if hit >= 0:
            i, j = robot[hit], other[hit]
            (dx, dy), (ix, iy), (jx, jy) = _between(poses, i, j), point(chords, i), point(chords, j)
            i_pushes, j_pushes = dx * ix + dy * iy > 0.0, -dx * jx - dy * jy > 0.0
            # Whoever pushes stops; a hull that is hit while it moves away goes on.
            stop_j = j_pushes or (not i_pushes and share[i] <= now)
            if i_pushes or not stop_j:
                share[i] = min(share[i], now)
            if stop_j:
                share[j] = min(share[j], now)
            met[meetings] = hit
            meetings += 1
    return meetings
