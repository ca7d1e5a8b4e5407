"""Leader selection among routers that stand still, against networkx on the true graph."""

from cmath import rect
from itertools import combinations, pairwise
from math import inf, tau
from random import Random

import networkx as nx
import pytest
from radio_graphs import StillTeam

from swarm.rendezvous.messages import Report, encode

CHAIN = [0.25 * i for i in range(41)]


@pytest.mark.parametrize("seed", range(4))
def test_each_robot_finds_the_path_that_networkx_finds(seed):
    random = Random(seed)
    places = [complex(random.uniform(0, 2.4), random.uniform(0, 0.6)) for _ in range(40)]
    team = StillTeam(places, {0: 0.0, 1: 0.0}, seed=seed)
    team.step(50)
    graph = nx.empty_graph(40)
    gaps = ((a, b, abs(places[a] - places[b])) for a, b in combinations(graph, 2))
    graph.add_weighted_edges_from(link for link in gaps if link[2] <= 0.3)
    costs, paths = nx.multi_source_dijkstra(graph, {0, 1})
    assert max(map(len, paths.values())) > 2
    for robot in range(2, 40):
        assert team.routers[robot].cost == pytest.approx(costs.get(robot, inf), abs=0.001)
        assert team.routers[robot].leader == paths.get(robot, [None])[0]


def test_a_dear_offer_loses_to_a_longer_path():
    team = StillTeam(CHAIN[:5], {0: 0.6, 4: 0.0})
    team.step(20)
    assert team.leaders() == {1: 4, 2: 4, 3: 4}


@pytest.mark.parametrize("max_payload", [64, 256])
def test_a_chain_of_40_hops_finds_its_leader_keeps_it_and_forgets_it(max_payload):
    team = StillTeam(CHAIN, {0: 0.0}, shadowing=1.0, max_payload=max_payload)
    assert team.ticks_until(0, 100) < 60
    for _ in range(100):
        team.step()
        assert [router.parent for router in team.routers[1:]] == list(range(40))
    assert team.routers[40].cost == pytest.approx(10.0, rel=0.05) and team.longest <= 64
    team.silent.add(0)
    assert team.ticks_until(None, 200) < 100


def test_a_dead_leader_does_not_live_on_in_a_loop_that_is_longer_than_a_report():
    team = StillTeam([1.45, *(rect(1.2, tau * i / 30) for i in range(30))], {0: 0.0}, max_payload=64)
    assert team.ticks_until(0, 100) < 100
    team.silent.add(0)
    assert team.ticks_until(None, 200) < 100


def test_a_ring_that_is_cut_goes_the_long_way_round():
    team = StillTeam([rect(0.8, tau * i / 20) for i in range(20)], {0: 0.0})
    team.step(40)
    team.silent.add(1)
    team.step(100)
    assert [router.parent for router in team.routers[2:]] == [*range(3, 20), 0]


def test_links_outlast_heavy_loss():
    team = StillTeam(CHAIN[:6], {0: 0.0}, loss=0.5)
    team.step(400)
    for _ in range(600):
        team.step()
        assert set(team.leaders().values()) == {0}


def test_noise_alone_seldom_changes_a_parent():
    team, parents = StillTeam([0, 0.2 + 0.1j, 0.2 - 0.1j, 0.4], {0: 0.0}, shadowing=1.0), []
    team.step(50)
    for _ in range(100):
        team.step(5)
        parents.append(team.routers[3].parent)
    assert sum(a != b for a, b in pairwise(parents)) <= 2


@pytest.mark.parametrize("path", [(0,), (1,), (2, 0), (1, 99)])
@pytest.mark.parametrize("lengths", [0, 60000])
def test_what_a_rogue_says_of_others_changes_no_path_but_those_through_itself(path, lengths):
    team = StillTeam([*CHAIN[:5], 0.75 + 0.25j], {0: 0.0})  # only robot 3 hears the rogue
    team.forged[5] = lambda tick: encode(Report(tick % 256, lengths, path, (lengths,) * len(path)), 256)
    team.step(60)
    for robot in range(1, 5):
        found = team.routers[robot].path
        assert found == list(range(robot))[::-1] or (robot >= 3 and 5 in found)
