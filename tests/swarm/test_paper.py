"""The `paper` strategy with the long vision of Case 1, and what it shows to a debugger."""

import pytest
from worlds import disc

from swarm_lab import Simulation


def _alone(pose, spills, **settings):
    return Simulation(
        "case1", strategy="paper", settings={"robots.poses": [pose], "robots.count": 1, "spills": spills} | settings
    )


def test_it_waits_for_trees_only_where_one_could_form():
    for vision, state in ((1.0, "approach"), (0.13, "wait")):
        simulation = Simulation(
            "case1",
            strategy="paper",
            settings={"robots": {"poses": [[0.3, 0, 3.14]], "vision_range": vision}, "spills": [disc(0, 0, 0.2)]},
        )
        simulation.step(5)
        assert simulation.state.beliefs[0]["state"] == state


def test_it_goes_to_the_nearest_spill_though_it_faces_another():
    simulation = _alone([0.0, 0.0, 0.0], [disc(0.8, 0, 0.2), disc(-0.5, 0, 0.2)])
    simulation.step(80)
    assert simulation.state.poses[0, 0] < -0.05


def test_it_tracks_a_ring_whose_seam_lies_just_ahead_and_stays_to_the_end():
    spills = [disc(0.75, -0.75, 0.1), disc(0.0, -0.75, 0.2)]
    simulation = _alone([0.7949819, -0.8644615, 2.4282425], spills, max_ticks=500)
    assert simulation.run().summary["spills"][0]["k_stop"] is not None


def test_a_follower_publishes_the_cost_of_its_path():
    simulation = Simulation("rendezvous", strategy="paper", settings={"radio.shadowing": 0.0})
    simulation.step(40)
    state = simulation.state
    assert state.beliefs[2]["path_cost"] == pytest.approx(state.graph[2][0]["distance"], abs=0.001)
    assert state.beliefs[0]["path_cost"] is None


def test_a_parameter_changes_the_run():
    runs = [
        _alone([0.25, 0, 3.14], [disc(0, 0, 0.2)], max_ticks=60, params=given) for given in ({}, {"dead_zone": 0.5})
    ]
    assert len({simulation.run().summary["digest"] for simulation in runs}) == 2
