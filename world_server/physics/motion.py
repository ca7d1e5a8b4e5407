"""How hulls move: the wheel model, its limits, and stopping at contact."""

import numpy as np

from swarm.protocol import Hardware
from world_server.jit import Floats, Ints, inner, kernel
from world_server.physics.neighbours import Pairs, wrap
from world_server.physics.oil.skimmer import arc

PARTED = 1.01  # diameters between centres at which two touching hulls count as apart again


class Thrusters:
    """The wheel model of equ:kine_2, with the hull's diameter as the tread.

    A thruster gives `gain` times what it is asked for, plus `offset`; both have a (left, right) row for each robot.
    """

    def __init__(self, robots: int, hardware: Hardware) -> None:
        self.gain, self.offset = np.ones((robots, 2)), np.zeros((robots, 2))
        self._tick, self._tread = hardware.tick, hardware.diameter
        self._limits = hardware.max_speed, hardware.max_acceleration, hardware.max_turn_rate

    def motion(self, commands: Floats, travelled: Floats) -> Floats:
        """From rows of (u, w), and how far each hull went in the last tick, to rows of (travel, turn) in this one."""
        return _thrust(commands, travelled, self.gain, self.offset, self._tread, self._tick, self._limits)


@kernel
def _thrust(
    commands: Floats,
    travelled: Floats,
    gain: Floats,
    offset: Floats,
    tread: float,
    tick: float,
    limits: tuple[float, float, float],
) -> Floats:
    top, acceleration, spin = limits
    motion = np.empty((len(commands), 2))
    for i in range(len(commands)):
        swing, speed = commands[i, 1] * tread / 2.0, travelled[i] / tick
        left = (commands[i, 0] - swing) * gain[i, 0] + offset[i, 0]
        right = (commands[i, 0] + swing) * gain[i, 1] + offset[i, 1]
        slowest, fastest = max(speed - acceleration * tick, -top), min(speed + acceleration * tick, top)
        motion[i, 0] = min(max((left + right) / 2.0, slowest), fastest) * tick
        motion[i, 1] = min(max((right - left) / tread, -spin), spin) * tick
    return motion


class Hulls:
    """Solid discs. One that meets another or the shore stops there, and can still turn."""

    def __init__(self, diameter: float, arena: Floats) -> None:
        self._diameter = diameter
        self._limits = arena / 2.0 - diameter / 2.0
        self._touching: set[tuple[int, int]] = set()

    def move(self, poses: Floats, motion: Floats, near: Pairs) -> tuple[Floats, Floats, list[tuple[int, int]]]:
        """The new poses, the distance each hull went, and the pairs that have newly come into contact."""
        after, travel, met = _advance(poses, motion, near, self._diameter, self._limits)
        contacts = []
        if len(met) or self._touching:
            contacts = sorted({(i, j) for i, j in met.tolist()} - self._touching)
            self._touching = {
                (i, j)
                for i, j in self._touching.union(contacts)
                if np.hypot(*(after[i, :2] - after[j, :2])) <= self._diameter * PARTED
            }
        return after, travel, contacts


@inner
def _may_meet(near: Pairs, motion: Floats, diameter: float) -> tuple[Ints, Ints]:
    robot, other, count = np.empty(len(near.robot), np.int64), np.empty(len(near.robot), np.int64), 0
    for pair in range(len(near.robot)):
        i, j = near.robot[pair], near.other[pair]
        if i < j and near.distance[pair] <= 1.001 * (diameter + abs(motion[i, 0]) + abs(motion[j, 0])):
            robot[count], other[count], count = i, j, count + 1
    return robot[:count], other[:count]


@kernel
def _advance(
    poses: Floats, motion: Floats, near: Pairs, diameter: float, limits: Floats
) -> tuple[Floats, Floats, Ints]:
    """Move all hulls together along their chords, from one stop to the next, so that ids give no priority."""
    count, (robot, other) = len(poses), _may_meet(near, motion, diameter)
    after, velocity, share = poses.copy(), np.empty((count, 2)), np.ones(count)
    for i in range(count):
        x, y, after[i, 2] = arc(poses[i, 0], poses[i, 1], poses[i, 2], motion[i, 0], motion[i, 1])
        after[i, 2] = wrap(after[i, 2])
        velocity[i, 0], velocity[i, 1] = x - poses[i, 0], y - poses[i, 1]
        for axis in range(2):
            if velocity[i, axis] != 0.0:
                room = (np.copysign(limits[axis], velocity[i, axis]) - poses[i, axis]) / velocity[i, axis]
                share[i] = min(share[i], max(room, 0.0))

    met, meetings, now = np.empty((2 * len(robot), 2), np.int64), 0, 0.0
    while now < 1.0:
        until, hit = 1.0, -1
        for i in range(count):
            if share[i] <= now:
                velocity[i, 0] = velocity[i, 1] = 0.0
            else:
                until = min(until, share[i])
        for pair in range(len(robot)):
            i, j = robot[pair], other[pair]
            dx, dy = after[j, 0] - after[i, 0], after[j, 1] - after[i, 1]
            vx, vy = velocity[j, 0] - velocity[i, 0], velocity[j, 1] - velocity[i, 1]
            closing, squared = -(dx * vx + dy * vy), vx * vx + vy * vy
            discriminant = closing**2 - squared * (dx * dx + dy * dy - diameter**2)
            if closing > 1e-12 * diameter**2 and discriminant > 0.0:
                when = now + max((closing - np.sqrt(discriminant)) / squared, 0.0)
                if when < until:
                    until, hit = when, pair
        for i in range(count):
            after[i, 0] += velocity[i, 0] * (until - now)
            after[i, 1] += velocity[i, 1] * (until - now)
        now = until
        if hit >= 0:
            i, j = robot[hit], other[hit]
            dx, dy = after[j, 0] - after[i, 0], after[j, 1] - after[i, 1]
            push_i, push_j = (
                dx * velocity[i, 0] + dy * velocity[i, 1],
                -dx * velocity[j, 0] - dy * velocity[j, 1],
            )
            # Whoever pushes stops; a hull that is hit while it moves away goes on.
            stop_j = push_j > 0.0 or (push_i <= 0.0 and share[i] <= now)
            if push_i > 0.0 or not stop_j:
                share[i] = min(share[i], now)
            if stop_j:
                share[j] = min(share[j], now)
            met[meetings, 0], met[meetings, 1] = i, j
            meetings += 1
    for i in range(count):
        share[i] *= motion[i, 0]
    return after, share, met[:meetings]
