"""The radio medium: who hears a broadcast, how loud, from where and when."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import repeat
from typing import Literal

import numpy as np

from swarm.protocol import Heard
from world_server import random_streams
from world_server.jit import Floats, Ints, Mask, in_place
from world_server.lifecycle import Lifecycle
from world_server.links.channel import Channel
from world_server.links.link import Fate, Link
from world_server.physics.integrator import Physics
from world_server.physics.neighbours import Pairs, wrap
from world_server.scenario.schema import Scenario


@dataclass(slots=True)
class Copy:
    """One receiver's copy of a broadcast. `fault` is the number of the fault that lost, changed or delayed it."""

    tick: int
    sender: int
    receiver: int
    fate: Literal["delivered", "dropped", "corrupted", "duplicated", "collided", "in_flight"]
    fault: int | None
    arrives: int | None
    payload: bytes  # as it arrives


_Law = tuple[float, float, float, float]  # RSS at 1 m, path-loss exponent, shadowing, bearing noise
_Fate = Literal["delivered", "corrupted", "duplicated"]
_Pending = tuple[int, Heard, int, _Fate, Copy | None]  # receiver, message, ticks late, fate on arrival, journal row


class Radio:
    """A message takes one tick plus its delay. A broadcast counts once for each robot in range.

    An observer sets `journal` to a list, which then gets a row for each copy. A row changes until its fate is known.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.link = Link("radio", scenario.tick)
        self.journal: list[Copy] | None = None
        self.broadcasts = self.bytes = 0
        self.collisions: list[tuple[int, int]] = []  # the sender and receiver of each copy that collided in this tick
        radio, self._range, seed = scenario.radio, scenario.robots.radio_range, scenario.seed
        self._law = radio.rss_at_1m, radio.path_loss_exponent, radio.shadowing, radio.bearing_noise
        self._noise, self._rounding = random_streams.key(seed, "radio"), random_streams.key(seed, "rounding")
        self._inboxes: dict[int, defaultdict[int, list[Heard]]] = {}  # by the tick of arrival, and the receiver
        self._journalled: dict[int, list[tuple[Copy, _Fate]]] = {}
        self.channel: Channel[list[_Pending]] | None = None
        if radio.bitrate:
            self.channel = Channel(radio.bitrate, radio.carrier_sense is not False, scenario.tick, seed)

    @property
    def unsent(self) -> int:
        return self.channel.unsent if self.channel else 0

    def usable(self, physics: Physics) -> Mask:
        """For each of the physics' pairs, whether a broadcast of `other` can reach `robot`."""
        pairs = physics.radio_pairs
        return (pairs.distance <= self._range) & ~self.link.severed(pairs.other, pairs.robot, physics.poses)

    def send(self, tick: int, payloads: dict[int, bytes], physics: Physics) -> None:
        if payloads:
            self._broadcast(tick, payloads, physics)
        else:
            self.link.lost = None
        if self.channel:
            self.collisions = []
            for copies, deaf in self.channel.advance(tick):
                self._post(tick, [copy for copy in copies if copy[0] not in deaf])
                for receiver, message, *_, row in copies:
                    if receiver in deaf:
                        self.collisions.append((message.sender, receiver))
                        self.link.collided += 1
                        if row:
                            row.fate, row.fault = "collided", None

    def receive(self, tick: int, lifecycle: Lifecycle) -> Mapping[int, list[Heard]]:
        inboxes: dict[int, list[Heard]] = self._inboxes.pop(tick, {})
        for robot in inboxes.keys() - lifecycle.running.keys():
            self.link.dropped += len(inboxes.pop(robot))
        self.link.delivered += sum(map(len, inboxes.values()))
        for row, fate in self._journalled.pop(tick, ()):
            if row.receiver in inboxes:
                row.fate = fate
            else:
                row.fate, row.arrives = "dropped", None
                row.fault = lifecycle.unpowered.get(row.receiver, lifecycle.frozen.get(row.receiver))
        return inboxes

    def cut_power(self, robot: int, fault: int | None) -> None:
        """What a robot has queued for the channel is lost with its memory."""
        for copies in self.channel.clear(robot) if self.channel else ():
            self.link.dropped += len(copies)
            for *_, row in copies:
                if row:
                    row.fate, row.fault = "dropped", fault

    def _broadcast(self, tick: int, payloads: dict[int, bytes], physics: Physics) -> None:
        self.broadcasts += len(payloads)
        self.bytes += sum(map(len, payloads.values()))
        pairs, sending = physics.radio_pairs, np.zeros(len(physics.poses), np.bool_)
        sending[list(payloads)] = True
        source, target, rss, bearing = _propagate(pairs, sending, self._range, self._law, self._noise, tick)
        fate = self.link.carry(tick, source, target, physics.poses, lambda robot: len(payloads[robot]))
        senders, receivers = source.tolist(), target.tolist()
        fields = zip(senders, rss.tolist(), bearing.tolist(), map(payloads.__getitem__, senders), strict=True)
        heard: list[Heard] = list(map(tuple.__new__, repeat(Heard), fields))

        if fate is None and self.journal is None and self.channel is None:
            inboxes = self._inboxes.setdefault(tick + 1, defaultdict(list))
            for receiver, message in zip(receivers, heard, strict=True):
                inboxes[receiver].append(message)
            return
        if fate is None:
            fate = Fate(np.arange(len(heard)), np.zeros(len(heard)), {}, [])
        # A delay of 0.3 ticks costs a whole tick three times in ten.
        lag = fate.lag + random_streams.uniform(self._rounding, tick, source, target)[fate.message]
        copies = self._copies(tick, receivers, heard, fate, lag.astype(np.int64).tolist())
        if self.channel is None:
            return self._post(tick, copies)
        signals: dict[int, dict[int, float]] = {sender: {} for sender in payloads}
        for receiver, message in zip(receivers, heard, strict=True):
            signals[message.sender][receiver] = message.rss
        by_sender: dict[int, list[_Pending]] = {sender: [] for sender in payloads}
        for copy in copies:
            by_sender[copy[1].sender].append(copy)
        for sender, payload in payloads.items():
            self.channel.offer(tick, sender, len(payload), signals[sender], by_sender[sender])

    def _copies(
        self, tick: int, receivers: list[int], heard: list[Heard], fate: Fate, late: list[int]
    ) -> list[_Pending]:
        """Those that the link's faults let through."""
        for i, code in fate.damage.items():
            heard[i] = heard[i]._replace(payload=_damaged(heard[i].payload, code))
        passed = zip(fate.message.tolist(), late, strict=True)
        if self.journal is None:
            return [(receivers[i], heard[i], ticks, "delivered", None) for i, ticks in passed]
        copies: list[_Pending] = []
        rows: dict[int, list[Copy]] = {}
        for i, ticks in passed:
            outcome: _Fate = "duplicated" if i in rows else "corrupted" if i in fate.damage else "delivered"
            fault = (
                fate.blame(i, "delayed" if outcome == "delivered" else outcome) if ticks or i in fate.damage else None
            )
            row = Copy(tick, heard[i].sender, receivers[i], "in_flight", fault, None, heard[i].payload)
            rows.setdefault(i, []).append(row)
            copies.append((receivers[i], heard[i], ticks, outcome, row))
        for i, (sender, _, _, payload) in sorted(enumerate(heard), key=lambda item: item[1].sender):
            self.journal += rows.get(i) or [
                Copy(tick, sender, receivers[i], "dropped", fate.blame(i, "dropped"), None, payload)
            ]
        return copies

    def _post(self, tick: int, copies: list[_Pending]) -> None:
        for receiver, message, late, outcome, row in copies:
            arrives = tick + 1 + late
            if arrives not in self._inboxes:
                self._inboxes[arrives] = defaultdict(list)
            self._inboxes[arrives][receiver].append(message)
            if row:
                row.arrives = arrives
                self._journalled.setdefault(arrives, []).append((row, outcome))


def _propagate(
    pairs: Pairs, sending: Mask, limit: float, law: _Law, noise: int, tick: int
) -> tuple[Ints, Ints, Floats, Floats]:
    """Sender, receiver, RSS and direction of arrival of each copy of this tick's broadcasts, by receiver."""
    ends, signals = np.empty((3, len(pairs.robot)), np.int64), np.empty((2, len(pairs.robot)))
    count = _fill_copies(*pairs, sending, limit, *law, noise, tick, ends, signals)
    return ends[0, :count], ends[1, :count], signals[0, :count], signals[1, :count]


@in_place
def _fill_copies(
    robots: Ints,
    others: Ints,
    distances: Floats,
    bearings: Floats,
    sending: Mask,
    limit: float,
    rss_at_1m: float,
    exponent: float,
    shadowing: float,
    bearing_noise: float,
    noise: int,
    tick: int,
    ends: Ints,
    signals: Floats,
) -> int:
    """The rows of `ends` are the sender, the receiver and the pair; those of `signals`, the RSS and the bearing."""
    count = 0
    for pair in range(len(robots)):
        robot, other = robots[pair], others[pair]
        if sending[other] and distances[pair] <= limit:
            slot = count  # by sender: in order of range, the messages would reveal it
            while slot and robots[ends[2, slot - 1]] == robot and others[ends[2, slot - 1]] > other:
                ends[2, slot] = ends[2, slot - 1]
                slot -= 1
            ends[2, slot], count = pair, count + 1
    for i in range(count):
        pair = ends[2, i]
        ends[0, i], ends[1, i] = others[pair], robots[pair]
        shadow, scatter = random_streams.normal_pair(noise, tick, others[pair], robots[pair])
        signals[0, i] = rss_at_1m - 10.0 * exponent * np.log10(distances[pair]) + shadowing * shadow
        signals[1, i] = wrap(bearings[pair] + bearing_noise * scatter)
    return count


def _damaged(payload: bytes, code: int) -> bytes:
    changed = bytearray(payload or b"\0")
    changed[code // 255 % len(changed)] ^= 1 + code % 255
    return bytes(changed)
