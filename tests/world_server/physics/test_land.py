"""Land against shapely: what it stops, what it hides and what the sonar hears of it."""

from cmath import rect
from math import pi

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from worlds import AHEAD, DIAMETER, SPEED, box, disc, make, reading, step

from swarm import Command
from world_server.scenario.load import from_values
from world_server.world import World


def jagged(random, middle, radius, corners):
    angles = (np.arange(corners) + random.uniform(0, 0.9, corners)) * 2 * pi / corners
    points = middle + radius * random.uniform(0.2, 1, corners) * np.exp(1j * angles)
    return {"shape": "polygon", "points": np.column_stack([points.real, points.imag]).tolist()}


def archipelago(seed, **robots):
    random = np.random.default_rng(seed)
    values = {
        "seed": seed,
        "until": "max_ticks",
        "arena": {"size": [1, 1]},
        "robots": {"count": 12, **robots},
        "spills": [jagged(random, 0, 0.12, 40)],
        "islands": [jagged(random, rect(0.28, angle), 0.15, 12) for angle in (0, 1, 2.5, 4.5)]
        + [box(-1, -1, -0.45, 1), box(-0.2, 0.13, 0.1, 0.1301)],
    }
    return World(from_values(values, "test"))


def wander(world, seed, ticks):
    random, speed = np.random.default_rng(seed), world.hardware.max_speed
    for _ in range(ticks):
        step(world, {i: Command(random.uniform(-0.3, 1) * speed, random.normal(0, 2)) for i in range(12)})


def test_a_hull_stops_at_land_and_a_grounding_counts_once_until_it_is_off():
    world, groundings = make([[0, 0, 0]], islands=[box(0.02, -1, 1, 1)]), []
    for command in [AHEAD] * 6 + [Command(0.0, 0.1), AHEAD] + [Command(-SPEED)] * 2 + [AHEAD] * 4:
        step(world, command)
        groundings += [world.tick for _ in world.physics.grounded]
    assert world.poses[0, 0] == approx(0.02 - DIAMETER / 2)
    assert len(groundings) == 2 and groundings[0] == 3 and world.contacts == 0


def test_a_hull_can_graze_a_coast():
    world = make([[0, DIAMETER / 2, 0]], islands=[box(-1, -1, 0.05, 0)])
    step(world, AHEAD, 50)
    assert world.poses[0, 0] == approx(0.1)


@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from([0.05, 1.0]))
def test_no_hull_is_ever_on_land_or_goes_through_it(seed, speed):
    world, grounded = archipelago(seed, max_speed=speed), 0
    for tick in range(60):
        before = world.poses[:, :2]
        wander(world, seed + tick // 10, 1)
        paths = shapely.linestrings(np.stack([before, world.poses[:, :2]], axis=1))
        assert shapely.distance(paths, world.physics.start.land).min() >= DIAMETER / 2 - 1e-9
        grounded += len(world.physics.grounded)
    assert grounded


@settings(max_examples=10)
@given(st.integers(0, 999))
def test_nothing_is_sensed_through_land_and_everything_else_is(seed):
    world = archipelago(seed, max_speed=0.2, vision_range=0.5, field_of_view=pi)
    wander(world, seed, 10)
    land, (oil,) = world.physics.start.land, world.physics.start.outlines
    inland, places = land.buffer(-1e-5), world.poses[:, 0] + 1j * world.poses[:, 1]
    rim = shapely.get_coordinates(shapely.segmentize(oil, 0.01)).view(complex)[:, 0]

    def points(xy):
        return shapely.points(np.real(xy), np.imag(xy))

    def hidden(here, targets, by):
        lines = [[(here.real, here.imag), (target.real, target.imag)] for target in targets]
        return shapely.intersects(by, shapely.linestrings(np.reshape(lines, (-1, 2, 2))))

    for robot, here in enumerate(places):
        seen, turn = reading(world, robot), rect(1, world.poses[robot, 2])
        stretches = [here + turn * np.array(stretch) for stretch in seen.stretches()]
        for line in stretches:
            assert not hidden(here, [*line, *(line[1:] + line[:-1]) / 2], inland).any()
        drawn = shapely.MultiLineString([line.view(float).reshape(-1, 2) for line in stretches])
        in_view = rim[(abs(rim - here) < 0.49) & ~hidden(here, rim, land.buffer(0.002))]
        assert shapely.dwithin(drawn, points(in_view), 0.006).all()

        others = np.delete(places, robot)
        audible = others[(abs(others - here) <= 0.5) & ~hidden(here, others, land)]
        assert [hull.range for hull in seen.hulls] == approx(sorted(abs(audible - here)))

        shore = land.boundary | shapely.box(-0.5, -0.5, 0.5, 0.5).boundary
        echoes = [here + turn * rect(*echo) for echo in seen.shore]
        assert seen.shore[0].range == approx(shore.distance(points(here)))
        assert seen.shore == sorted(seen.shore, key=lambda echo: echo.range)
        assert shapely.dwithin(shore, points(echoes), 1e-6).all() and not hidden(here, echoes, inland).any()


def test_a_rock_casts_a_shadow_that_splits_a_stretch():
    world = make([[0, 0, 0]], [box(0.1, -1, 1, 1)], islands=[box(0.05, -0.01, 0.06, 0.01)])
    ends = sorted(y for stretch in reading(world).boundary for _, y in stretch)
    assert ends == approx([-0.0830662, -0.02, 0.02, 0.0830662])


@pytest.mark.parametrize(
    ("islands", "echoes"),
    [
        ([disc(0.3, 0, 0.2)], [0.1]),
        ([box(-1, 0.04, 1, 1), box(-1, -1, 1, -0.05)], [0.04j, -0.05j]),
        ([box(-1, 0.04, 1, 1), box(0.06, -1, 1, 1)], [0.04j, 0.06]),
        ([box(0.03, 0.04, 1, 1)], [0.03 + 0.04j]),
        ([box(0.03, -1, 0.04, 1), disc(0.1, 0.05, 0.01)], [0.03]),
    ],
    ids=["island", "channel", "bay", "cape", "hidden"],
)
def test_the_sonar_reports_the_nearest_point_of_each_shore(islands, echoes):
    world = make([[0, 0, 0.5]], islands=islands)
    assert [rect(echo.range, echo.bearing + 0.5) for echo in reading(world).shore] == approx(echoes, abs=1e-6)


def test_a_link_across_land_is_as_weak_as_a_longer_one():
    poses = [[0, 0, 0], [0.1, 0, 0], [0, 0.2, 0]]
    physics = make(poses, islands=[box(0.04, -0.01, 0.05, 0.01)], radio={"land_loss": 20}).physics
    assert physics.radio_pairs.distance[:2] == approx([1.0, 0.2])
