from math import pi
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from worlds import AHEAD, CAPACITY, REACH, SKIM, SPEED, STRIDE, TICK, box, disc, make, reading, step

from swarm import Command
from world_server.jit import in_place
from world_server.physics.oil import rings
from world_server.physics.oil.spills import to_geometry
from world_server.scenario.load import from_values
from world_server.world import World

SLICKS = Path(__file__).resolve().parents[4] / "shared" / "spills"


def oil(world, spill=0):
    return to_geometry(world.spills.outlines()[spill])


def skimmed(world):
    """By spill and robot."""
    return np.array([world.spills.catches.of(spill) for spill in range(len(world.spills.area))])


def assert_balanced(world):
    spills = world.spills
    tidied = np.array([spill["tidied_area"] for spill in world.metrics.summary()["spills"]])
    assert spills.rejected_cuts == 0
    assert skimmed(world).sum(axis=1) + spills.area + tidied == approx(spills.initial, rel=1e-7)
    assert (np.abs(tidied) <= 0.001 * spills.initial).all()
    assert [oil(world, i).area for i in range(len(spills.area))] == approx(spills.area, abs=1e-4 * spills.initial.max())


def wander(world, ticks, seed=0):
    """Skim at full speed on random curves, turning back towards the oil; returns the most vertices seen."""
    random, hardware, most = np.random.default_rng(seed), world.hardware, 0
    capacity = hardware.max_speed * hardware.tick * hardware.reach
    homes = world.poses[:, 0] + 1j * world.poses[:, 1]
    for _ in range(ticks):
        home = (homes - world.poses[:, 0] - 1j * world.poses[:, 1]) * np.exp(-1j * world.poses[:, 2])
        turns = random.normal(0, 2, len(homes)) + np.angle(home) * (np.abs(home) > 2 * hardware.reach)
        turns *= hardware.max_speed / hardware.reach
        before = skimmed(world).sum(axis=0)
        step(world, {i: Command(hardware.max_speed, w, True) for i, w in enumerate(turns.tolist())})
        assert (skimmed(world).sum(axis=0) - before).max() <= capacity * (1 + 1e-6)
        most = max(most, len(world.spills.oil.vertices))
    return most


@pytest.mark.parametrize("tick", [0.2, 0.033])
@pytest.mark.parametrize("speed", [SPEED, SPEED / 3])
def test_a_straight_pass_removes_speed_times_reach_times_time(tick, speed):
    world = make([[0, 0, 0]], [box(0, 0, 1, 0.5)], tick=tick, robots={"max_acceleration": 1.0})
    step(world, Command(speed, skim=True), 200)
    assert 0.5 - world.spills.area[0] == approx(speed * REACH * 200 * tick, rel=1e-9)
    assert oil(world).symmetric_difference(
        shapely.box(0, 0, 1, 0.5) - shapely.box(0, 0, speed * 200 * tick, REACH)
    ).area == approx(0, abs=1e-12)
    assert len(world.spills.oil.vertices) <= 8


def test_only_a_running_skimmer_takes_oil_and_only_on_its_left():
    world = make([[0, -0.001, 0], [0, 0.501, 0]], [box(0, 0, 1, 0.5)])
    step(world, {0: AHEAD, 1: SKIM}, 50)
    assert world.spills.area[0] == 0.5


@pytest.mark.parametrize("command", [Command(0.0, 2.0, True), Command(0.0, -2.0, True), Command(SPEED, -2.0, True)])
def test_spinning_in_oil_works_at_capacity_and_never_beyond(command):
    world = make([[-0.01, 0, 0]], [box(0, -0.5, 1, 0.5)])
    step(world, AHEAD, 100)
    for _ in range(60):
        before = skimmed(world).sum()
        step(world, command)
        assert 0.99 * CAPACITY <= skimmed(world).sum() - before <= CAPACITY * (1 + 1e-6)
    assert 1.0 - world.spills.area[0] == approx(60 * CAPACITY, rel=0.01)


def test_a_full_turn_in_oil_leaves_a_round_hole():
    world = make([[-0.01, 0, 0]], [box(0, -0.5, 1, 0.5)])
    step(world, AHEAD, 100)
    step(world, Command(0.0, 2.0, True), 150)
    (hole,) = oil(world).interiors
    assert shapely.Polygon(hole).area == approx(pi * REACH**2, rel=0.003)
    assert world.spills.perimeter[0] == approx(4 + 2 * pi * REACH, rel=0.003)
    assert not reading(world).in_oil
    assert_balanced(world)


def test_in_open_water_the_arm_slows_nothing():
    world = make([[0, 0, 0]], [box(0.1, 0.1, 1, 1)])
    step(world, Command(0.0, -2.0, True), 5)
    assert world.poses[0, 2] == approx(-2.0)


def test_a_pass_across_a_spill_splits_it_and_both_pieces_stay_with_it():
    world = make([[-0.01, 0, 0]], [box(0, -0.2, 0.1, 0.3)])
    step(world, SKIM, 60)
    assert sorted(piece.area for piece in oil(world).geoms) == approx([0.1 * 0.2, 0.1 * (0.3 - REACH)])
    assert world.spills.area == approx([0.1 * (0.5 - REACH)])


def test_a_spill_can_vanish():
    world = make([[-0.01, 0, 0]], [box(0, 0.01, 0.02, 0.05, drift=[0.001, 0])])
    step(world, SKIM, 30)
    assert (world.spills.area[0], world.spills.perimeter[0], world.spills.outlines()) == (0, 0, [[]])
    assert np.isfinite(world.metrics.lyapunov).all()


def test_oil_drifts_as_a_whole_and_slides_along_the_shore():
    world = make([[0, 0, 0]], [box(1.3, 0, 1.45, 0.2, drift=[0.005, 0.002])])
    step(world, ticks=25)
    assert oil(world).bounds == approx((1.325, 0.01, 1.475, 0.21))
    step(world, ticks=75)
    assert oil(world).bounds == approx((1.35, 0.04, 1.5, 0.24))
    assert world.spills.area[0] == approx(0.03)


def test_oil_that_drifts_onto_a_resting_arm_is_taken():
    world = make([[0, 0, 0]], [box(0, -0.2, 0.5, 0.2, drift=[-0.003, 0])])
    step(world, Command(skim=True), 100)
    assert skimmed(world).sum() == approx(0.003 * REACH * 100 * TICK)


def test_against_the_current_a_full_skimmer_makes_just_the_headway_its_capacity_leaves():
    world = make([[0, 0, 0]], [box(0, -0.2, 0.5, 0.2, drift=[-0.003, 0])])
    step(world, SKIM, 100)
    assert world.poses[0, 0] == approx(0.7 * 100 * STRIDE, rel=0.015)
    assert skimmed(world).sum() == approx(100 * CAPACITY, rel=0.01)


def test_where_two_spills_have_drifted_together_the_arm_takes_both_at_half_speed():
    world = make([[0, -0.05, 0]], [box(0.1, -0.2, 0.5, 0.2), box(0.1, 0.2, 0.5, 0.6, drift=[0, -0.01])])
    step(world, AHEAD, 150)
    before = world.poses[0, 0]
    step(world, Command(SPEED, skim=True), 20)
    assert world.poses[0, 0] - before < 0.8 * 20 * STRIDE
    assert (skimmed(world) > 4 * CAPACITY).all()
    assert skimmed(world).sum() == approx(20 * CAPACITY, rel=0.02)


@in_place
def cut(starts, count, rim, area, floats, ints):
    """From the rings in `floats[0]` to those in `floats[1]`, whose starts go to `ints[0]`."""
    inside = rings.oil_inside(floats[0], starts, 0, count, rim, len(rim) - 1, floats[2])
    return inside, rings.subtract(
        floats[0], starts, count, rim, len(rim) - 1, area - inside, floats[1], ints[0], ints[1], floats[2], floats[3]
    )


@given(st.integers(0, 10**6), st.booleans())
def test_cuts_agree_with_shapely(seed, on_a_grid):
    """On a grid, edges and corners coincide exactly, which is where clipping goes wrong."""
    random = np.random.default_rng(seed)
    outer, hole = [(0, 0), (8, 0), (8, 8), (4, 6), (0, 8)], [(2, 2), (2, 4), (5, 4), (5, 2)]
    expected = shapely.Polygon(outer, [hole])
    vertices, starts = np.column_stack([outer + hole, np.zeros(9)]), np.array([0, 5, 9])
    area, floats, ints = expected.area, np.zeros((4, 2000, 3)), np.zeros((2, 2000), np.int64)
    for _ in range(20):
        corners = random.uniform(-1, 8, 2) + random.uniform(0, 3, (4, 2))
        shape = shapely.MultiPoint(corners.round() if on_a_grid else corners).convex_hull
        if shape.area == 0:
            continue
        rim = shapely.get_coordinates(shapely.orient_polygons(shape))
        floats[0, : len(vertices)] = vertices
        inside, (count, area) = cut(starts, len(starts) - 1, rim, area, floats, ints)
        assert inside == approx(expected.intersection(shape, grid_size=1e-10).area, abs=1e-7)
        assert count >= 0
        vertices, starts = floats[1, : ints[0, count]].copy(), ints[0, : count + 1].copy()
        expected = shapely.MultiPolygon(
            [part for part in shapely.get_parts(expected.difference(shape, grid_size=1e-10)) if part.area]
        )
    found = to_geometry([ring[:, :2] for ring in np.split(vertices, starts[1:-1])])
    probes = random.uniform(0, 8, (2, 2000))
    assert (shapely.contains_xy(found, *probes) == shapely.contains_xy(expected, *probes)).all()
    sizes, centroid = np.zeros((2, 1, 2))
    rings.measure(vertices, starts, np.array([0, len(starts) - 1]), sizes, centroid, np.zeros((2, 2)))
    assert [sizes[0, 0], *centroid[0]] == approx([expected.area, expected.centroid.x, expected.centroid.y], abs=1e-6)


def test_one_robot_can_work_through_many_spills_and_belongs_to_the_largest():
    widths = [0.01, 0.02, 0.04, 0.01, 0.03]
    world = make([[-0.01, 0, 0]], [box(0.05 * i, 0.01, 0.05 * i + width, 0.05) for i, width in enumerate(widths)])
    step(world, SKIM, 130)
    assert skimmed(world)[:, 0] == approx(np.multiply(widths, 0.04))
    assert world.metrics.allocation.tolist() == [2]


@pytest.mark.parametrize("seed", range(4))
def test_a_winding_run_removes_what_its_arm_passed_over(seed):
    random, world = np.random.default_rng(seed), make([[-0.21, 0, 0]], [disc(0, 0, 0.2)])
    start, swept = oil(world), []
    for tick in range(150):
        if tick % 15 == 0:
            command = Command(random.uniform(0, SPEED), random.normal(0, 0.15), True)
        before = world.poses[0]
        step(world, command)
        change = world.poses[0] - before
        change[2] = (change[2] + pi) % (2 * pi) - pi
        # Short pieces of the arm, so that the quadrilateral each one sweeps is all but convex.
        along = np.linspace(0, REACH, 13)[:, None]
        old, new = (pose[:2] + along * [-np.sin(pose[2]), np.cos(pose[2])] for pose in (before, before + change))
        swept += [shapely.MultiPoint([*old[k : k + 2], *new[k : k + 2]]).convex_hull for k in range(12)]
    expected = start - shapely.union_all(swept)
    assert oil(world).symmetric_difference(expected).area < 0.01 * (start.area - expected.area)
    assert_balanced(world)


@pytest.mark.parametrize("drift", [[0, 0], [0.0004, 0.0002]])
def test_a_team_that_churns_a_spill_keeps_the_balance_and_a_bounded_outline(drift):
    poses = [[0.32 * np.cos(angle), 0.32 * np.sin(angle), angle + pi] for angle in np.arange(8) * pi / 4]
    world = make(poses, [disc(0, 0, 0.3, drift=drift)])
    assert wander(world, 1200) < 2000
    assert world.spills.area[0] < 0.6 * world.spills.initial[0]
    assert_balanced(world)


def scattered(spill, side, robots):
    values = {"until": "max_ticks", "tick": 0.5, "arena": {"size": [side, side]}, "spills": [spill]}
    return World(from_values(values | {"robots": {"count": 12, **robots}}, "test"))


BOATS = {"diameter": 1.0, "max_speed": 1.0, "reach": 4.0, "vision_range": 15.0, "radio_range": 100.0}


def test_boats_keep_the_balance_at_field_scale():
    world = scattered(disc(2000, -2000, 200, drift=[0.05, 0]), 5000, BOATS)
    wander(world, 400)
    assert skimmed(world).sum() > 100
    assert_balanced(world)


@pytest.mark.slow
@pytest.mark.skipif(not SLICKS.is_dir(), reason="no real slicks beside the checkout")
@pytest.mark.parametrize("name", ["nesdis_20200514", "nesdis_20211121", "cerulean_base"])
@pytest.mark.parametrize(("fit", "side", "robots"), [({"fit": 2.4}, 3.0, {}), ({}, 1e6, BOATS)], ids=["fitted", "true"])
def test_real_slicks_keep_the_balance(name, fit, side, robots):
    world = scattered({"shape": "file", "path": str(SLICKS / f"{name}.geojson"), **fit}, side, robots)
    wander(world, 600)
    assert skimmed(world).sum() > 0
    assert_balanced(world)
