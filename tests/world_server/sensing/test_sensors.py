from cmath import rect
from math import pi

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from worlds import AHEAD, QUIET_RADIO, box, disc, frame, make, reading, step

from swarm import Command, Light
from swarm.protocol import parse_welcome, unpack
from world_server.physics.oil.skimmer import Oil
from world_server.sensing.camera import Camera, look

seeds = st.integers(0, 10**6)


def pairs(points):
    return np.column_stack([points.real, points.imag])


def star(random, radius, corners=14):
    angles = (np.arange(corners) + random.uniform(0, 0.9, corners)) * 2 * pi / corners
    return radius * random.uniform(0.5, 1, corners) * np.exp(1j * angles)


def test_a_straight_edge_ahead_is_one_stretch_with_the_oil_on_its_left():
    seen = reading(make([[0, 0, pi / 2]], [box(-1, 0.05, 1, 0.5)]))
    assert np.array(seen.boundary) == approx(np.array([[(0.05, 0.12), (0.05, -0.12)]]))
    assert not seen.in_oil


def test_the_camera_does_not_see_behind_or_beyond_its_range():
    assert reading(make([[0, 0, pi]], [box(0.05, -1, 0.5, 1)])).boundary == []
    assert reading(make([[0, 0, 0]], [box(0.131, -1, 0.5, 1)])).boundary == []


def test_deep_in_oil_a_robot_sees_no_boundary_but_knows_that_it_floats_in_it():
    world = make([[-0.01, 0, 0]], [box(0, -0.5, 1, 0.5)])
    step(world, AHEAD, 100)
    assert (reading(world).in_oil, reading(world).boundary) == (True, [])


@given(seeds, st.sampled_from([0.3, 1.4, pi / 2, 2.5, pi]), st.sampled_from([0.4, 3.0]))
def test_the_camera_agrees_with_shapely(seed, angle, reach):
    random = np.random.default_rng(seed)
    outer, hole = star(random, 1.0), star(random, 0.4)[::-1]
    pose = random.uniform(-1, 1, 3) * [1, 1, pi]
    vertices = np.column_stack([pairs(np.concatenate([outer, hole])), np.zeros(28)])
    rings, boxes = Oil(vertices, np.array([0, 14, 28]), np.array([0, 2]), 28), np.array([[-1.0, -1.0], [1.0, 1.0]])
    camera = Camera(reach, angle, 1e-7, 1e-6)
    points, lengths, in_oil = look(pose[None], rings, boxes, None, camera, np.zeros((2, 4), np.int64))

    outer, hole = (pairs((ring - complex(*pose[:2])) * rect(1, -pose[2])) for ring in (outer, hole))
    oil, rim = shapely.Polygon(outer, [hole]), reach * np.exp(1j * np.linspace(-angle, angle, 2000))
    view = shapely.Polygon(pairs(np.append(rim, 0) if angle < pi else rim[:-1]))
    expected = oil.boundary & view
    stretches = np.split(points, lengths.cumsum())[:-1]
    assert sum(shapely.LineString(stretch).length for stretch in stretches) == approx(expected.length, abs=1e-3)
    assert in_oil[0] == oil.contains(shapely.Point(0, 0))
    ranges = [shapely.LineString(stretch).distance(shapely.Point(0, 0)) for stretch in stretches]
    assert ranges == approx(sorted(ranges))
    for stretch in stretches:
        assert shapely.dwithin(expected, shapely.points(stretch), 1e-3).all()
        line = stretch[:, 0] + 1j * stretch[:, 1]
        assert shapely.contains_xy(oil, pairs(line[:-1] + np.diff(line) * (0.5 + 1e-6j))).all()


def test_a_curve_is_drawn_to_a_hundredth_of_its_distance():
    (stretch,) = reading(make([[-0.25, 0, 0]], [disc(0, 0, 0.2)])).boundary
    drawn, circle = shapely.LineString(stretch), shapely.Point(0.25, 0).buffer(0.2, quad_segs=64).exterior
    truth = [point for point in circle.coords if np.hypot(*point) < 0.13]
    assert 3 < len(stretch) < len(truth) / 2
    assert all(drawn.distance(shapely.Point(point)) <= 0.01 * np.hypot(*point) + 1e-7 for point in truth)


def test_the_sonar_reports_hulls_all_round_nearest_first_with_their_lights():
    world = make([[0, 0, pi / 2], [0.12, 0, 0], [0, -0.05, 0], [0.131, 0.04, 0]])
    step(world, {1: Command(light=Light.TRACKING), 2: Command(light=Light.WAITING)})
    behind, right = reading(world).hulls
    assert (behind.range, abs(behind.bearing), behind.light) == approx((0.05, pi, Light.WAITING))
    assert right == approx((0.12, -pi / 2, Light.TRACKING))


@pytest.mark.parametrize(("x", "y"), [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_the_sonar_reports_each_shore_in_range_nearest_first(x, y):
    world = make([[1.4 * x, 1.45 * y, 0.5], [0, 0, 0]])
    shore = [rect(side.range, side.bearing + 0.5) for side in reading(world).shore]
    assert shore == approx([0.05j * y, 0.1 * x], abs=1e-7)
    assert reading(world, 1).shore == []


def test_noise_leaves_a_closed_ring_closed():
    world = make([[0, 0, 0]], [disc(0.08, 0, 0.01)], ["noise sigma=0.001"])
    step(world)
    (ring,), (exact,) = reading(world).boundary, reading(make([[0, 0, 0]], [disc(0.08, 0, 0.01)])).boundary
    assert ring[0] == ring[-1] != approx(exact[0]) and exact[0] == approx(exact[-1])


def test_in_a_world_at_rest_readings_follow_lights_faults_and_the_clock():
    world = make([[0, 0, 0], [0.1, 0, 0]], faults=["blind sensor=sonar robots=[0] start=1 end=1.2"])
    poses, near, seen = world.poses, world.physics.pairs, []
    for light in [Light.WAITING] * 2 + [Light.TRACKING] * 4:
        step(world, Command(light=light))
        seen.append([hull.light for hull in reading(world).hulls])
    assert seen == [[Light.WAITING]] * 2 + [[Light.TRACKING]] * 2 + [[], [Light.TRACKING]]
    assert reading(world).time == approx(1.2)
    assert world.poses is poses and world.physics.pairs is near


def everything_sensed(world, robot):
    seen = reading(world, robot)
    return [
        seen.in_oil,
        *map(len, seen.boundary),
        *(point for stretch in seen.stretches() for point in stretch),
        *(rect(hull.range, hull.bearing) for hull in seen.hulls),
        *(rect(side.range, side.bearing) for side in seen.shore),
        *(rect(heard.rss, heard.bearing) for heard in frame(world, robot).radio),
    ]


@given(seeds, st.booleans())
def test_an_observation_is_unchanged_when_the_whole_world_is_rotated_and_shifted(seed, whole_spill_in_view):
    random = np.random.default_rng(seed)
    outline, places = star(random, 0.1), 0.11 * np.exp(1j * np.arange(5)) * random.uniform(1, 1.3, 5)
    headings = np.angle(-places) + random.normal(0, 0.7, 5)
    worlds = []
    for turn, shift in ((0.0, 0j), (random.uniform(-pi, pi), complex(*random.uniform(-3, 3, 2)))):
        poses = np.column_stack([pairs(places * rect(1, turn) + shift), headings + turn])
        spill = {"shape": "polygon", "points": pairs(outline * rect(1, turn) + shift).tolist()}
        robots = {"vision_range": 1.0 if whole_spill_in_view else 0.13}
        worlds.append(make(poses, [spill], robots=robots, arena={"size": [10, 10]}))
        step(worlds[-1], Command(0.01, 0.2, broadcast=b"hello"), 3)
    for robot in range(5):
        assert everything_sensed(worlds[1], robot) == approx(everything_sensed(worlds[0], robot), abs=1e-6)


def test_a_frame_is_the_same_to_the_byte_whatever_lies_beyond_range():
    near, edge = [[0, 0, 0], [0.1, -0.05, 2.0]], [[0.06, 0.3], [0.05, 0.02], [0.13, -0.01], [0.3, -0.3]]
    small = make(near, [{"shape": "polygon", "points": [*edge, [0.5, 0.3]]}])
    large = make(
        [*near, [-0.4, 0, 0], [1, -1, 0]],
        [disc(-1, 1, 0.3), {"shape": "polygon", "points": [*edge, [1.2, 0], [0.9, 0.9]]}],
        arena={"size": [9, 7]},
    )
    assert small.welcomes[0] == large.welcomes[0]
    for _ in range(10):
        for world in (small, large):
            step(world, Command(0.005, 0.1, broadcast=b"hello"))
        assert small.frames[0] == large.frames[0]
    assert reading(small).boundary and reading(small).hulls and frame(small, 0).radio


def test_each_robot_is_welcomed_with_a_seed_of_its_own():
    worlds = [make([[0, 0, 0], [1, 0, 0]], seed=seed) for seed in (1, 2)]
    assert len({parse_welcome(unpack(data)).seed for world in worlds for data in world.welcomes.values()}) == 4


def test_rss_follows_the_log_distance_law_and_ends_at_the_radio_range():
    radio = QUIET_RADIO | {"rss_at_1m": -30.0, "path_loss_exponent": 3.0}
    poses = [[0, 0, pi / 2], [1, 0, 0], [0, 0.1, 0], [-1.21, 0, 0]]
    world = make(poses, robots={"radio_range": 1.2}, radio=radio)
    step(world, {i: Command(broadcast=bytes([i])) for i in range(4)})
    far, close = frame(world, 0).radio
    assert (far, close) == ((1, approx(-30), approx(-pi / 2), b"\1"), (2, approx(0), approx(0), b"\2"))
    assert world.hardware.distance_from_rss(close.rss) == approx(0.1)
    assert not frame(world, 3).radio


def test_shadowing_and_bearing_noise_are_normal_and_independent():
    world = make([[0, 0, 0], [0.1, 0, pi]], radio={"shadowing": 3.0, "bearing_noise": 0.2})
    rows = []
    for _ in range(1500):
        step(world, Command(broadcast=b""))
        rows.append([*frame(world, 0).radio[0][1:3], *frame(world, 1).radio[0][1:3]])
    scores = (np.array(rows) - [-20, 0, -20, 0]) / [3.0, 0.2, 3.0, 0.2]
    assert scores.mean(axis=0) == approx(0, abs=0.1)
    assert np.cov(scores.T) == approx(np.eye(4), abs=0.12)
    assert (np.abs(scores) < 1).mean() == approx(0.683, abs=0.02)


def test_a_payload_over_the_limit_is_not_sent():
    world = make([[0, 0, 0], [0.1, 0, 0]])
    step(world, {0: Command(broadcast=bytes(256)), 1: Command(broadcast=bytes(257))})
    assert (len(frame(world, 1).radio), len(frame(world, 0).radio)) == (1, 0)
