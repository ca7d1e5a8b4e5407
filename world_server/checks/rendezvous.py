"""The robots' choice of leaders, judged against a central Dijkstra on the true graph."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from world_server.checks.definitions import Check
from world_server.checks.ready_made import ReadyMade
from world_server.checks.state import State
from world_server.scenario.fields import Time

if TYPE_CHECKING:
    import networkx

SLACK = 0.5  # radio ranges by which any path may exceed the shortest, as the noise of a link does not shrink with it
_OIL = "oil"  # a node that every leader is linked to, by its offer


class Rendezvous(ReadyMade):
    """For a team that stands still. A robot with a radio path to oil has a leader that sees oil, and its parents lead
    to oil with no loop, by a path at most `stretch` times the shortest. A robot with no such path has no leader.

    A path ends at the first robot that sees oil, and costs its length plus that robot's belief `offer`, in metres.
    With no such belief the offer is 0, and with None there is none.
    """

    kind = "rendezvous"
    within: Time | None = 20.0
    stretch: Annotated[float, Field(ge=1.0, allow_inf_nan=False)] = 1.2

    def check(self) -> Check:
        return Check(super().check().kind, self.holds, self.within, "parent")

    def holds(self, state: State) -> None:
        import networkx

        graph = _paths_from_oil(state)
        possible = networkx.descendants(graph, _OIL)
        # A link that works one way may serve, but a robot cannot be blamed if it does not.
        shortest = networkx.single_source_dijkstra_path_length(
            graph, _OIL, weight=lambda _a, _b, link: link["distance"] if link["two_way"] else None
        )
        for robot in graph:
            if robot == _OIL or robot in state.sees_oil:
                continue
            leader = state.beliefs[robot].get("leader")
            if leader is None:
                assert robot not in shortest, f"robot {robot} has a path of {shortest.get(robot):.2f} m, and no leader"
                continue
            assert leader in state.sees_oil, f"robot {robot} follows leader {leader}, which sees no oil"
            assert robot in possible, f"robot {robot} follows leader {leader}, but has no path to oil"
            if robot in shortest:
                self._judge_path(state, graph, robot, leader, shortest[robot])

    def _judge_path(self, state: State, graph: "networkx.DiGraph", robot: int, leader: int, shortest: float) -> None:
        import networkx

        path = _parents(state, graph, robot)
        limit = self.stretch * shortest + SLACK * state.hardware.radio_range
        cost = networkx.path_weight(graph, [_OIL, *reversed(path)], "distance")
        assert cost <= limit, f"the path {_arrows(path)} costs {cost:.2f} m, and the shortest {shortest:.2f} m"
        if path[-1] != leader:  # news of a change between two leaders that are both near takes time to spread
            costs = networkx.single_source_dijkstra_path_length(graph, leader, limit, "distance")
            assert graph.has_edge(_OIL, leader) and robot in costs, (
                f"robot {robot} follows leader {leader}, but its parents lead {_arrows(path)}"
            )


def _paths_from_oil(state: State) -> "networkx.DiGraph":
    """An edge leads from each robot to those that may take it as their parent."""
    import networkx

    running = [robot for robot in state.beliefs if state.lifecycle[robot] == "running"]
    graph = networkx.DiGraph()
    graph.add_nodes_from([_OIL, *running])
    for robot in running:
        if robot in state.sees_oil:
            if (offer := state.beliefs[robot].get("offer", 0.0)) is not None:
                graph.add_edge(_OIL, robot, distance=offer, two_way=True)
        else:
            graph.add_edges_from((other, robot, link) for other, link in state.graph[robot].items() if other in graph)
    return graph


def _parents(state: State, graph: "networkx.DiGraph", robot: int) -> list[int]:
    """From the robot to the first that sees oil."""
    path = [robot]
    while path[-1] not in state.sees_oil:
        parent = state.beliefs[path[-1]].get("parent")
        assert parent is not None, f"the parents {_arrows(path)} end at a robot that sees no oil"
        assert parent not in path, f"the parents {_arrows([*path, parent])} form a loop"
        assert graph.has_edge(parent, path[-1]), f"robot {path[-1]} cannot hear its parent {parent}"
        path.append(parent)
    assert graph.has_edge(_OIL, path[-1]), f"the parents {_arrows(path)} end at a robot that makes no offer"
    return path


def _arrows(path: list[int]) -> str:
    return " → ".join(map(str, path))
