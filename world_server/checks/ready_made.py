"""Checks that a scenario names without code, written like faults: "agreement belief=term within=10"."""

from collections.abc import Iterable
from typing import Annotated, Any, ClassVar

from pydantic import Field

from world_server.checks.definitions import Check
from world_server.checks.state import State
from world_server.scenario.fields import Settings, Time

BeliefName = Annotated[str, Field(min_length=1)]
READY_MADE: dict[str, type["ReadyMade"]] = {}


class ReadyMade(Settings):
    """A subclass is entered under its `kind`. With `within` it is an `eventually` check, and else an `always` one."""

    kind: ClassVar[str]
    within: Time | None = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "kind" in vars(cls):
            READY_MADE[cls.kind] = cls

    def holds(self, state: State) -> None:
        raise NotImplementedError

    def name(self) -> str:
        return "_".join(filter(None, (self.kind, getattr(self, "belief", None))))

    def check(self) -> Check:
        kind = "always" if self.within is None else "eventually"
        return Check(kind, self.holds, self.within, getattr(self, "belief", None))  # type: ignore[arg-type]


class Agreement(ReadyMade):
    """Within each connected group, every robot has the belief, and the same value of it."""

    kind = "agreement"
    belief: BeliefName
    within: Time | None = 10.0

    def holds(self, state: State) -> None:
        for group in groups(state):
            values = {robot: state.beliefs[robot].get(self.belief) for robot in group}
            for robot, value in values.items():
                assert value is not None, f"robot {robot} has no {self.belief}"
                assert value == values[group[0]], (
                    f"robot {group[0]} has {self.belief} {values[group[0]]!r:.80}, and robot {robot} has {value!r:.80}"
                )


class AtMostOne(ReadyMade):
    """No two robots hold the belief: with the value `equals`, or else with any that is true."""

    kind = "at_most_one"
    belief: BeliefName
    equals: Any = None

    def holds(self, state: State) -> None:
        values = {robot: table.get(self.belief) for robot, table in state.beliefs.items()}
        holders = [robot for robot, value in values.items() if (value if self.equals is None else value == self.equals)]
        assert len(holders) <= 1, f"robots {_listed(holders)} hold {self.belief}"


class Forest(ReadyMade):
    """Following the robots that the belief names never leads round a loop. A robot that names itself is a root."""

    kind = "forest"
    belief: BeliefName = "parent"

    def name(self) -> str:
        return self.kind if self.belief == "parent" else super().name()

    def holds(self, state: State) -> None:
        parents: dict[int, Any] = {robot: table.get(self.belief) for robot, table in state.beliefs.items()}
        for first in list(parents):
            path, robot = [], first
            while robot in parents:
                path.append(robot)
                robot = parents.pop(robot)
            assert robot not in path[:-1], f"robots {_listed(path[path.index(robot) :])} form a loop"


class Connected(ReadyMade):
    """The robots that have power form one group."""

    kind = "connected"

    def holds(self, state: State) -> None:
        parts = sorted(groups(state), key=len)
        assert len(parts) <= 1, f"the team is in {len(parts)} groups; the smallest is {_listed(parts[0])}"


def groups(state: State) -> list[list[int]]:
    """The robots that can reach each other by links that work both ways."""
    import networkx

    graph = networkx.Graph()
    graph.add_nodes_from(state.graph)
    graph.add_edges_from((a, b) for a, b, two_way in state.graph.edges(data="two_way") if two_way)
    return sorted(map(sorted, networkx.connected_components(graph)))


def _listed(robots: Iterable[int]) -> str:
    *rest, last = robots
    if len(rest) >= 10:
        return f"{', '.join(map(str, rest[:9]))} and {len(rest) - 8} more"
    return f"{', '.join(map(str, rest))} and {last}" if rest else str(last)
