"""The rules that only `resilient` has, each in the smallest run that shows it."""

from dataclasses import fields
from math import inf

import numpy as np
import pytest
from worlds import box, disc

from swarm.control.allocation import PASSING
from swarm.control.sonar_check import HAIL
from swarm.parameters import make_params
from swarm.rendezvous.messages import Report, encode
from swarm.strategies.paper import Paper
from swarm.strategies.resilient import Resilient
from swarm_lab import Simulation

# Walls round a pool, with the only gap to the north.
BAY = [box(-0.35, -0.2, 0.35, -0.15), box(-0.35, -0.2, -0.3, 0.4), box(0.3, -0.2, 0.35, 0.4)]


def simulate(poses, spills, faults=(), robots=None, **settings):
    settings = {"robots": ({"poses": poses} if poses else {}) | (robots or {}), "spills": spills} | settings
    return Simulation("case2", settings=settings, faults=faults)


def activities(simulation, ticks, robot=0):
    seen = []
    for _ in range(ticks // 5):
        simulation.step(5)
        seen.append(simulation.state.beliefs[robot]["activity"])
    return seen


@pytest.mark.parametrize("strategy", [Paper, Resilient])
def test_every_gain_has_a_unit_and_refuses_a_senseless_value(strategy):
    for gain in fields(strategy.Params):
        assert gain.metadata["unit"]
        for value in (-10, inf) if gain.type is float else (-10,):
            with pytest.raises(ValueError, match=f"{gain.name} must be"):
                make_params(strategy, {gain.name: value})


def test_a_gain_changes_the_run():
    def pose(**params):
        simulation = simulate([[0, -0.4, 1.5]], [disc(0, 0, 0.3)], params=params)
        simulation.step(20)
        return simulation.state.poses.tolist()

    assert pose() == pose(approach_angle=Resilient.Params.approach_angle) != pose(approach_angle=0.9)


def test_payloads_are_put_in_words():
    assert Resilient.describe_payload(HAIL).startswith("hail")
    assert Resilient.describe_payload(encode(Report(1, 0, (7,), (2048,), PASSING), 64)) == (
        "leader 7, cost 1.00 radio ranges; not following it"
    )
    assert Resilient.describe_payload(b"anything else") is None


def test_a_sound_skimmer_is_never_taken_for_jammed():
    simulation = simulate(
        [[0, -0.35, 0]], [disc(0, 0, 0.3)], params={"skimmer_check_gap": 0.5, "skimmer_check_share": 1.0}
    )
    assert set(activities(simulation, 300)) == {"working"}


@pytest.mark.parametrize(("start", "radius"), [(-0.17, 0.12), (-0.08, 0.02)])
def test_a_robot_with_a_jammed_skimmer_calls_for_help_and_works_again_after_the_repair(start, radius):
    simulation = simulate([[0, start, 0]], [disc(0, 0, radius)], ["jammed_skimmer end=95"])
    assert activities(simulation, 470)[-1] == "calling"
    assert simulation.run().summary["passed"]


@pytest.mark.parametrize("radius", [0.002, 0.015])
def test_of_two_robots_whose_hulls_keep_their_arms_from_a_speck_one_gives_way(radius):
    simulation = simulate([[-0.08, 0, 0], [0.08, 0, 3.14]], [disc(0, 0, radius)], robots={"reach": 0.008})
    assert simulation.run().summary["passed"]


def test_a_lone_robot_does_not_turn_to_and_fro_between_two_specks():
    simulation = simulate([[0, 0, 0]], [disc(-0.064, -0.001, 0.005), disc(-0.112, 0.036, 0.002)], max_ticks=150)
    assert simulation.run().summary["passed"]


def test_a_team_leaves_its_dock_seaward_at_nearly_full_speed():
    simulation = simulate(None, [disc(1.3, 1.3, 0.05)], robots={"count": 16, "start": "dock"})
    start = simulation.state.poses[:, :2].copy()
    simulation.step(100)
    moved = simulation.state.poses[:, :2] - start
    assert moved[:, 1].min() > 0.05
    assert np.median(np.hypot(*moved.T)) > 0.75 * 100 * 0.002
    assert moved[:, 0].min() < -0.05 < 0.05 < moved[:, 0].max()


def test_a_follower_goes_round_land_to_its_leader():
    poses, wall = [[0, 0.1, 0], [0, -0.1, 0]], box(-0.2, -0.01, 0.2, 0.01)
    faults = ["jammed_skimmer robots=[0]", *(f"stuck_thruster robots=[0] side={side}" for side in ("left", "right"))]
    simulation = simulate(poses, [disc(0, 0.22, 0.04)], faults, islands=[wall], robots={"radio_range": 1.0})
    summary = simulation.run().summary
    assert summary["passed"], summary["failures"]
    assert summary["k_stop"] < 600


def test_a_robot_that_sweeps_beside_a_lee_shore_does_not_run_aground():
    land, water = [box(-1, -0.3, 1, 0)], {"current": [0, -0.004]}
    simulation = simulate([[0, 0.03, 0]], [box(-0.5, 0.06, 0.5, 0.4)], islands=land, water=water, max_ticks=400)
    assert simulation.run().summary["groundings"] == 0


@pytest.mark.slow
def test_oil_is_found_in_a_bay_that_opens_away_from_the_dock():
    robots, arena = {"count": 6, "start": "dock"}, {"size": [1.6, 1.6]}
    simulation = simulate(None, [disc(0, 0.05, 0.06)], robots=robots, arena=arena, islands=BAY, max_ticks=3000)
    summary = simulation.run().summary
    assert summary["passed"], summary["failures"]


@pytest.mark.slow
def test_relay_is_not_clean_without_the_radio_in_half_as_long_again_as_with_it():
    ticks = Simulation("relay").run().summary["k_stop"]
    mute = Simulation("relay", settings={"max_ticks": ticks * 3 // 2}, faults=["loss link=radio rate=1"])
    assert mute.run().summary["failures"] == ["not_clean"]
