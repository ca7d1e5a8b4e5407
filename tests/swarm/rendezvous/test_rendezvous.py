"""The rendezvous of whole robots, in a world."""

from itertools import combinations
from math import dist

import networkx as nx
import pytest
import shapely
from helpers import run_inline
from worlds import QUIET_RADIO, disc, make

from swarm.rendezvous.trust import Distrust, TrustGains
from swarm_lab import Simulation


@pytest.mark.parametrize("seed", range(1, 3))
def test_each_robot_finds_the_leader_and_parent_that_networkx_finds(seed):
    simulation = Simulation("case2", strategy="paper", seed=seed, settings={"radio": QUIET_RADIO})
    start = simulation.state
    places, oil = start.poses[:, :2], shapely.union_all(start.outlines)
    simulation.step(36)  # the first tick at which robots set out, and name their leaders
    graph = nx.empty_graph(40)
    graph.add_weighted_edges_from(
        (a, b, gap) for a, b in combinations(range(40), 2) if (gap := dist(places[a], places[b])) <= 0.3
    )
    points = {robot for robot in graph if oil.distance(shapely.Point(places[robot])) < 0.13}
    paths = nx.multi_source_dijkstra_path(graph, points)
    beliefs, followers = simulation.state.beliefs, graph.nodes - points
    assert {robot: (beliefs[robot]["leader"], beliefs[robot]["parent"]) for robot in followers} == {
        robot: (paths[robot][0], paths[robot][-2]) for robot in followers
    }
    assert max(map(len, paths.values())) > 2
    assert nx.number_connected_components(graph) > 1


@pytest.mark.parametrize("strategy", ["paper", "resilient"])
def test_flooding_dies_down_once_everyone_has_oil(strategy):
    poses = [[0.0, -0.53, 1.0], [0.15, -0.52, 1.0], [0.0, -0.8, 0.0], [0.1, -1.0, 0.0]]
    settings = {"strategy": strategy, "robots": {"poses": poses}, "spills": [disc(0, 0, 0.5)], "max_ticks": 700}
    sent = []
    run_inline("case2", settings, on_tick=lambda world: sent.append(world.radio.bytes))
    assert sent[300] > 20
    assert sent[-1] - sent[600] < 8  # the shortest report; the sonar's hails are shorter


def test_distrust_wears_off_and_lasts_longer_each_time():
    distrust, terms = Distrust(make([[0, 0, 0]]).hardware, TrustGains()), []
    for _ in range(3):
        began = distrust.now
        distrust.add(7)
        assert 8 not in distrust
        while 7 in distrust:
            distrust.now += 30.0
        terms.append(distrust.now - began)
    assert terms == [120.0, 480.0, 1920.0]


@pytest.mark.parametrize(("params", "lured"), [({}, False), ({"stall_patience": 100.0}, True)])
def test_robots_that_a_forger_lures_leave_it_when_their_patience_ends(params, lured):
    poses = [[0.05, -0.93, 0.0], [0.0, -0.8, 0.0], [0.1, -0.85, 0.0]]
    settings = {"robots": {"poses": poses}, "spills": [disc(0, 1, 0.2)], "params": params}
    simulation = Simulation(
        "case2", strategy="resilient", settings=settings, faults=["rogue strategy=forger robots=[0]"]
    )
    simulation.step(40)
    assert [simulation.state.beliefs[robot]["parent"] for robot in (1, 2)] == [0, 0]
    simulation.step(260)
    assert [dist(poses[0][:2], simulation.state.poses[robot, :2]) < 0.12 for robot in (1, 2)] == [lured, lured]
