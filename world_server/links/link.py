"""One lossy link: decides the fate of each message, and keeps count."""

from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from typing import NamedTuple, TypedDict, cast

import numpy as np

from world_server import random_streams
from world_server.faults import kinds
from world_server.faults.schedule import Episode
from world_server.jit import Floats, Ints, Mask

WORLD = -1  # the far end of a sensor or command link
BURST_MEMORY = 256  # ticks; a link that stays unused for one or two such spans forgets whether it was in a burst


class Counts(TypedDict):
    sent: int
    delivered: int
    dropped: int
    duplicated: int
    corrupted: int
    collided: int
    in_flight: int


class Fate(NamedTuple):
    """A row for each copy that gets through: which message, and its lag in ticks. `damage` has a code by message."""

    message: Ints
    lag: Floats
    damage: dict[int, int]
    effects: list[tuple[str, int, Mask | Floats]]  # what each fault did, its number, and to which messages

    def blame(self, message: int, effect: str) -> int | None:
        """The number of the first fault that had this effect on the message."""
        return next((number for what, number, hit in self.effects if what == effect and hit[message]), None)


def arrivals(robots: list[int], fate: Fate | None) -> Iterable[tuple[int, float]]:
    """(robot, lag) for each copy that gets through, on a link that carries one message for each of `robots`."""
    if fate is None:
        return zip(robots, repeat(0.0))
    return zip(map(robots.__getitem__, fate.message.tolist()), fate.lag.tolist(), strict=True)


class Link:
    """At any time, sent + duplicated = delivered + dropped + collided + in flight."""

    def __init__(self, name: str, tick: float) -> None:
        self.name = name
        self._tick = tick
        self._faults: list[Episode] = []
        self.sent = self.delivered = self.dropped = self.duplicated = self.corrupted = self.collided = 0
        self.lost: tuple[Ints, Ints] | None = None  # the ends of what the last `carry` dropped
        random_streams.uniform(
            0, 0, np.empty(0, np.int64), np.empty(0, np.int64)
        )  # load it now, not when a fault fires

    def set_faults(self, active: Sequence[Episode]) -> None:
        self._faults = [e for e in active if getattr(e.fault, "link", None) in (self.name, "all")]
        self.lost = None

    def counts(self) -> Counts:
        return {
            "sent": self.sent,
            "delivered": self.delivered,
            "dropped": self.dropped,
            "duplicated": self.duplicated,
            "corrupted": self.corrupted,
            "collided": self.collided,
            "in_flight": self.sent + self.duplicated - self.delivered - self.dropped - self.collided,
        }

    def severed(self, source: Ints, target: Ints, poses: Floats) -> Mask:
        """Where the active faults let nothing through at all."""
        severed = np.zeros(len(source), np.bool_)
        for episode in self._faults:
            if (blocked := _blocked(episode, source, target, poses)) is not None:
                severed |= blocked
        return severed

    def carry(
        self,
        tick: int,
        source: Sequence[int] | Ints,
        target: Sequence[int] | Ints,
        poses: Floats,
        size: Callable[[int], int],
    ) -> Fate | None:
        """Send this tick's messages; None means that all get through at once.

        `size` gives the bytes of the message that a robot's line carries.
        """
        count = len(source)
        self.sent += count
        if not (self._faults and count):
            self.lost = None
            return None
        source, target = np.asarray(source, np.int64), np.asarray(target, np.int64)
        dropped, doubled, seconds = np.zeros(count, np.bool_), np.zeros(count, np.bool_), np.zeros(count)
        damage: dict[int, int] = {}
        effects: list[tuple[str, int, Mask | Floats]] = []
        for episode in self._faults:
            fault, victims, number = cast(kinds.AnyFault, episode.fault), episode.victims, episode.number
            if (lost := _blocked(episode, source, target, poses)) is None:
                hit = victims[source] | victims[target]
                draw = random_streams.uniform(episode.key ^ ord(self.name[0]), tick, source, target)
                match fault.kind:
                    case "loss":
                        lost = hit & (draw < fault.rate)
                    case "burst":
                        lost = hit & self._in_burst(episode, fault, tick, source * len(victims) + target, draw)
                    case "delay":
                        waits = np.maximum(fault.seconds - fault.jitter + 2.0 * fault.jitter * draw, 0.0) * hit
                        seconds += waits
                        effects.append(("delayed", number, waits))
                    case "duplicate":
                        hit = hit & (draw < fault.rate)
                        doubled |= hit
                        effects.append(("duplicated", number, hit))
                    case "corrupt":
                        hit &= draw < fault.rate
                        damage |= {i: int(draw[i] * 2.0**53) for i in np.flatnonzero(hit).tolist()}
                        effects.append(("corrupted", number, hit))
                    case "bandwidth":
                        waits = self._queue(episode, fault, np.where(source == WORLD, target, source), tick, size)
                        lost = waits < 0.0
                        seconds += np.maximum(waits, 0.0)
                        effects.append(("delayed", number, waits))
            if lost is not None:
                dropped |= lost
                effects.append(("dropped", number, lost))
        message = (~dropped).nonzero()[0]
        lag = (seconds[message] / self._tick).round(9)
        copies = doubled[message].nonzero()[0]
        self.dropped += count - len(message)
        self.duplicated += len(copies)
        self.lost = source[dropped], target[dropped]
        if len(copies):
            message, lag = np.concatenate([message, message[copies]]), np.concatenate([lag, lag[copies] + 1.0])
        if damage:
            self.corrupted += sum(i in damage for i in message.tolist())
        return Fate(message, lag, damage, effects)

    def _in_burst(self, episode: Episode, fault: kinds.Burst, tick: int, links: Ints, draw: Floats) -> Mask:
        span, states, older = episode.memory.get(self.name, (0, {}, {}))
        if tick // BURST_MEMORY != span:
            states, older = {}, states if tick // BURST_MEMORY == span + 1 else {}
        episode.memory[self.name] = tick // BURST_MEMORY, states, older
        # The chance of the bad state: from a bad one, from a good one, and on a link not used of late.
        chance = {
            True: 1.0 - 1.0 / fault.length,
            False: fault.rate / (1.0 - fault.rate) / fault.length,
            None: fault.rate,
        }
        used = links.tolist()
        bad = draw < np.array([chance[states.get(link, older.get(link))] for link in used])
        states.update(zip(used, bad.tolist(), strict=True))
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


def _blocked(episode: Episode, source: Ints, target: Ints, poses: Floats) -> Mask | None:
    """The messages that a fault stops with certainty; None for a fault that goes by chance."""
    fault, victims = cast(kinds.AnyFault, episode.fault), episode.victims
    match fault.kind:
        case "partition":
            crossing = victims[source] != victims[target]
            return crossing & victims[source] if fault.one_way else crossing
        case "cut" if fault.one_way and fault.to is None and isinstance(fault.robots, tuple):
            place = np.zeros(len(victims), np.int64)
            place[list(fault.robots)] = range(len(fault.robots))
            return victims[source] & victims[target] & (place[source] < place[target])
        case "cut":
            others = victims
            if fault.to is not None:
                others = np.zeros_like(victims)
                others[list(fault.to)] = True
            outward = victims[source] & others[target]
            return outward if fault.one_way else outward | (others[source] & victims[target])
        case "jam":
            inside = victims & np.append(np.hypot(*(poses[:, :2] - fault.center).T) <= fault.radius, False)
            return inside[source] | inside[target]
        case "loss" if fault.rate == 1.0:
            return victims[source] | victims[target]
    return None
