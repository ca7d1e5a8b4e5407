"""One shared radio channel, in continuous time: air time, listening before talking, and collisions.

Robots' clocks are not aligned, so a broadcast is ready at a random moment of its tick. A sender that hears another
waits for the silence and then for a random backoff. A receiver loses a broadcast if it was sending meanwhile, or if
the broadcast is not `CAPTURE` times as strong as all that overlap it together.
"""

from collections import deque
from dataclasses import dataclass, field
from heapq import heappop, heappush
from typing import Generic, TypeVar

from world_server import random_streams

CAPTURE = 10.0  # a ratio of powers: 10 dB
QUEUE = 4  # broadcasts that a radio holds while it waits; one more is lost

_Load = TypeVar("_Load")


@dataclass(slots=True, eq=False)
class _Broadcast(Generic[_Load]):
    sender: int
    tick: int
    ready: float  # all times are in ticks
    length: float
    power: dict[int, float]  # at each robot in range, in milliwatts
    load: _Load
    end: float = 0.0
    tries: int = 0
    overlaps: list[tuple[int, dict[int, float]]] = field(default_factory=list)  # the others' senders and powers


class Channel(Generic[_Load]):
    """A broadcast's `load` comes back from `advance` with the robots that could not make it out."""

    def __init__(self, bitrate: float, carrier_sense: bool, tick: float, seed: int) -> None:
        self.unsent = 0  # broadcasts that found their radio's queue full
        self._ticks_a_byte, self._carrier_sense, self._seed = 8.0 / bitrate / tick, carrier_sense, seed
        self._queues: dict[int, deque[_Broadcast[_Load]]] = {}
        self._attempts: list[tuple[float, int, int]] = []  # a heap of (time, sender, the tick of its first in line)
        self._on_air: list[_Broadcast[_Load]] = []
        self._busy_until: dict[int, float] = {}  # as each robot hears it, or is itself sending
        self._refused: list[_Broadcast[_Load]] = []

    def offer(self, tick: int, sender: int, size: int, rss: dict[int, float], load: _Load) -> None:
        power = {robot: 10.0 ** (dbm / 10.0) for robot, dbm in rss.items()}
        ready = tick + self._draw(sender, tick, 0)
        broadcast = _Broadcast(sender, tick, ready, max(size, 1) * self._ticks_a_byte, power, load)
        queue = self._queues.setdefault(sender, deque())
        if len(queue) >= QUEUE:
            self.unsent += 1
            self._refused.append(broadcast)
            return
        queue.append(broadcast)
        if len(queue) == 1:
            heappush(self._attempts, (ready, sender, tick))

    def advance(self, tick: int) -> list[tuple[_Load, set[int]]]:
        """Play this tick out, and return the broadcasts that ended in it."""
        ended = [(broadcast.load, set(broadcast.power)) for broadcast in self._refused]
        self._refused = []
        while self._attempts and self._attempts[0][0] < tick + 1:
            now, sender, offered = heappop(self._attempts)
            ended += self._finish(now)
            queue = self._queues.get(sender)
            if queue and queue[0].tick == offered:  # otherwise it was cleared
                self._attempt(now, queue)
        return ended + self._finish(tick + 1)

    def clear(self, sender: int) -> list[_Load]:
        return [broadcast.load for broadcast in self._queues.pop(sender, ())]

    def _attempt(self, now: float, queue: deque[_Broadcast[_Load]]) -> None:
        first = queue[0]
        sender, busy_until = first.sender, self._busy_until
        if (silent := busy_until.get(sender, 0.0)) > now:
            first.tries += 1
            backoff = self._draw(sender, first.tick, first.tries) * first.length if self._carrier_sense else 0.0
            heappush(self._attempts, (silent + backoff, sender, first.tick))
            return
        first.end = now + first.length
        for other in self._on_air:
            if other.sender in first.power or sender in other.power or not first.power.keys().isdisjoint(other.power):
                first.overlaps.append((other.sender, other.power))
                other.overlaps.append((sender, first.power))
        self._on_air.append(queue.popleft())
        for robot in (sender, *first.power) if self._carrier_sense else (sender,):
            busy_until[robot] = max(busy_until.get(robot, 0.0), first.end)
        if queue:  # in the middle of its own broadcast, so that it backs off like the rest
            heappush(self._attempts, (max(queue[0].ready, now), sender, queue[0].tick))

    def _finish(self, now: float) -> list[tuple[_Load, set[int]]]:
        ended = sorted((one for one in self._on_air if one.end <= now), key=lambda one: one.end)
        if ended:
            self._on_air = [one for one in self._on_air if one.end > now]
        return [(one.load, _deafened(one)) for one in ended]

    def _draw(self, sender: int, tick: int, attempt: int) -> float:
        return (random_streams.key(self._seed, "channel", sender, tick, attempt) >> 23) / 2.0**40


def _deafened(broadcast: _Broadcast[_Load]) -> set[int]:
    noise: dict[int, float] = {}
    for _, power in broadcast.overlaps:
        for robot in power.keys() & broadcast.power.keys():
            noise[robot] = noise.get(robot, 0.0) + power[robot]
    drowned = {robot for robot, total in noise.items() if broadcast.power[robot] < CAPTURE * total}
    return drowned | {sender for sender, _ in broadcast.overlaps}
