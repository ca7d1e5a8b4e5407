"""Starts that divide the team among the spills as the paper's does. Its poses themselves are not published."""

from collections.abc import Sequence
from itertools import count

import networkx as nx
import numpy as np
import shapely

from swarm_lab.reproduce.published import CASES
from world_server import random_streams
from world_server.errors import InputError
from world_server.scenario.schema import Scenario

# As in a scattered start:
_SPACING = 2.0  # diameters between centres
_IN_RANGE, _OUT_OF_SIGHT = 0.9, 1.05  # shares of a range, clear of its edge
_TRIES = 100_000  # places drawn for a whole team


def quotas(robots: int) -> tuple[list[int], list[int]]:
    """For each spill, its rendezvous points and the robots that follow them.

    For 40 robots they are the paper's. Another number is shared out in proportion, by the Sainte-Laguë method.
    """
    points, team = CASES["case2"]["points"], CASES["case2"]["robots"]
    shares = [*points, *(total - first for total, first in zip(team, points, strict=True))]
    given = [int(group < min(robots, len(points))) for group in range(len(shares))]  # every spill is seen
    while sum(given) < robots:
        given[max(range(len(shares)), key=lambda group: shares[group] / (given[group] + 0.5))] += 1
    return given[: len(points)], given[len(points) :]


def draw(scenario: Scenario) -> list[list[float]]:
    """Poses at random, under the quotas. A robot counts for the spill that is nearest, and nearest by radio too."""
    robots, half = scenario.robots, np.array(scenario.arena.size) / 2.0 - scenario.robots.diameter
    sight, earshot = robots.start_vision_range or robots.vision_range, robots.start_radio_range or robots.radio_range
    outlines = [spill.outline() for spill in scenario.spills]
    random = random_streams.generator(scenario.seed, "start with the paper's allocation")
    points, followers = quotas(robots.count)
    places, spills, graph = np.empty((0, 2)), list[int](), nx.Graph()
    seeing = sum(points)
    for tries in count():
        if len(spills) == robots.count:
            break
        if tries == _TRIES:
            raise InputError(f"robots: found room for only {len(spills)} of {robots.count} in the paper's allocation")
        robot, place = len(spills), random.uniform(-half, half)
        to_oil, apart = shapely.distance(outlines, shapely.Point(place)), np.hypot(*(places - place).T)
        spill, wanted = int(to_oil.argmin()), points if robot < seeing else followers
        if robot < seeing:
            fits = robots.diameter / 2.0 < to_oil[spill] <= _IN_RANGE * sight
        else:
            fits = to_oil[spill] > _OUT_OF_SIGHT * sight and apart.min() <= _IN_RANGE * earshot
        if not (fits and wanted[spill] and (apart >= _SPACING * robots.diameter).all()):
            continue
        graph.add_node(robot)
        graph.add_weighted_edges_from((robot, int(other), apart[other]) for other in np.flatnonzero(apart <= earshot))
        if robot < seeing or _led_to(graph, seeing, [*spills, spill]):
            places, wanted[spill] = np.vstack([places, place]), wanted[spill] - 1
            spills.append(spill)
        else:
            graph.remove_node(robot)
    poses = np.column_stack([places, random.uniform(-np.pi, np.pi, robots.count)])
    return [[float(value) for value in pose] for pose in random.permutation(poses)]


def _led_to(graph: nx.Graph, points: int, spills: Sequence[int]) -> bool:
    """Whether equ:opt_rend sends each robot to its spill, with the first robots as the rendezvous points."""
    paths = nx.multi_source_dijkstra_path(graph, set(range(points)))
    return all(spills[path[0]] == spills[robot] for robot, path in paths.items())
