"""Link-state flooding and leader selection (equ:opt_rend), from one robot's side.

A robot that sees no oil broadcasts its own link state and relays that of the robots on its path to its leader.
Every part of a shortest path is a shortest path, so this is enough for each neighbour's Dijkstra to be exact, and
it holds a robot to one bounded payload a period in a team of any size. A robot that sees oil relays nothing, and
speaks only while it hears someone who does not.
"""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from math import cos, inf
from random import Random

import networkx as nx

from swarm.control.dead_reckoning import DeadReckoning
from swarm.protocol import Hardware, Heard
from swarm.rendezvous import messages
from swarm.rendezvous.messages import LIFETIME, NOBODY, STEPS, LinkState

STATE_LIFE = 12.0  # periods
LINK_LIFE = 4.5
_QUIET = 2.5  # periods between the calls of a robot that has no leader
_MAX_LINKS = 8
_OIL = -1  # a node that every robot with an offer is linked to


@dataclass(slots=True)
class Neighbour:
    distance: float
    heading: float  # dead-reckoned direction of arrival
    heard: float
    parent: int


class Router:
    def __init__(self, robot: int, hardware: Hardware, reckoning: DeadReckoning, random: Random) -> None:
        self._id, self._hardware, self._reckoning, self._random = robot, hardware, reckoning, random
        self.period = max(hardware.diameter / (3.0 * hardware.max_speed), 4.0 * hardware.tick)
        self.neighbours: dict[int, Neighbour] = {}
        self.path: list[int] = []  # from the parent to the leader
        self._unit = (hardware.radio_range or 1.0) / STEPS
        self._states: dict[int, tuple[LinkState, float]] = {}  # with when each expires
        self._sequence = 0
        self._sent = self._routed = self._asked = -inf
        self._due = 0.0
        self._offering = self._news = False

    @property
    def leader(self) -> int | None:
        return self.path[-1] if self.path else None

    @property
    def parent(self) -> int | None:
        return self.path[0] if self.path else None

    def children(self) -> list[Neighbour]:
        return [neighbour for neighbour in self.neighbours.values() if neighbour.parent == self._id]

    def queue(self) -> int:
        """How many neighbours are on their way to oil too, and ahead of this robot."""
        way = self.neighbours[self.path[0]].heading
        return sum(known.parent != NOBODY and cos(known.heading - way) > 0.0 for known in self.neighbours.values())

    def hear(self, radio: Sequence[Heard]) -> None:
        now, period = self._reckoning.now, self.period
        facing = self._reckoning.at(now - self._hardware.tick - self._reckoning.lag)[0] if radio else 0.0
        for sender, rss, bearing, payload in radio:
            states = messages.decode(payload)
            if not states or states[0].origin != sender:
                continue
            distance, known = self._hardware.distance_from_rss(max(rss, -1000.0)), self.neighbours.get(sender)
            if known:
                distance = (distance + known.distance) / 2.0  # shadowing averages out
            seeking = states[0].offer == NOBODY
            self.neighbours[sender] = Neighbour(distance, facing + bearing, now, states[0].parent)
            self._asked = now if seeking else self._asked
            self._news = True
            for state in states:
                held, expiry = self._states.get(state.origin, (state, -inf))
                # Expiry also lets in a robot that has restarted and counts from zero again.
                if expiry <= now or 0 < (state.sequence - held.sequence) & 0xFFFF < 0x8000:
                    self._states[state.origin] = state, now + state.life / LIFETIME * STATE_LIFE * period
        if not self.neighbours:
            return
        for robot in [robot for robot, known in self.neighbours.items() if now - known.heard > LINK_LIFE * period]:
            del self.neighbours[robot]
            self._news = True
            if robot == self.parent:
                self.path, self._routed = [], -inf

    def route(self, distrusted: Container[int] = ()) -> bool:
        """Choose the leader with the least path length plus offer, by Dijkstra on this robot's own graph.

        It does so on news, and with a leader at most once a period. Returns whether it found a path just now.
        """
        now, before = self._reckoning.now, self.path
        if not self._news or (before and now - self._routed < self.period):
            return False
        self._news, self._routed, self.path = False, now, []
        self._states = {robot: entry for robot, entry in self._states.items() if entry[1] > now and robot != self._id}
        edges = [
            (robot, _OIL, state.offer * self._unit)
            for robot, (state, _) in self._states.items()
            if state.offer != NOBODY and robot not in distrusted
        ]
        if not edges:
            return False
        edges += [(self._id, robot, known.distance) for robot, known in self.neighbours.items()]
        for robot, (state, _) in self._states.items():
            edges += [(robot, other, steps * self._unit) for other, steps in state.links if other in self._states]
        graph = nx.DiGraph()
        graph.add_node(self._id)
        graph.add_weighted_edges_from(edges)
        try:
            self.path = nx.dijkstra_path(graph, self._id, _OIL)[1:-1]
        except nx.NetworkXNoPath:
            return False
        if self.path[-1:] != before[-1:]:
            self._due = min(self._due, self._sent + self.period / 3.0)
        return True

    def adopt_grandparent(self, within: float) -> None:
        path, neighbours = self.path, self.neighbours
        if len(path) > 1 and neighbours[path[0]].distance < within and path[1] in neighbours:
            self.path = path[1:]

    def speak(self, offer: float | None, seeking: bool = True) -> bytes | None:
        """This tick's broadcast, if one is due. `offer` is in metres; a robot busy with oil is not `seeking`."""
        now, period, offering = self._reckoning.now, self.period, offer is not None
        if offering or not seeking:
            self.path = []
        if offering != self._offering:
            self._due = min(self._due, self._sent + period / 3.0)
        if now < self._due:
            return None
        asked = now - self._asked <= LINK_LIFE * period
        if not (asked and (offering or self._offering)) and (offering or not seeking):
            return None
        self._offering, self._sent, self._sequence = offering, now, (self._sequence + 1) & 0xFFFF
        quiet = not (offering or self.path) and now > STATE_LIFE * period
        self._due = now + period * self._random.uniform(0.8, 1.1) * (_QUIET if quiet else 1.0)
        return messages.encode(self._to_send(offer), self._hardware.max_payload)

    def _to_send(self, offer: float | None) -> list[LinkState]:
        if offer is not None:
            return [LinkState(self._id, self._sequence, LIFETIME, self._steps(offer), NOBODY, ())]
        parent = self.path[0] if self.path else NOBODY
        links = sorted(self.neighbours.items(), key=lambda link: (link[0] != parent, link[1].distance))[:_MAX_LINKS]
        own = tuple((robot, self._steps(known.distance)) for robot, known in links)
        states = [LinkState(self._id, self._sequence, LIFETIME, NOBODY, parent, own)]
        for robot in self.path:
            state, expiry = self._states[robot]
            # Each hop costs some life, so that stale state cannot circle for ever on a slow link.
            life = int(((expiry - self._reckoning.now) / self.period - 0.25) / STATE_LIFE * LIFETIME)
            states.append(state._replace(life=max(life, 0)))
        if messages.size(states) > self._hardware.max_payload:
            hops = [*self.path, NOBODY]
            states = [
                state._replace(links=tuple(link for link in state.links if link[0] == hop))
                for state, hop in zip(states, hops, strict=True)
            ]
        return states

    def _steps(self, distance: float) -> int:
        return round(min(distance / self._unit, NOBODY - 1))
