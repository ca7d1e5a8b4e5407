"""Drawn starts against the paper's assumptions, measured with shapely and networkx."""

import networkx as nx
import numpy as np
import pytest
import shapely

from world_server.errors import InputError
from world_server.scenario import placement
from world_server.scenario.load import load
from world_server.scenario.placement import lay_out
from world_server.world import World


def measure(scenario):
    """Each robot's distance to each spill, and to each other robot; no hull touches oil, another or the shore."""
    places, robots = lay_out(scenario).poses[:, :2], scenario.robots
    to_oil = shapely.distance(shapely.points(places)[:, None], [spill.outline() for spill in scenario.spills])
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    assert len(places) == robots.count
    assert to_oil.min() > robots.diameter / 2.0
    assert (apart[~np.eye(robots.count, dtype=bool)] > robots.diameter).all()
    assert (np.abs(places) < np.divide(scenario.arena.size, 2.0) - robots.diameter / 2.0).all()
    return to_oil, apart


@pytest.mark.parametrize(("count", "seeds"), [(40, 20), (4, 5), (30, 3), (60, 3)])
def test_a_scattered_start_meets_the_assumptions(count, seeds):
    for seed in range(1, seeds + 1):
        scenario = load("case2", {"seed": seed, "robots.count": count})
        to_oil, apart = measure(scenario)
        sees = to_oil <= scenario.robots.vision_range
        assert sees.any(axis=0).all(), "a spill that nobody sees"
        seeing = sees.any(axis=1)
        assert abs(seeing.sum() - max(4, count * 18 / 40)) <= 2
        assert (lay_out(scenario).in_sight == seeing).all()
        for group in nx.connected_components(nx.from_numpy_array(apart <= scenario.robots.radio_range)):
            assert seeing[list(group)].any(), "robots with no link to one that sees"


def test_both_cases_start_alike_and_each_seed_differently():
    poses = {(name, seed): lay_out(load(name, {"seed": seed})).poses for name in ("case1", "case2") for seed in (1, 2)}
    assert (poses["case1", 1] == poses["case2", 1]).all() and (poses["case1", 2] == poses["case2", 2]).all()
    assert not np.isin(poses["case2", 1], poses["case2", 2]).any()


def test_a_scattered_start_assumes_the_robots_own_ranges():
    to_oil, _ = measure(load("case2", {"robots.vision_range": 0.05}))
    assert (to_oil.min(axis=1) <= 0.05).sum() == 18


def test_faults_and_strategy_do_not_move_the_start():
    plain = lay_out(load("case2")).poses
    placement._lay_out.cache_clear()
    assert (lay_out(load("case2", {"strategy": "paper"}, ["loss"])).poses == plain).all()


@pytest.mark.parametrize(("dock", "middle"), [(None, (0.0, -1.5)), ([1.5, 0.0], (1.5, 0.0)), ([0.75, -0.75],) * 2])
def test_a_dock_start_is_one_group_at_the_dock(dock, middle):
    scenario = load("case2", {"robots.start": "dock", "robots.dock": dock})
    _, apart = measure(scenario)
    assert np.linalg.norm(lay_out(scenario).poses[:, :2] - middle, axis=1).max() < 0.45
    assert nx.is_connected(nx.from_numpy_array(apart <= scenario.robots.radio_range))


def test_the_shipped_dock_is_out_of_sight_of_oil():
    scenario = load("dock")
    assert measure(scenario)[0].min() > scenario.robots.vision_range


def test_the_world_reuses_the_start_that_loading_checked_and_cannot_spoil_it():
    scenario = load("quick", {"seed": 77})
    drawn, before = placement._lay_out.cache_info().misses, lay_out(scenario).poses.copy()
    World(scenario).poses[:] = 0.0
    assert (World(scenario).poses == before).all()
    assert placement._lay_out.cache_info().misses == drawn


def bare(start, count, **settings):
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    return load("quick", {"spills": [], "arena.size": [6, 6], "robots.start": start, "robots.count": count} | settings)


def radio_graph(scenario):
    places = lay_out(scenario).poses[:, :2]
    apart = np.linalg.norm(places[:, None] - places, axis=2) + np.diag([np.inf] * len(places))
    return nx.from_numpy_array(apart <= scenario.robots.radio_range), apart


@pytest.mark.parametrize("spacing", [None, 0.25, 0.3])
@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("line", nx.path_graph(20)),
        ("ring", nx.cycle_graph(20)),
        ("ring", nx.path_graph(2)),
        ("grid", nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 5))),
    ],
)
def test_in_a_formation_only_neighbours_hear_each_other(start, expected, spacing):
    graph, apart = radio_graph(bare(start, len(expected), robots__spacing=spacing))
    assert set(graph.edges) == set(expected.edges)
    assert apart.min(axis=1) == pytest.approx(spacing or 0.24)


@pytest.mark.parametrize("start", ["line", "ring", "grid", "connected"])
def test_a_lone_robot_starts_in_the_middle(start):
    assert lay_out(bare(start, 1)).poses[0, :2].tolist() == [0, 0]


@pytest.mark.parametrize("spacing", [None, 0.05, 0.3])
def test_a_connected_start_is_connected_and_differs_by_seed(spacing):
    graphs = [radio_graph(bare("connected", 40, seed=seed, robots__spacing=spacing)) for seed in range(4)]
    assert all(nx.is_connected(graph) and apart.min() >= (spacing or 0.15) - 1e-9 for graph, apart in graphs)
    assert len({frozenset(graph.edges) for graph, _ in graphs}) == 4


LAGOON = {
    "shape": "polygon",
    "points": [[-4, -4], [4, -4], [4, 0.2], [-4, 0.2]],
    "holes": [[[-2, -2], [2, -2], [2, 0], [-2, 0]]],
}


@pytest.mark.parametrize("start", ["scattered", "dock", "connected"])
def test_no_drawn_start_lies_on_land_or_in_a_lake(start):
    poses = lay_out(bare(start, 60, islands=[LAGOON], robots__dock=[0, -0.1])).poses
    assert poses[:, 1].min() >= 0.2 + 0.03


@pytest.mark.parametrize(
    ("start", "settings", "words"),
    [
        ("line", {}, r"a line of 40 robots 0.24 m apart needs 9.39 by 0.03 m.*arena.size = \[10, 6\]"),
        ("grid", {"robots.spacing": 0.01}, "less than a hull's diameter"),
        ("grid", {"spills": [{"center": [0, 0]}]}, "starts inside the oil of spills.0"),
        ("ring", {"islands": [LAGOON]}, "robot 0 starts on land"),
        ("connected", {"robots.spacing": 0.4}, "cannot be connected"),
        ("connected", {"arena.size": [0.5, 0.5]}, r"only \d+ of 40 connected robots fit"),
        ("dock", {"islands": [LAGOON], "robots.dock": [0, -3], "robots.count": 2}, "robots.dock: .* is on land"),
        ("dock", {"islands": [LAGOON], "robots.poses": [[0, 0.21, 0]], "robots.count": 1}, "robot 0 starts on land"),
        ("dock", {"islands": [LAGOON], "spills": [{"center": [2.5, 0.2]}]}, "spills.0: 50% of it lies on the land"),
        ("dock", {"islands": [{"center": [9, 0]}]}, "islands.0: lies outside the arena"),
        ("dock", {"islands": [{"radius": 9}]}, "cover the whole arena"),
    ],
)
def test_a_start_that_cannot_be_made_is_refused_with_its_cause(start, settings, words):
    with pytest.raises(InputError, match=words):
        bare(start, 40, **settings)
