"""Current, wind, spreading and beaching against formulas that are not our code."""

from cmath import rect
from math import cos, pi, sqrt

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from worlds import AHEAD, CAPACITY, REACH, SPEED, TICK, box, disc, make, step

from swarm import Command
from world_server.physics.oil.slicks import SPARE_VERTICES
from world_server.physics.oil.spills import to_geometry

ASIDE = [[-1.4, -1.4, 0]]
SEA = {"arena": {"size": [4000, 4000]}, "tick": 20.0, "robots": {"diameter": 1, "reach": 3, "max_speed": 1}}


def grid(velocity, half=1.5, nodes=7):
    """`velocity` takes and gives x + yj."""
    axis = np.linspace(-half, half, nodes)
    values = velocity(axis + 1j * axis[:, None]) + np.zeros((nodes, nodes))
    return {"x": axis.tolist(), "y": axis.tolist(), "u": values.real.tolist(), "v": values.imag.tolist()}


def oil(world, spill=0):
    return to_geometry(world.spills.outlines()[spill])


def balances(world):
    spills = world.metrics.summary()["spills"]
    for spill in spills:
        parts = [spill[f"{part}_volume"] for part in ("skimmed", "afloat", "beached", "tidied")]
        assert np.sum(parts) == approx(spill["initial_volume"], rel=1e-6)
        assert abs(spill["tidied_volume"]) <= 0.001 * spill["initial_volume"]
    return spills


def test_the_current_carries_hulls_and_oil_and_the_wind_only_oil():
    world = make([[-1, -1, 0]], [disc(0, 0, 0.2)], water={"current": [0.004, 0.001], "wind": [0, -0.2]})
    step(world, ticks=100)
    assert world.poses[0] == approx([-1 + 0.08, -1 + 0.02, 0])
    assert world.spills.centroid[0] == approx([0.08, 0.02 - 0.03 * 0.2 * 20])
    assert world.spills.area == approx(world.spills.initial) and world.metrics.distance[0] == 0


def test_a_tide_goes_out_and_comes_back():
    world = make([[-1, 0, 0]], [disc(0, 0, 0.2)], water={"current": {"tide": [0.01, 0], "period": "40 s"}})
    for tick in range(20, 201, 20):
        step(world, ticks=20)
        east = 0.01 * 40 / (2 * pi) * (1 - cos(2 * pi * tick * TICK / 40))
        assert (world.spills.centroid[0, 0], world.poses[0, 0]) == approx((east, east - 1), abs=1e-4)


@pytest.mark.parametrize("tick", [0.2, 5.0])
def test_in_a_vortex_a_slick_and_a_hull_go_round_their_circles(tick):
    world = make([[-1, 0, 0]], [disc(0.8, 0, 0.2)], water={"current": grid(lambda z: 0.1j * z)}, tick=tick)
    step(world, ticks=round(60 / tick))
    assert abs(complex(*world.spills.centroid[0]) - rect(0.8, 6)) < 0.001 * 0.8 * 6
    assert abs(complex(*world.poses[0, :2]) - rect(-1, 6)) < 0.001 * 6
    assert world.spills.area == approx(world.spills.initial, rel=0.005)


def test_a_grid_changes_linearly_between_its_times():
    current = {"x": [-2, 2], "y": [-2, 2], "times": [0, 10], "u": [[0, 0]] * 2 + [[0.02, 0.02]] * 2, "v": [[0, 0]] * 4}
    world = make([[0, 0, 0]], water={"current": current})
    step(world, ticks=100)
    assert world.poses[0, 0] == approx(0.1 + 0.2)


def test_shear_stretches_a_slick_and_bends_its_straight_edges():
    world = make(ASIDE, [box(-0.5, -0.4, -0.3, 0.4)], water={"current": grid(lambda z: 0.1 * z.imag**2, nodes=61)})
    step(world, ticks=200)
    y = np.linspace(-0.4, 0.4, 99)
    expected = shapely.Polygon([*zip(4 * y**2 - 0.3, y, strict=True), *zip(4 * y**2 - 0.5, -y, strict=True)])
    assert oil(world).symmetric_difference(expected).area < 0.03 * expected.area
    balances(world)


def test_a_converging_flow_thickens_a_slick_but_cannot_make_it_vanish():
    world = make([[-1, 1.4, 0]], [disc(0, 0, 0.3)], water={"current": grid(lambda z: -0.2j * z.imag)}, tick=2.0)
    step(world, ticks=5)
    assert world.spills.area == approx(world.spills.initial * np.exp(-2), rel=0.01)
    step(world, ticks=150)
    assert balances(world)[0]["afloat_volume"] == approx(world.spills.initial[0] * 1e-4)
    assert world.spills.area > world.spills.initial / 40


def test_a_robot_feels_no_current_and_its_arm_sweeps_through_the_water():
    worlds = [make([[0, 0, 0]], [box(0, 0, 1, 0.5)], water={"current": [speed, speed]}) for speed in (0, -0.02)]
    for world in worlds:
        step(world, Command(SPEED / 2, skim=True), 40)
        assert balances(world)[0]["skimmed_area"] == approx(20 * CAPACITY)
    blown = make([[0, 0, 0]], [box(0, -0.2, 0.5, 0.2)], water={"wind": [-0.1, 0]})
    step(blown, Command(skim=True), 50)
    assert balances(blown)[0]["skimmed_area"] == approx(0.003 * REACH * 50 * TICK)


def test_in_shear_a_pass_leaves_no_hairlines():
    world = make([[0, 0, 0]], [box(0, -0.2, 0.5, 0.2)], water={"current": grid(lambda z: -0.01 * z.imag)})
    step(world, Command(SPEED / 2, skim=True), 60)
    assert world.spills.perimeter[0] < 1.8 + 2 * 0.06 + 0.02


def test_a_slow_boat_that_the_current_holds_on_land_can_drive_off():
    world = make(
        [[0, 0, pi]], islands=[box(0.02, -1, 1, 1)], water={"current": [0.005, 0]}, robots={"max_acceleration": 0.005}
    )
    step(world, ticks=20)
    assert world.poses[0, 0] == approx(0.005)
    step(world, AHEAD, 30)
    assert world.poses[0, 0] < -0.01


def fay(volume, seconds):
    return pi * 1.45**2 * ((1 - 900 / 1025) * 9.81 * volume**2 / sqrt(1e-6)) ** (1 / 3) * sqrt(seconds)


@pytest.mark.parametrize("shape", [disc(0, 0, 3), box(-10, -1, 10, 1)])
def test_a_slick_spreads_by_fays_law(shape):
    world = make([[-1900, 0, 0]], [shape | {"volume": 10}], **SEA)
    for _ in range(180):
        step(world)
        assert world.spills.area[0] == approx(fay(10, world.time), rel=0.025)
    assert sqrt(world.spills.area[0] / pi) == approx(80, rel=0.03)
    assert world.spills.perimeter[0] == approx(2 * sqrt(pi * world.spills.area[0]), rel=0.01)
    assert not world.metrics.cleaned and balances(world)[0]["afloat_volume"] == approx(10)


def test_spreading_ends_at_the_least_thickness():
    world = make([[-1900, 0, 0]], [disc(0, 0, 3, volume="100 L")], water={"least_thickness": "0.2 mm"}, **SEA)
    step(world, ticks=100)
    assert world.spills.area[0] == approx(500, rel=0.002)


def test_spills_that_spread_into_each_other_merge_and_each_keeps_its_balance():
    world = make([[-1900, 0, 0]], [disc(-20, 0, 3, volume=2), disc(20, 0, 3, volume=6)], **SEA)
    step(world, ticks=60)
    first, second = balances(world)
    assert (first["merged_into"], second["merged_into"]) == (None, 0)
    assert oil(world).geom_type == "Polygon" and oil(world, 1).is_empty
    assert world.spills.area == approx([oil(world).area / 4, oil(world).area * 3 / 4])


@pytest.mark.parametrize("more", [{"water": {"wind": [0.3, 0]}}, {"spills": [box(0, 0, 0.2, 0.1, drift=[0.009, 0])]}])
def test_oil_that_reaches_land_is_beached_and_counted(more):
    world = make(ASIDE, **{"spills": [box(0, 0, 0.2, 0.1)], "islands": [box(0.29, 0.05, 1, 1)]} | more)
    step(world, ticks=100)
    (spill,) = balances(world)
    assert (spill["beached_area"], spill["residual_area"]) == approx(
        (0.09 * 0.05, 0.02 - 0.09 * 0.05), abs=0.003 * 0.05
    )
    places = np.array(world.spills.beached_places())
    assert places[:, 2].sum() == approx(spill["beached_volume"]) and places[:, 0] == approx(0.29, abs=0.004)


def test_beached_oil_lies_thickest_where_most_of_it_came_ashore():
    world = make(ASIDE, [disc(0, 0, 0.195)], islands=[box(0.2, -1, 1, 1)], water={"wind": [0.5, 0]})
    step(world, ticks=150)
    _, y, volume = np.transpose(world.spills.beached_places())
    middle = abs(y) < 0.0975  # half the radius, and the border between two cells
    assert volume[middle].sum() / volume.sum() == approx(1 / 3 + sqrt(3) / (2 * pi), abs=0.02)


def test_oil_cannot_jump_a_wall_that_is_thinner_than_its_step():
    slow, speck = (box(0.1, 0, 0.29, 0.1), 0.2), (box(0, 0, 0.005, 0.1), 3)
    for spill, wind in ((box(0, 0, 0.2, 0.1), 3), slow, speck, (disc(0, 0, 0.2, volume=0.001), 0)):
        world = make(ASIDE, [spill], islands=[box(0.3, -2, 0.3001, 2)], water={"wind": [wind, 0]})
        for _ in range(30):
            step(world)
            assert oil(world).is_empty or oil(world).bounds[2] <= 0.303
        assert balances(world)[0]["beached_volume"] > 0


@pytest.mark.parametrize(("allowed", "cleaned"), [(0.1, False), (1.0, True)])
def test_a_spill_that_washes_ashore_is_gone_but_not_cleaned(allowed, cleaned):
    world = make(ASIDE, [disc(1.3, 0, 0.1)], water={"wind": [1, 0], "max_beached": allowed})
    step(world, ticks=60)
    assert (world.metrics.finished, world.metrics.cleaned) == (True, cleaned)
    assert balances(world)[0]["completeness"] == approx(0, abs=1e-6)


def churn(seed):
    """A team that skims at random in eddies that converge and diverge, between islands."""
    random = np.random.default_rng(seed)
    eddies = grid(lambda z: 0.01 * (random.normal(size=z.shape) + 1j * random.normal(size=z.shape)), 0.6)
    spills = [disc(-0.2, 0, 0.15, volume=random.uniform(5e-6, 3e-5)), box(0, -0.1, 0.2, 0.1, drift=[-0.002, 0])]
    islands = [disc(0, 0.25, 0.1), box(-1, -1, 1, -0.3), box(0.25, -0.01, 0.27, 0.01)]
    poses = [[x, -0.2, pi / 2] for x in (-0.3, -0.2, 0, 0.1)]
    water = {"current": eddies | {"tide": [0.005, 0.005], "period": 60}, "wind": random.normal(0, 0.05, 2).tolist()}
    world = make(poses, spills, islands=islands, water=water, arena={"size": [1.2, 1.2]}, tick=1.0)
    while True:
        step(world, {i: Command(SPEED, random.normal(0, 0.3), True) for i in range(4)})
        yield world


@settings(max_examples=3)
@given(st.integers(0, 999))
def test_the_balance_closes_and_neither_oil_nor_hulls_lie_on_land(seed):
    for tick, world in zip(range(60), churn(seed), strict=False):
        spills, land = balances(world), world.physics.start.land
        assert shapely.distance(shapely.points(world.poses[:, :2]), land).min() >= 0.015 - 1e-9
        if tick % 20 == 19:
            assert not any(oil(world, i).intersects(land.buffer(-0.004)) for i in range(2))
    assert any(spill["skimmed_volume"] for spill in spills)


@pytest.mark.slow
def test_an_outline_that_a_vortex_winds_up_stays_within_its_vertices():
    swirl = grid(lambda z: 0.2j * z * np.exp(-4 * abs(z) ** 2), nodes=41)
    world = make(ASIDE, [box(0.1, -0.2, 0.8, 0.2)], water={"current": swirl}, tick=1.0)
    for _ in range(600):
        step(world)
        assert len(world.spills.oil.vertices) <= 8 + SPARE_VERTICES
    assert world.spills.perimeter[0] > 20 and balances(world)
