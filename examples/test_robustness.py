"""A user's own robustness suite: pytest examples/test_robustness.py"""

import pytest
from edge_follower import EdgeFollower

import swarm_lab


@pytest.mark.parametrize("seed", [1, 2])
def test_cleans_under_loss(seed):
    result = swarm_lab.run("quick", strategy=EdgeFollower, seed=seed, faults=["loss link=all rate=0.2"])
    assert result.cleaned
    assert result.contacts == 0


def test_the_survivors_finish_the_job():
    healthy = swarm_lab.run("quick", strategy=EdgeFollower)
    halved = swarm_lab.run(
        "quick",
        strategy=EdgeFollower,
        faults=["crash fraction=0.5 start=10"],
        settings={"max_ticks": 3000},
    )
    assert halved.passed, halved.failures
    assert halved.time_to_clean < 5 * healthy.time_to_clean
