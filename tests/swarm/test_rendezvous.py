"""Leader selection against networkx on the true graph, and the radio payload against anything at all."""

from itertools import combinations
from math import dist
from struct import pack
from zlib import crc32

import networkx as nx
import pytest
import shapely
from helpers import run_inline
from hypothesis import given
from hypothesis import strategies as st
from worlds import QUIET_RADIO, disc, make, reading

from swarm import Heard, Observation, Profile
from swarm.rendezvous import messages
from swarm.rendezvous.messages import NOBODY, LinkState
from swarm.rendezvous.trust import Distrust
from swarm.strategies import paper
from swarm.strategies.resilient import Resilient
from swarm_lab.running.inline import Team
from world_server.physics.oil.spills import to_geometry
from world_server.scenario.load import load
from world_server.world import World

ids, words, octets = st.integers(0, 5) | st.just(NOBODY), st.integers(0, 0xFFFF), st.integers(0, 255)
links = st.lists(st.tuples(ids, words), max_size=4).map(tuple)
states = st.lists(st.builds(LinkState, ids, words, octets, words | st.just(NOBODY), ids, links), max_size=5)
checked_garbage = st.binary(max_size=60).map(lambda body: pack("<I", crc32(body)) + body)
payloads = st.binary(max_size=60) | checked_garbage | states.map(lambda some: messages.encode(some, 256))


@pytest.mark.parametrize("seed", range(1, 6))
def test_each_robot_finds_the_leader_and_parent_that_networkx_finds(seed):
    still = {"params.settle": 1000.0}  # nobody sets out, so the true graph stands still
    scenario = load("case2", {"strategy": "paper", "seed": seed, "radio": QUIET_RADIO} | still)
    world, team = World(scenario), Team(scenario)
    for _ in range(100):
        team.answer(world)
        world.step()

    places, oil = world.poses[:, :2], shapely.union_all([to_geometry(spill) for spill in world.spills.outlines()])
    graph = nx.empty_graph(40)
    graph.add_weighted_edges_from(
        (a, b, gap) for a, b in combinations(range(40), 2) if (gap := dist(places[a], places[b])) <= 0.3
    )
    points = {robot for robot in graph if oil.distance(shapely.Point(places[robot])) < 0.13}
    paths = nx.multi_source_dijkstra_path(graph, points)
    routers = {robot: team.robots[robot].controller.router for robot in graph.nodes - points}
    assert {robot: (router.leader, router.parent) for robot, router in routers.items()} == {
        robot: (paths[robot][0], paths[robot][-2]) for robot in routers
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
    assert sent[-1] == sent[600]


@given(states)
def test_link_state_arrives_as_it_was_sent(some):
    assert messages.decode(messages.encode(some, 4096)) == some


@given(states, st.integers(4, 100))
def test_a_payload_holds_the_states_that_fit(some, limit):
    payload = messages.encode(some, limit)
    kept = messages.decode(payload)
    assert len(payload) <= limit
    assert kept == some[: len(kept)]
    assert kept == some or messages.size(some[: len(kept) + 1]) > limit


@given(states, st.data())
def test_a_payload_with_a_changed_byte_says_nothing(some, data):
    payload = bytearray(messages.encode(some, 256))
    payload[data.draw(st.integers(0, len(payload) - 1))] ^= data.draw(st.integers(1, 255))
    assert messages.decode(bytes(payload)) == []


@pytest.mark.parametrize("strategy", [paper.Paper, Resilient])
@given(st.lists(st.lists(st.tuples(payloads, st.floats(-200, 200), st.floats(-4, 4)), max_size=3), max_size=12))
def test_no_payload_crashes_a_robot(strategy, script):
    world = make([[0, 0, 0]])
    controller, seen = strategy(Profile(0, 1, world.hardware)), reading(world)
    for tick, sent in enumerate([[]] * 40 + script + [[]] * 40):
        # The sender is whoever the payload claims, so that it gets past the first check.
        radio = [Heard(int.from_bytes(payload[4:6], "little"), rss, bearing, payload) for payload, rss, bearing in sent]
        seen.time = tick * 0.2
        command = controller.step(Observation(seen.time, seen, True, radio))
        assert abs(command.u) <= 0.01 and abs(command.w) <= 2.0
        assert len(command.broadcast or b"") <= 256


def test_distrust_wears_off_and_lasts_longer_each_time():
    distrust, terms = Distrust(term=1.0), []
    for _ in range(3):
        began = distrust.now
        distrust.add(7)
        assert 8 not in distrust
        while 7 in distrust:
            distrust.now += 1.0
        terms.append(distrust.now - began)
    assert terms == [4.0, 16.0, 64.0]
