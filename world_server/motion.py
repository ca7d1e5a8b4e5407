"""How hulls move: the wheel model, its limits, and stopping at contact."""

import numpy as np

from swarm.protocol import Hardware
from world_server.compiled import Floats, Ints, kernel
from world_server.neighbours import Pairs
from world_server.oil.skimmer import arc

PARTED = 1.01  # diameters between centres at which two touching hulls count as apart again


def to_wheels(commands: Floats, hardware: Hardware) -> Floats:
    """Rows of (u, w) to rows of (left, right) thruster speeds; the tread is the hull's diameter."""
    swing = commands[:, 1] * (hardware.diameter / 2.0)
    return np.column_stack([commands[:, 0] - swing, commands[:, 0] + swing])


def from_wheels(wheels: Floats, speeds: Floats, hardware: Hardware) -> Floats:
    """Rows of (travel, turn) for one tick (equ:kine_2), within the limits, from the last tick's `speeds`."""
    change, top, spin = hardware.max_acceleration * hardware.tick, hardware.max_speed, hardware.max_turn_rate
    motion = np.empty_like(wheels)
    wanted = (wheels[:, 0] + wheels[:, 1]) / 2.0
    motion[:, 0] = np.minimum(np.maximum(wanted, np.maximum(speeds - change, -top)), np.minimum(speeds + change, top))
    motion[:, 1] = np.minimum(np.maximum((wheels[:, 1] - wheels[:, 0]) / hardware.diameter, -spin), spin)
    return motion * hardware.tick


class Hulls:
    """Solid discs. One that meets another or the shore stops there, and can still turn."""

    def __init__(self, diameter: float, arena: Floats) -> None:
        self._diameter = diameter
        self._limits = arena / 2.0 - diameter / 2.0
        self._touching: set[tuple[int, int]] = set()

    def move(self, poses: Floats, motion: Floats, close: Pairs) -> tuple[Floats, Floats, list[tuple[int, int]]]:
        """The new poses, the distance each hull went, and the pairs that have newly come into contact."""
        after, share, met = _advance(poses, motion, close.robot, close.other, self._diameter, self._limits)
        contacts = []
        if len(met) or self._touching:
            contacts = sorted({(i, j) for i, j in met.tolist()} - self._touching)
            self._touching = {
                (i, j)
                for i, j in self._touching.union(contacts)
                if np.hypot(*(after[i, :2] - after[j, :2])) <= self._diameter * PARTED
            }
        return after, motion[:, 0] * share, contacts


@kernel
def _advance(
    poses: Floats, motion: Floats, robot: Ints, other: Ints, diameter: float, limits: Floats
) -> tuple[Floats, Floats, Ints]:
    """Move all hulls together along their chords, from one stop to the next, so that ids give no priority."""
    count = len(poses)
    after, velocity, share = poses.copy(), np.empty((count, 2)), np.ones(count)
    for i in range(count):
        x, y, after[i, 2] = arc(poses[i, 0], poses[i, 1], poses[i, 2], motion[i, 0], motion[i, 1])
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
            if i < j and closing > 1e-12 * diameter**2 and discriminant > 0.0:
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
    return after, share, met[:meetings]
