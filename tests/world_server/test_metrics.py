"""Each of the paper's metrics, worked out by hand."""

from math import hypot, pi

from pytest import approx
from worlds import AHEAD, REACH, SKIM, SPEED, STRIDE, box, disc, make, step

from swarm import Command

STRIP = box(0, 0, 0.0201, REACH)  # one arm wide: ten strides leave half a per cent of it


def test_area_and_perimeter_count_holes():
    frame = box(0, 0, 1, 0.5, holes=[[[0.1, 0.1], [0.3, 0.1], [0.3, 0.2], [0.1, 0.2]]])
    spills = make([[-0.1, 0, 0]], [frame, disc(-1, -1, 0.37)]).spills
    assert spills.area == approx([0.5 - 0.02, pi * 0.37**2], rel=2e-4)
    assert spills.perimeter == approx([3 + 0.6, 2 * pi * 0.37], rel=1e-4)


def test_lyapunov_sums_over_ordered_pairs_or_is_one_robots_distance_from_the_centroid():
    poses = [[-1, 0.6, 0], [-0.7, 0.6, 0], [-1, 0.2, 0], [0.8, 0.7, 0]]
    triangle = {"shape": "polygon", "points": [[1, 1], [1.3, 1], [1, 1.3]]}
    world = make(poses, [disc(-1, 1, 0.2), triangle, disc(1, -1, 0.1)])
    assert world.metrics.lyapunov == approx([2 * (0.3 + 0.4 + 0.5), hypot(0.3, 0.4), 0])
    assert [spill["robots"] for spill in world.metrics.summary()["spills"]] == [3, 1, 0]


def test_k_stop_is_the_first_tick_at_one_per_cent_and_the_runs_is_the_last_spills():
    world = make([[0, 0, 0], [0, -1, 0]], [STRIP, box(0.01, -1, 0.0301, -1 + REACH)], until="clean")
    step(world, SKIM, 10)
    summary = world.metrics.summary()
    assert (world.done, summary["cleaned"], summary["k_stop"]) == (False, False, None)
    assert [spill["k_stop"] for spill in summary["spills"]] == [10, None]
    assert [spill["completeness"] for spill in summary["spills"]] == approx([100 * 20 / 20.1, 100 * 10 / 20.1])
    step(world, SKIM, 5)
    assert (world.done, world.frames, world.metrics.summary()["k_stop"]) == (True, {}, 15)


def test_a_run_can_go_on_past_k_stop():
    world = make([[0, 0, 0]], [STRIP], max_ticks=12)
    step(world, SKIM, 11)
    assert not world.done
    step(world, SKIM)
    (spill,) = world.metrics.summary()["spills"]
    assert (world.done, spill["k_stop"], spill["completeness"]) == (True, 10, 100)


def test_distance_is_path_length_and_goes_to_the_spill_that_the_robot_worked_on():
    world = make([[-0.02, 0, 0], [-0.3, 0, 0]], [box(-0.1, -0.1, -0.03, -0.01), box(0, 0, 1, 0.5)])
    assert world.metrics.summary()["allocation"] == [0, 0]
    step(world, {0: SKIM, 1: Command(-SPEED / 2, 1.0)}, 30)
    summary = world.metrics.summary()
    assert summary["allocation"] == [1, 0]
    assert [spill["distance"] for spill in summary["spills"]] == approx([15 * STRIDE, 30 * STRIDE])
    assert summary["distance"] == approx(45 * STRIDE)


def test_the_trees_are_what_the_robots_first_believed():
    world = make([[i / 10, 0, 0] for i in range(5)])
    step(world, {0: Command(leader=0), 1: Command(leader=0, parent=0), 3: Command(leader=3)})
    step(world, {1: Command(leader=3, parent=3), 2: Command(leader=0, parent=1)})
    assert world.beliefs.trees() == {
        "points": [0, 3],
        "edges": [{"robot": 1, "parent": 0, "leader": 0}, {"robot": 2, "parent": 1, "leader": 0}],
        "depth": 2,
    }


def test_robots_that_each_take_the_other_for_their_parent_have_a_depth_all_the_same():
    world = make([[0, 0, 0], [0.1, 0, 0]])
    step(world, {0: Command(leader=9, parent=1), 1: Command(leader=9, parent=0)})
    assert world.beliefs.trees()["depth"] == 1


def test_the_digest_covers_every_tick_and_both_poses_and_areas():
    def digest(*commands):
        world = make([[0, 0, 0]], [STRIP])
        for command in commands:
            step(world, command)
        return world.metrics.summary()["digest"]

    rest = Command()
    assert digest(AHEAD, rest) == digest(AHEAD, rest)
    assert len({digest(AHEAD, rest), digest(rest, AHEAD), digest(SKIM, rest)}) == 3
