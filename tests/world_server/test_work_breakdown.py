"""The breakdown of robot-ticks."""

import numpy as np
import pytest

from world_server.work_breakdown import WorkBreakdown


def test_every_robot_tick_is_counted_once():
    work = WorkBreakdown(robots=2, capacity=2.0)
    work.add(3, np.array([[0, 0, 1.0], [0, 1, 1.0], [1, 0, 1e-12]]))  # robot 0 cuts two spills; robot 1 only rounding
    work.add(4, np.array([[0, 0, 1.0]]))
    work.add(8, np.array([[0, 0, 1.5]]))
    shares = {"before_first_oil": 12, "taking_oil": 3, "between_work": 3, "after_last_oil": 2}
    assert work.shares(10) == pytest.approx({name: ticks / 20 for name, ticks in shares.items()} | {"arm_fill": 0.75})


def test_a_run_in_which_nothing_is_taken_is_all_before_the_first_oil():
    work = WorkBreakdown(robots=3, capacity=1.0)
    assert work.shares(0) is None
    assert work.shares(5)["before_first_oil"] == 1.0
    assert work.shares(5)["arm_fill"] == 0.0
