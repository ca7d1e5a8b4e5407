"""The radio medium: who hears a broadcast, how loud, from where and when."""

from collections import defaultdict
from collections.abc import Container

import numpy as np

from world_server import streams
from world_server.compiled import Floats
from world_server.link import Link
from world_server.neighbours import Pairs
from world_server.scenario.model import Scenario
from world_server.sensors import wrap

WireHeard = tuple[int, float, float, bytes]


class Radio:
    """A message takes one tick plus its delay. A broadcast counts once for each robot in range."""

    def __init__(self, scenario: Scenario) -> None:
        self.link = Link("radio", scenario.tick)
        self.broadcasts = self.bytes = 0
        self._range, self._settings = scenario.robots.radio_range, scenario.radio
        self._noise, self._rounding = (
            streams.key(scenario.seed, "radio"),
            streams.key(scenario.seed, "rounding"),
        )
        self._on_air: defaultdict[int, list[tuple[int, WireHeard]]] = defaultdict(list)

    def send(self, tick: int, payloads: dict[int, bytes], pairs: Pairs, poses: Floats) -> None:
        if not payloads:
            self.link.lost = None
            return
        self.broadcasts += len(payloads)
        self.bytes += sum(map(len, payloads.values()))
        sending = np.zeros(len(poses), np.bool_)
        sending[list(payloads)] = True
        near = pairs.where(sending[pairs.other] & (pairs.distance <= self._range))
        near = near.where(np.lexsort((near.other, near.robot)))  # in order of range, they would reveal it
        fate = self.link.carry(tick, near.other, near.robot, poses, lambda robot: len(payloads[robot]))

        settings = self._settings
        shadow, scatter = streams.normal_pair(self._noise, tick, near.other, near.robot)
        loss = 10.0 * settings.path_loss_exponent * np.log10(near.distance)
        rss = (settings.rss_at_1m - loss + settings.shadowing * shadow).tolist()
        bearing = wrap(near.bearing + settings.bearing_noise * scatter).tolist()
        # A delay of 0.3 ticks costs a whole tick three times in ten.
        rounding = streams.uniform(self._rounding, tick, near.other, near.robot).tolist()
        senders, receivers = near.other.tolist(), near.robot.tolist()
        for i, lag, damage in zip(*fate, strict=True):
            payload = _damaged(payloads[senders[i]], damage) if damage else payloads[senders[i]]
            heard = senders[i], rss[i], bearing[i], payload
            self._on_air[tick + 1 + int(lag + rounding[i])].append((receivers[i], heard))

    def receive(self, tick: int, listening: Container[int]) -> dict[int, list[WireHeard]]:
        inboxes: defaultdict[int, list[WireHeard]] = defaultdict(list)
        due = self._on_air.pop(tick, ())
        for robot, heard in due:
            if robot in listening:
                inboxes[robot].append(heard)
        delivered = sum(map(len, inboxes.values()))
        self.link.delivered += delivered
        self.link.dropped += len(due) - delivered
        return inboxes


def _damaged(payload: bytes, code: int) -> bytes:
    changed = bytearray(payload or b"\0")
    changed[code // 255 % len(changed)] ^= 1 + code % 255
    return bytes(changed)
