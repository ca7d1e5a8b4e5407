"""One lossy link: decides the fate of each message, and keeps count."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from world_server import streams
from world_server.compiled import Floats, Ints, Mask
from world_server.faults import kinds
from world_server.faults.schedule import Episode

WORLD = -1  # the far end of a sensor or command link


class Fate(NamedTuple):
    """A row for each copy that gets through: which message, its lag in ticks, and a damage code or 0."""

    message: list[int]
    lag: list[float]
    damage: list[int]


class Link:
    """At any time, sent + duplicated = delivered + dropped + in flight."""

    def __init__(self, name: str, tick: float) -> None:
        self.name = name
        self._tick = tick
        self._faults: list[Episode] = []
        self.sent = self.delivered = self.dropped = self.duplicated = self.corrupted = 0
        self.lost: tuple[Ints, Ints] | None = None  # the ends of what the last `carry` dropped

    def set_faults(self, active: Sequence[Episode]) -> None:
        self._faults = [e for e in active if getattr(e.fault, "link", None) in (self.name, "all")]
        self.lost = None

    def counts(self) -> dict[str, int]:
        counts = {name: getattr(self, name) for name in ("sent", "delivered", "dropped", "duplicated", "corrupted")}
        return counts | {"in_flight": self.sent + self.duplicated - self.delivered - self.dropped}

    def carry(
        self,
        tick: int,
        source: Sequence[int] | Ints,
        target: Sequence[int] | Ints,
        poses: Floats,
        size: Callable[[int], int],
    ) -> Fate:
        """Send this tick's messages. `size` gives the bytes of the message that a robot's line carries."""
        count = len(source)
        self.sent += count
        if not (self._faults and count):
            self.lost = None
            return Fate(list(range(count)), [0.0] * count, [0] * count)
        source, target = np.asarray(source, np.int64), np.asarray(target, np.int64)
        dropped, doubled = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
        seconds, damage = np.zeros(count), np.zeros(count, np.int64)
        for episode in self._faults:
            fault, victims = episode.fault, episode.victims
            hit = victims[source] | victims[target]
            draw = streams.uniform(episode.key ^ ord(self.name[0]), tick, source, target)
            match fault:
                case kinds.Loss():
                    dropped |= hit & (draw < fault.rate)
                case kinds.Burst():
                    dropped |= hit & self._in_burst(episode, fault, source, target, draw)
                case kinds.Delay():
                    seconds += hit * np.maximum(fault.seconds + fault.jitter * (2.0 * draw - 1.0), 0.0)
                case kinds.Duplicate():
                    doubled |= hit & (draw < fault.rate)
                case kinds.Corrupt():
                    damage = np.where(hit & (draw < fault.rate), 1 + (draw * 2.0**52).astype(np.int64), damage)
                case kinds.Bandwidth():
                    waits = self._queue(episode, fault, np.where(source == WORLD, target, source), tick, size)
                    dropped |= waits < 0.0
                    seconds += np.maximum(waits, 0.0)
                case kinds.Partition():
                    crossing = victims[source] != victims[target]
                    dropped |= crossing & victims[source] if fault.one_way else crossing
                case kinds.Jam():
                    inside = victims & np.append(np.hypot(*(poses[:, :2] - fault.center).T) <= fault.radius, False)
                    dropped |= inside[source] | inside[target]
        kept, copies = np.flatnonzero(~dropped), np.flatnonzero(doubled & ~dropped)
        lag = np.round(seconds / self._tick, 9)
        message = np.concatenate([kept, copies])
        self.dropped += count - len(kept)
        self.duplicated += len(copies)
        self.corrupted += int(np.count_nonzero(damage[message]))
        self.lost = source[dropped], target[dropped]
        return Fate(
            message.tolist(),
            np.concatenate([lag[kept], lag[copies] + 1.0]).tolist(),
            damage[message].tolist(),
        )

    def _in_burst(self, episode: Episode, fault: kinds.Burst, source: Ints, target: Ints, draw: Floats) -> Mask:
        states: dict[tuple[int, int], bool] = episode.memory.setdefault(self.name, {})
        # The chance of the bad state: from a bad one, from a good one, and on a link not used before.
        chance = {
            True: 1.0 - 1.0 / fault.length,
            False: fault.rate / (1.0 - fault.rate) / fault.length,
            None: fault.rate,
        }
        ends = list(zip(source.tolist(), target.tolist(), strict=True))
        bad = draw < np.array([chance[states.get(pair)] for pair in ends])
        states.update(zip(ends, bad.tolist(), strict=True))
        return bad

    def _queue(
        self, episode: Episode, fault: kinds.Bandwidth, owner: Ints, tick: int, size: Callable[[int], int]
    ) -> Floats:
        """Seconds until each message has left its robot's line, or -1 if the queue was full."""
        free_at: Floats = episode.memory.setdefault(self.name, np.zeros(len(episode.victims)))
        waits, now = np.zeros(len(episode.victims)), tick * self._tick
        for robot in np.unique(owner[episode.victims[owner]]).tolist():
            if free_at[robot] - now > fault.queue:
                waits[robot] = -1.0
            else:
                free_at[robot] = max(free_at[robot], now) + size(robot) / fault.bytes_per_second
                waits[robot] = free_at[robot] - now
        return waits[owner]
