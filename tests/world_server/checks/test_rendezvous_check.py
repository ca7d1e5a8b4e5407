"""The rendezvous check: on beliefs that are made up, and on both strategies."""

from itertools import combinations
from math import dist
from types import SimpleNamespace

import networkx as nx
import pytest
from worlds import disc

from swarm_lab import Simulation
from world_server.checks.rendezvous import Rendezvous

# 0 and 4 see oil, at the ends of a line. 5 is beside 1, 6 is alone, and 7 and 8 make a detour from 5 to 0.
PLACES = [(0, 0), (0.25, 0), (0.5, 0), (0.75, 0), (1, 0), (0.25, 0.2), (2, 2), (0.25, 0.48), (0, 0.29)]
TRUE = {1: (0, 0), 2: (0, 1), 3: (4, 4), 5: (0, 1), 7: (0, 5), 8: (0, 0)}  # leader and parent


def _state(changes=None, offers=None):
    graph = nx.empty_graph(len(PLACES))
    for a, b in combinations(graph, 2):
        if (gap := dist(PLACES[a], PLACES[b])) <= 0.32:
            graph.add_edge(a, b, distance=gap, two_way=True)
    chosen = TRUE | (changes or {})
    beliefs = {robot: dict(zip(("leader", "parent"), chosen.get(robot, ()), strict=False)) for robot in graph}
    for robot, offer in (offers or {}).items():
        beliefs[robot]["offer"] = offer
    hardware, lifecycle = SimpleNamespace(radio_range=0.32), ["running"] * len(PLACES)
    return SimpleNamespace(graph=graph, beliefs=beliefs, sees_oil={0, 4}, lifecycle=lifecycle, hardware=hardware)


@pytest.mark.parametrize(
    ("changes", "offers"),
    [({}, {}), ({2: (4, 3)}, {}), ({2: (4, 1)}, {}), ({3: (0, 2)}, {4: 1.0}), ({3: (0, 2)}, {4: None})],
)
def test_it_holds_for_every_choice_that_is_nearly_the_best(changes, offers):
    Rendezvous().holds(_state(changes, offers))


@pytest.mark.parametrize(
    ("changes", "offers", "complaint"),
    [
        ({3: ()}, {}, "robot 3 has a path of 0.25 m, and no leader"),
        ({3: (2, 2)}, {}, "leader 2, which sees no oil"),
        ({6: (0, 0)}, {}, "robot 6 follows leader 0, but has no path"),
        ({1: (0, 5)}, {}, "1 → 5 → 1 form a loop"),
        ({3: (0, 0)}, {}, "robot 3 cannot hear its parent 0"),
        ({3: (4, None)}, {}, "end at a robot that sees no oil"),
        ({3: (0, 2)}, {}, "3 → 2 → 1 → 0 costs 0.75 m, and the shortest 0.25 m"),
        ({3: (0, 4)}, {}, "robot 3 follows leader 0, but its parents lead 3 → 4"),
        ({}, {4: 1.0}, "3 → 4 costs 1.25 m"),
        ({}, {4: None}, "makes no offer"),
    ],
)
def test_it_says_what_is_wrong(changes, offers, complaint):
    with pytest.raises(AssertionError, match=complaint):
        Rendezvous().holds(_state(changes, offers))


def _verdict(simulation):
    return next(check for check in simulation.run().summary["checks"] if check["name"] == "rendezvous")


@pytest.mark.parametrize("strategy", ["paper", "resilient"])
def test_a_still_team_finds_its_leaders_and_another_when_one_crashes(strategy):
    faults, settings = ["crash robots=[0] start=22"], {"max_ticks": 220}
    verdict = _verdict(Simulation("rendezvous", strategy=strategy, settings=settings, faults=faults))
    assert verdict["outcome"] == "held"
    assert [1.0 < recovery["seconds"] < 15.0 for recovery in verdict["recoveries"]] == [True, True]


def test_an_anchored_team_stays_put_in_a_current_and_with_a_stuck_thruster():
    settings, faults = {"water.current": [0.003, 0.001]}, ["stuck_thruster speed=1"]
    simulation = Simulation("rendezvous", settings=settings, faults=faults)
    start = simulation.state.poses
    simulation.step(30)
    assert simulation.state.poses == pytest.approx(start, abs=1e-12)


def test_a_clock_that_is_set_back_silences_nobody():
    faults, settings = ["clock robots=[0,4,5] jump=-40 start=8"], {"max_ticks": 85}
    verdict = _verdict(Simulation("rendezvous", strategy="paper", settings=settings, faults=faults))
    assert verdict["recoveries"][-1]["seconds"] == 0.0


def test_it_finds_a_forger():
    faults = ["rogue strategy=forger robots=[11]"]
    verdict = _verdict(Simulation("rendezvous", strategy="paper", settings={"max_ticks": 105}, faults=faults))
    assert verdict["outcome"] == "failed"


@pytest.mark.parametrize("max_payload", [64, pytest.param(256, marks=pytest.mark.slow)])
@pytest.mark.parametrize("strategy", ["paper", pytest.param("resilient", marks=pytest.mark.slow)])
def test_a_chain_of_40_hops_finds_its_leader(strategy, max_payload):
    settings = {
        "arena.size": [11.0, 1.0],
        "robots.poses": [[0.25 * hop - 5.0, 0.0, 3.14] for hop in range(41)],
        "spills": [disc(-5.25, 0.0, 0.14)],
        "radio.max_payload": max_payload,
        "max_ticks": 110,
    }
    simulation = Simulation("rendezvous", strategy=strategy, settings=settings)
    assert _verdict(simulation)["outcome"] == "held"
    assert [simulation.state.beliefs[40][name] for name in ("leader", "parent")] == [0, 39]
