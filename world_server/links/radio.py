"""The radio medium: who hears a broadcast, how loud, from where and when."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import repeat
from typing import Literal

import numpy as np

from swarm.protocol import Heard
from world_server import random_streams
from world_server.jit import Floats, Ints, Mask, kernel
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
        pairs = physics.pairs
        return (pairs.distance <= self._range) & ~self.link.severed(pairs.other, pairs.robot, physics.poses)

    def send(self, tick: int, payloads: dict[int, bytes], physics: Physics) -> None:
        if payloads:
            self._broadcast(tick, payloads, physics)
        else:
            self.link.lost = None
        if self.channel:
            for copies, deaf in self.channel.advance(tick):
                self._post(tick, [copy for copy in copies if copy[0] not in deaf])
                for receiver, *_, row in copies:
                    if receiver in deaf:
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
        sending = np.zeros(len(physics.poses), np.bool_)
        sending[list(payloads)] = True
        source, target, rss, bearing = _propagate(physics.pairs, sending, self._range, self._law, self._noise, tick)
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


@kernel
def _propagate(
    pairs: Pairs, sending: Mask, limit: float, law: tuple[float, float, float, float], noise: int, tick: int
) -> tuple[Ints, Ints, Floats, Floats]:
    """Sender, receiver, RSS and direction of arrival of each copy of this tick's broadcasts."""
    rss_at_1m, exponent, shadowing, bearing_noise = law
    chosen, count = np.empty(len(pairs.robot), np.int64), 0
    for pair in range(len(pairs.robot)):
        robot, other = pairs.robot[pair], pairs.other[pair]
        if sending[other] and pairs.distance[pair] <= limit:
            slot = count  # by sender: in order of range, the messages would reveal it
            while slot and pairs.robot[chosen[slot - 1]] == robot and pairs.other[chosen[slot - 1]] > other:
                chosen[slot] = chosen[slot - 1]
                slot -= 1
            chosen[slot], count = pair, count + 1
    source, target = np.empty(count, np.int64), np.empty(count, np.int64)
    rss, bearing = np.empty(count), np.empty(count)
    for i in range(count):
        source[i], target[i] = pairs.other[chosen[i]], pairs.robot[chosen[i]]
        shadow, scatter = random_streams.normal_pair(noise, tick, source[i], target[i])
        rss[i] = rss_at_1m - 10.0 * exponent * np.log10(pairs.distance[chosen[i]]) + shadowing * shadow
        bearing[i] = wrap(pairs.bearing[chosen[i]] + bearing_noise * scatter)
    return source, target, rss, bearing


def _damaged(payload: bytes, code: int) -> bytes:
    changed = bytearray(payload or b"\0")
    changed[code // 255 % len(changed)] ^= 1 + code % 255
    return bytes(changed)
