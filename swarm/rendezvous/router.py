"""Leader selection (equ:opt_rend), from one robot's side.

A robot that sees no oil runs Dijkstra on the links that it measures and those that its neighbours report, and
broadcasts the links of the path that it chose. Every part of a shortest path is a shortest path, so this is all that
its neighbours need, and it holds a robot to one small payload a period in a team of any size. A robot that sees oil
relays nothing, and speaks only while it hears someone who does not.

A robot's own report outranks what others say of it, and a report counts only for paths through its sender. So a stale
path soon dies, and a forged one cannot displace a true one.
"""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from math import inf
from random import Random

from swarm.control.dead_reckoning import DeadReckoning
from swarm.control.gains import gain
from swarm.protocol import Hardware, Heard
from swarm.rendezvous.messages import COUNTER, LONGEST, STEPS, Report, encode
from swarm.rendezvous.neighbours import LinkGains, Neighbour, Neighbours

_JITTER = 0.8, 1.1  # periods between two reports, drawn evenly so that robots do not fall into step
_OIL = -1  # a node that every leader is linked to, by its offer


@dataclass(frozen=True)
class RouterGains(LinkGains):
    report_rate: float = gain(3.0, "broadcast periods in the time that it takes to drive a diameter")
    shortest_period: float = gain(4.0, "ticks")
    news_gap: float = gain(0.3, "broadcast periods after a report before a change of path is reported", least=0.0)
    idle_gap: float = gain(2.5, "broadcast periods between the calls of a robot that has no leader")
    idle_after: float = gain(12.0, "broadcast periods with no leader before those calls slow down", least=0.0)
    hysteresis: float = gain(2.0, "radio ranges that a new parent must save, for each unit of range noise", least=0.0)
    sudden_detour: float = gain(1.0, "radio ranges by which the path to one leader may lengthen at once")


class Router:
    def __init__(
        self, robot: int, hardware: Hardware, reckoning: DeadReckoning, random: Random, gains: RouterGains
    ) -> None:
        self._id, self._hardware, self._reckoning, self._random, self._gains = robot, hardware, reckoning, random, gains
        self.period = max(
            hardware.diameter / (gains.report_rate * hardware.max_speed), gains.shortest_period * hardware.tick
        )
        self.neighbours = Neighbours(hardware, reckoning, gains, self.period)
        self.path: list[int] = []  # from the parent to the leader; a long one leaves out robots in the middle
        self._lengths: tuple[int, ...] = ()  # of its links, and then the leader's offer
        self._unit = (hardware.radio_range or 1.0) / STEPS
        self._last_paths: dict[int, tuple[int, float]] = {}  # by leader: the length, and when it was chosen
        self._said = Report(0)
        self._sent = self._routed = -inf
        self._due = self._led = 0.0  # when the next report is due, and when one last led to oil

    @property
    def leader(self) -> int | None:
        return self.path[-1] if self.path else None

    @property
    def parent(self) -> int | None:
        return self.path[0] if self.path else None

    @property
    def cost(self) -> float:
        """The length of the path plus the leader's offer, in metres."""
        return sum(self._lengths) * self._unit if self.path else inf

    def children(self) -> list[Neighbour]:
        return [neighbour for neighbour in self.neighbours.values() if neighbour.parent == self._id]

    def hear(self, radio: Sequence[Heard]) -> None:
        if (radio or self.neighbours) and self.neighbours.hear(radio):
            self._routed = -inf
            if self.path and self.path[0] not in self.neighbours:
                self.path = []

    def route(self, distrusted: Container[int] = ()) -> bool:
        """Choose the leader with the least path length plus offer, by a path with no distrusted robot on it.

        It does so once a period, and when its own path is dropped or a neighbour's changes. Returns whether it found
        a path just now.
        """
        now = self._reckoning.now
        dropped = self._lengths and not self.path
        if now - self._routed < self.period and not dropped:
            return False
        path, self._lengths = self._dijkstra(distrusted)
        self.path, self._routed = list(path), now
        if path:
            self._last_paths[path[-1]] = sum(self._lengths[:-1]), now
        return bool(path)

    def _dijkstra(self, distrusted: Container[int]) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The nodes are the neighbours and the oil. An edge is a reported path, as far as the next node on it."""
        neighbours, parent = self.neighbours, self.parent
        # Without this, noise would swap two parents that are nearly as good at every report.
        reluctance = round(self._gains.hysteresis * neighbours.noise * STEPS)
        frontier: list[tuple[int, int, tuple[int, ...], tuple[int, ...]]] = []
        for robot, known in neighbours.items():
            if known.report.offer is not None and robot not in distrusted:
                length = self._steps(known.distance)
                frontier.append((length + (0 if robot == parent else reluctance), robot, (robot,), (length,)))
        heapify(frontier)
        settled = set()
        while frontier:
            cost, node, path, lengths = heappop(frontier)
            if node == _OIL:
                if self._held_down(path[-1], sum(lengths[:-1])):
                    continue
                return path, lengths
            _, offer, onward, links, _ = neighbours[node].report
            if node in settled or offer is None:
                continue
            settled.add(node)
            for end, robot in enumerate(onward, 1):
                if robot == self._id or robot in distrusted:
                    break
                if robot in neighbours:
                    heappush(frontier, (cost + sum(links[:end]), robot, path + onward[:end], lengths + links[:end]))
                    break
            else:
                heappush(frontier, (cost + sum(links) + offer, _OIL, path + onward, (*lengths, *links, offer)))
        return (), ()

    def _held_down(self, leader: int, length: int) -> bool:
        """A path that is suddenly much longer is most often the last one, come back by way of robots that have not yet
        heard of its end. If it is a true detour, it will still be there when they have."""
        last, chosen = self._last_paths.get(leader, (inf, -inf))
        allowed = last * (1.0 + self.neighbours.noise) + self._gains.sudden_detour * STEPS
        return length > allowed and self._reckoning.now - chosen < self.neighbours.life

    def adopt_grandparent(self, within: float) -> None:
        path, neighbours = self.path, self.neighbours
        if len(path) > 1 and neighbours[path[0]].distance < within and path[1] in neighbours:
            self.path, self._lengths = path[1:], (self._steps(neighbours[path[1]].distance), *self._lengths[2:])

    def speak(self, offer: float | None, seeking: bool = True, note: bytes = b"") -> bytes | None:
        """This tick's broadcast, if one is due. `offer` is in metres; a robot busy with oil is not `seeking`."""
        now, gains, said = self._reckoning.now, self._gains, self._said
        if offer is not None or not seeking:
            self.path = []
            wanted = now - self.neighbours.asked <= self.neighbours.life
            # Whatever it said before, it takes back once.
            if not (said.path or (wanted and (offer is not None or said.offer is not None))):
                return None
        path = tuple(self.path)
        leads_to_oil = offer is not None or bool(path)
        if now < self._due:
            same = _outline(path) == _outline(said.path) and leads_to_oil == (said.offer is not None)
            if same or now < self._sent + gains.news_gap * self.period:
                return None
        counter = (said.counter + 1) % COUNTER
        if path:
            self._said = Report(counter, self._lengths[-1], path, self._lengths[:-1], note)
        else:
            self._said = Report(counter, None if offer is None else self._steps(offer), note=note)
        if leads_to_oil:
            self._led = now
        idle = now - self._led > gains.idle_after * self.period
        self._sent = now
        self._due = now + self.period * self._random.uniform(*_JITTER) * (gains.idle_gap if idle else 1.0)
        return encode(self._said, self._hardware.max_payload)

    def _steps(self, distance: float) -> int:
        return round(min(distance / self._unit, LONGEST))


def _outline(path: tuple[int, ...]) -> tuple[int, ...]:
    """What must change in a path for it to be news. The middle of an abridged one changes with noise alone."""
    return len(path), *path[:2], *path[-1:]
