"""The robots that one robot hears: how far away each is, in which direction, and what it last reported."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, log

from swarm.control.dead_reckoning import DeadReckoning
from swarm.control.gains import Gains, gain
from swarm.protocol import Hardware, Heard
from swarm.rendezvous.messages import COUNTER, Report, decode

_OVERTAKEN = 8  # reports by which one may arrive late; a counter further behind is that of a restarted robot
_LONGEST_GAP = 32  # reports missed in a row that still count as loss
_MEMORY = 40  # reports over which loss and noise are averaged
_WEAKEST = -1000.0  # dBm; it keeps the path-loss law from overflowing


@dataclass(frozen=True)
class LinkGains(Gains):
    link_life: float = gain(4.5, "broadcast periods of silence that end a link, when no report is lost")
    longest_link_life: float = gain(30.0, "broadcast periods of silence that end a link, however many are lost")
    false_timeout: float = gain(1e-5, "chance that loss alone ends a link, for each report", most=1.0)
    distance_weight: float = gain(0.35, "share of a link's length that the newest signal strength decides", most=1.0)


@dataclass(slots=True)
class Neighbour:
    distance: float
    heading: float  # dead-reckoned direction of arrival
    heard: float
    report: Report

    @property
    def parent(self) -> int | None:
        return self.report.path[0] if self.report.path else None


class Neighbours(dict[int, Neighbour]):
    """By id. A link outlasts a longer silence the more reports the robot finds missing."""

    def __init__(self, hardware: Hardware, reckoning: DeadReckoning, gains: LinkGains, period: float) -> None:
        self._hardware, self._reckoning, self._gains, self._period = hardware, reckoning, gains, period
        self.life = gains.link_life * period
        self.noise = 0.0  # the mean error of a measured distance, as a share of it
        self.asked = -inf  # when a robot that sees no oil was last heard
        self._missed = 0.0  # the mean number of reports lost between two that arrive
        self._samples = 0
        self._next_expiry = inf

    def hear(self, radio: Sequence[Heard]) -> bool:
        """Take in a tick's messages. Returns whether a link or a path came, went or changed its robots."""
        hardware, reckoning, changed = self._hardware, self._reckoning, False
        now, facing = reckoning.now, None
        for sender, rss, bearing, payload in radio:
            if (report := decode(payload)) is None:
                continue
            if facing is None:
                facing = reckoning.at(now - hardware.tick - reckoning.lag)[0]
            distance = min(hardware.distance_from_rss(max(rss, _WEAKEST)), hardware.radio_range)
            if (known := self.get(sender)) is None:
                self[sender], changed = Neighbour(distance, facing + bearing, now, report), True
                self._next_expiry = min(self._next_expiry, now + self._gains.link_life * self._period)
            elif (known.report.counter - report.counter) % COUNTER > _OVERTAKEN:
                old = known.report
                changed |= report.path != old.path or (report.offer is None) != (old.offer is None)
                self._learn((report.counter - old.counter) % COUNTER, distance, known.distance)
                known.distance += (distance - known.distance) * self._gains.distance_weight
                known.heading, known.heard, known.report = facing + bearing, now, report
            if report.path or report.offer is None:
                self.asked = now
        return (now > self._next_expiry and self._expire()) or changed

    def _learn(self, gap: int, measured: float, expected: float) -> None:
        if gap <= _LONGEST_GAP and expected:
            self._samples = min(self._samples + 1, _MEMORY)
            self._missed += (gap - 1 - self._missed) / self._samples
            self.noise += (min(abs(measured / expected - 1.0), 1.0) - self.noise) / self._samples

    def _expire(self) -> bool:
        gains, now = self._gains, self._reckoning.now
        loss = self._missed / (1.0 + self._missed)
        needed = log(gains.false_timeout) / log(loss) if loss > 0.0 else 0.0
        self.life = max(gains.link_life, min(needed, gains.longest_link_life)) * self._period
        silent = [robot for robot, known in self.items() if now - known.heard > self.life]
        for robot in silent:
            del self[robot]
        self._next_expiry = min([known.heard for known in self.values()], default=inf) + self.life
        return bool(silent)
