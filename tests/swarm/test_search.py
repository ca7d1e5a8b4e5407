"""How searchers share the water."""

from cmath import phase, rect
from math import pi, tau
from types import SimpleNamespace

import numpy as np
from worlds import disc

from swarm.control.coverage import CoverageMap
from swarm_lab import Simulation


def test_followers_whose_leader_dies_do_not_search_as_one_robot():
    def width(**params):
        poses = [[0.6, 0, 0], *([0.35, 0.06 * row, 0] for row in (-1, 0, 1))]
        settings = {"robots": {"poses": poses}, "spills": [disc(0.72, 0, 0.002), disc(-1.3, 1.3, 0.05)]}
        simulation = Simulation("case2", settings=settings | {"params": params}, faults=["crash robots=[0] start=6"])
        simulation.step(350)
        return np.ptp(simulation.state.poses[1:, 1])

    assert width() > 2 * 0.26 > width(spread_angle=0.0)


def test_a_robot_that_has_left_a_crew_turns_towards_water_far_from_it():
    def course(leaving_crew):
        reckoning = SimpleNamespace(travel=0.0, heading=0.0)
        coverage = CoverageMap(reckoning, 1.0)
        coverage.clear(leaving_crew)
        for _ in range(40):
            reckoning.travel += 0.1
            coverage.advance()
        coverage.note_shore(0.0)
        return abs(phase(rect(1.0, coverage.best(pi / 2 + tau * i / 64 for i in range(1, 32)))))

    assert course(leaving_crew=True) < course(leaving_crew=False)
