from cmath import phase
from math import asin

from swarm import Command, Controller, Light, Observation


class Resilient(Controller):
    def step(self, observation: Observation) -> Command:
        r, h = observation.reading, self.hardware
        if r is None:
            return Command()
        s = next(r.stretches(), None)
        near = [p for p, _ in r.hulls_within(1.6 * h.diameter) if p.real > 0] + [
            p for p in r.shore_within(h.diameter) if p.real > 0
        ]
        if near:
            return Command(0.0, -1.0, True, Light.SEARCHING)
        if not s:
            return Command(h.max_speed, 0.1 * self.random.random(), True, Light.EXPLORING)
        a = min(phase(p) - asin(min(1, 0.002 / abs(p))) for p in s if abs(p) > 0.01 or p is s[-1])
        return Command(h.max_speed, 2 * a, True, Light.TRACKING, b"x" if self.random.random() < 0.2 else None)
