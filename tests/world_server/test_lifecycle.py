"""A robot's life, and its clock."""

import pytest
from pytest import approx
from still import line, stepping
from worlds import AHEAD, STRIDE, make, step

from swarm.protocol import Answer, Failure


def test_a_robot_that_restart_brings_out_of_a_crash_drives_at_once():
    world = make([[0, 0, 0]], faults=["crash", "restart start=0.6"])
    step(world, AHEAD, 4)
    assert world.poses[0, 0] == approx(STRIDE)


def test_a_late_reply_of_a_frozen_robot_gives_its_beliefs_and_moves_nothing():
    world = make([[0, 0, 0]], faults=["freeze start=0.2"])
    world.step()
    world.submit(0, Answer(0, AHEAD, {"term": 1}))
    world.step()
    assert (world.beliefs.held[0], world.poses[0, 0]) == ({"term": 1}, 0)


def test_a_robot_goes_through_every_state():
    world = make([[0, 0, 0]], faults=["late_start end=0.2", "freeze end=0.4", "freeze start=0.6 end=0.8"])
    actions = {
        4: lambda: world.submit(0, Failure(4, "")),
        6: lambda: world.disconnect(0, ""),
        7: lambda: world.connect(0),
    }
    states = []
    for tick in range(9):
        states.append(world.lifecycle.states[0])
        actions.get(tick, lambda: None)()
        step(world)
    assert states == ["off", "booting", "running", "frozen", "running", "failed", "failed", "away", "running"]


@pytest.mark.parametrize(
    ("faults", "times"),
    [
        (["clock jump=5 start=0.4"], [0, 0.2, 5.4, 5.6, 5.8, 6.0]),
        (["clock jump=-1 start=0.4 end=0.6"], [0, 0.2, -0.6, -0.4, -0.2, 0]),
        (["clock drift=50% start=0.2 end=0.6"], [0, 0.2, 0.5, 0.8, 1.0, 1.2]),
        (["clock jump=5 drift=1 start=0.2", "restart start=0.6"], [0, 5.2, 5.6, 0, 0.4, 0.8]),
    ],
)
def test_a_clock_jumps_and_drifts_and_its_readings_stay_fresh(faults, times):
    seen = []
    line(stepping(lambda _, observation: seen.append(observation)), faults, count=1, ticks=6).run()
    assert [observation.time for observation in seen] == approx(times)
    assert all(observation.fresh and observation.reading.time == observation.time for observation in seen)
