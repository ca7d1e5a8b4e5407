"""The radio medium: who hears a broadcast, how loud, from where and when."""

from collections import defaultdict
from collections.abc import Container, Mapping

import numpy as np

from world_server import random_streams
from world_server.jit import Floats, Ints, Mask, kernel
from world_server.links.link import Link
from world_server.physics.neighbours import Pairs, wrap
from world_server.scenario.schema import Scenario

WireHeard = tuple[int, float, float, bytes]


class Radio:
    """A message takes one tick plus its delay. A broadcast counts once for each robot in range."""

    def __init__(self, scenario: Scenario) -> None:
        self.link = Link("radio", scenario.tick)
        self.broadcasts = self.bytes = 0
        radio, self._range = scenario.radio, scenario.robots.radio_range
        self._law = radio.rss_at_1m, radio.path_loss_exponent, radio.shadowing, radio.bearing_noise
        self._noise, self._rounding = (
            random_streams.key(scenario.seed, "radio"),
            random_streams.key(scenario.seed, "rounding"),
        )
        self._on_air: defaultdict[int, defaultdict[int, list[WireHeard]]] = defaultdict(lambda: defaultdict(list))

    def send(self, tick: int, payloads: dict[int, bytes], pairs: Pairs, poses: Floats) -> None:
        if not payloads:
            self.link.lost = None
            return
        self.broadcasts += len(payloads)
        self.bytes += sum(map(len, payloads.values()))
        sending = np.zeros(len(poses), np.bool_)
        sending[list(payloads)] = True
        source, target, rss, bearing = _propagate(pairs, sending, self._range, self._law, self._noise, tick)
        fate = self.link.carry(tick, source, target, poses, lambda robot: len(payloads[robot]))

        senders, receivers = source.tolist(), target.tolist()
        heard = list(zip(senders, rss.tolist(), bearing.tolist(), map(payloads.__getitem__, senders), strict=True))
        if fate is None:
            inboxes = self._on_air[tick + 1]
            for receiver, message in zip(receivers, heard, strict=True):
                inboxes[receiver].append(message)
            return
        for i, code in fate.damage.items():
            heard[i] = (*heard[i][:3], _damaged(heard[i][3], code))
        # A delay of 0.3 ticks costs a whole tick three times in ten.
        lag = fate.lag + random_streams.uniform(self._rounding, tick, source, target)[fate.message]
        for i, late in zip(fate.message.tolist(), lag.tolist(), strict=True):
            self._on_air[tick + 1 + int(late)][receivers[i]].append(heard[i])

    def receive(self, tick: int, listening: Container[int]) -> Mapping[int, list[WireHeard]]:
        inboxes: dict[int, list[WireHeard]] = self._on_air.pop(tick, {})
        for robot in [robot for robot in inboxes if robot not in listening]:
            self.link.dropped += len(inboxes.pop(robot))
        self.link.delivered += sum(map(len, inboxes.values()))
        return inboxes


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
