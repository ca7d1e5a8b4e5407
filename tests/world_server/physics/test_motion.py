from itertools import combinations
from math import cos, dist, pi, sin

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from worlds import AHEAD, DIAMETER, SPEED, STRIDE, TICK, events, make, step

from swarm import Command
from world_server.physics.neighbours import pairs_within


@pytest.mark.parametrize(("u", "w"), [(0.01, 0.5), (0.004, -1.5), (-0.01, 0.3)])
def test_a_steady_command_follows_the_circle_of_the_unicycle(u, w):
    world = make([[0, 0, 0]])
    step(world, Command(u, w), 40)
    angle = w * 40 * TICK
    x, y, theta = world.poses[0]
    assert (x, y) == approx((u / w * sin(angle), u / w * (1 - cos(angle))), abs=1e-12)
    assert (cos(theta), sin(theta)) == approx((cos(angle), sin(angle)))
    assert abs(theta) <= pi


@pytest.mark.parametrize("sign", [1, -1])
def test_speed_and_turn_rate_are_clamped_each_on_its_own(sign):
    world = make([[0, 0, 0], [1, 0, 0], [0, 1, 0]])
    step(world, {0: Command(sign * 1e308), 1: Command(0.0, sign * 1e308), 2: Command(sign * 0.004, 1e308)})
    assert world.poses[0] == approx([sign * STRIDE, 0, 0])
    assert world.poses[1] == approx([1, 0, sign * 2.0 * TICK])
    assert world.metrics.distance[2] == approx(0.004 * TICK)


def test_a_narrow_view_lowers_the_turn_rate_so_that_nothing_slips_past():
    world = make([[0, 0, 0]], robots={"field_of_view": 0.1})
    step(world, Command(0.0, 9.0))
    assert world.poses[0, 2] == approx(2 * 0.1)


def test_acceleration_limits_starting_and_reversing():
    world, speeds = make([[0, 0, 0]], robots={"max_acceleration": 0.02}), []
    for command in [AHEAD] * 4 + [Command(-SPEED)] * 6:
        before = world.poses[0, 0]
        step(world, command)
        speeds.append((world.poses[0, 0] - before) / TICK * 1000)
    assert speeds == approx([4, 8, 10, 10, 6, 2, -2, -6, -10, -10])


def test_hulls_that_meet_head_on_stop_where_they_touch():
    world = make([[-0.0205, 0, 0], [0.0205, 0, pi]])
    step(world, AHEAD, 10)
    assert world.poses[:, 0] == approx([-DIAMETER / 2, DIAMETER / 2])
    assert world.metrics.distance == approx([0.0055, 0.0055])
    assert [(event["tick"], event["robots"]) for event in events(world, "contact")] == [(3, [0, 1])]


def test_a_contact_counts_once_until_the_hulls_part():
    world = make([[0, 0, 0], [0.035, 0, 0]])
    step(world, {0: AHEAD}, 20)
    step(world, {0: Command(0.0, 0.1)}, 2)
    step(world, {0: AHEAD}, 5)
    assert world.contacts == 1
    assert world.poses[1] == approx([0.035, 0, 0])
    step(world, {0: Command(-SPEED)}, 2)
    step(world, {0: AHEAD}, 5)
    assert world.contacts == 2


def test_a_hull_that_is_hit_from_behind_goes_on():
    world = make([[0, 0, 0], [0.0305, 0, 0]])
    step(world, {0: AHEAD, 1: Command(SPEED / 2)})
    assert world.poses[:, 0] == approx([0.001, 0.0315])
    assert world.contacts == 1


def test_a_near_miss_is_no_contact_and_a_fast_hull_cannot_jump_another():
    world = make([[-0.1, 0, 0], [0, 0.0301, 0], [-0.1, 1, 0], [0, 1, 0]], robots={"max_speed": 1.0})
    step(world, {0: Command(1.0), 2: Command(1.0)})
    assert world.poses[[0, 2], 0] == approx([0.1, -DIAMETER])
    assert [event["robots"] for event in events(world, "contact")] == [[2, 3]]


@pytest.mark.parametrize("heading", [0, pi / 2, pi, -pi / 2, 0.3])
def test_a_hull_stops_at_the_shore_and_can_back_off(heading):
    world = make([[0, 0, heading]], arena={"size": [0.1, 0.1]})
    step(world, AHEAD, 30)
    assert np.abs(world.poses[0, :2]).max() == approx(0.05 - DIAMETER / 2)
    ashore = world.poses[0, :2]
    step(world, Command(-SPEED))
    assert dist(world.poses[0, :2], ashore) == approx(STRIDE)
    assert world.contacts == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_crowd_never_overlaps_or_leaves_the_arena(seed):
    random = np.random.default_rng(seed)
    poses = [[x * 0.04, y * 0.04, random.uniform(-pi, pi)] for x in range(-2, 3) for y in range(-2, 3)]
    world = make(poses, robots={"max_speed": 0.05}, arena={"size": [0.2, 0.2]})
    for _ in range(150):
        before = world.poses
        step(world, {i: Command(random.uniform(-0.03, 0.08), random.normal(0, 2)) for i in range(25)})
        assert min(dist(a, b) for a, b in combinations(world.poses[:, :2].tolist(), 2)) >= DIAMETER - 1e-9
        assert np.abs(world.poses[:, :2]).max() <= 0.1 - DIAMETER / 2 + 1e-12
        assert np.hypot(*(world.poses - before)[:, :2].T).max() <= 0.05 * TICK + 1e-12
    assert world.contacts > 25


@given(st.integers(0, 999), st.integers(1, 60), st.sampled_from([0.01, 0.3, 5.0]), st.sampled_from([0.0, 1.0, 500.0]))
def test_the_neighbour_search_agrees_with_brute_force(seed, count, radius, height):
    poses = np.random.default_rng(seed).uniform(-1, 1, (count, 3)) * [1, height, pi]
    places = (poses[:, 0] + 1j * poses[:, 1]).tolist()
    apart = [(i, abs(b - a), j) for i, a in enumerate(places) for j, b in enumerate(places) if i != j]
    expected = sorted(row for row in apart if row[1] <= radius)
    pairs = pairs_within(poses, radius)
    assert list(zip(pairs.robot, pairs.other, strict=True)) == [(i, j) for i, _, j in expected]
    offsets = pairs.distance * np.exp(1j * (pairs.bearing + poses[pairs.robot, 2]))
    assert np.allclose(offsets, [places[j] - places[i] for i, _, j in expected], rtol=0, atol=1e-9)
