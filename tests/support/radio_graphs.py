"""Routers that stand still and talk over a bare radio, with no world. Thousands of ticks cost little."""

from cmath import phase
from math import log10
from random import Random

from swarm import Heard, Observation
from swarm.control.dead_reckoning import DeadReckoning
from swarm.rendezvous.router import Router
from swarm.strategies.paper import Paper
from world_server.scenario.schema import Scenario


class StillTeam:
    """`places` are complex. Robots in `offers` see oil; those in `silent` have crashed; `forged` ones say just that."""

    def __init__(self, places, offers, *, loss=0.0, shadowing=0.0, max_payload=256, seed=0):
        self.places, self.offers, self.loss, self.shadowing = places, dict(offers), loss, shadowing
        self.hardware = hardware = Scenario().hardware()._replace(max_payload=max_payload)
        self.silent, self.forged, self.tick, self.longest = set(), {}, 0, 0
        self._random, self._reckoning = Random(seed), DeadReckoning(hardware, Paper.Params())
        self.routers = [Router(i, hardware, self._reckoning, self._random, Paper.Params()) for i in range(len(places))]
        self._inboxes = [[] for _ in places]
        self._links = [
            [(j, a - b) for j, b in enumerate(places) if 0 < abs(a - b) <= hardware.radio_range] for a in places
        ]

    def step(self, ticks=1):
        for _ in range(ticks):
            self._reckoning.update(Observation(self.tick * self.hardware.tick, None, False, ()))
            inboxes, self._inboxes = self._inboxes, [[] for _ in self.places]
            for robot, router in enumerate(self.routers):
                if robot in self.forged:
                    self._send(robot, self.forged[robot](self.tick))
                elif robot not in self.silent:
                    router.hear(inboxes[robot])
                    if robot not in self.offers:
                        router.route()
                    self._send(robot, router.speak(self.offers.get(robot)))
            self.tick += 1

    def _send(self, sender, payload):
        if payload is None:
            return
        self.longest = max(self.longest, len(payload))
        for receiver, offset in self._links[sender]:
            if self._random.random() >= self.loss:
                rss = self.hardware.rss_at_1m - 20.0 * log10(abs(offset)) + self._random.gauss(0.0, self.shadowing)
                self._inboxes[receiver].append(Heard(sender, rss, phase(offset), payload))

    def leaders(self):
        """Of the robots that seek oil."""
        seeking = set(range(len(self.places))) - self.silent - self.offers.keys() - self.forged.keys()
        return {robot: self.routers[robot].leader for robot in sorted(seeking)}

    def ticks_until(self, leader, limit):
        """Until all of them have this leader; `limit` if they never do."""
        for waited in range(limit):
            if set(self.leaders().values()) == {leader}:
                return waited
            self.step()
        return limit
