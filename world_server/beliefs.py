"""What each robot has published since it booted. Only observers read it."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Never, TypedDict

from swarm.plain_data import MAX_BYTES, SCALARS, check_size, packed, plain_entry
from swarm.protocol import Command


class FrozenList(tuple[Any, ...]):
    """A published list or tuple. It equals either, and can go in a set."""

    __slots__ = ()
    __hash__ = tuple.__hash__

    def __eq__(self, other: object) -> bool:
        return tuple.__eq__(self, tuple(other) if isinstance(other, list) else other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __repr__(self) -> str:
        return repr(list(self))


class FrozenDict(dict[Any, Any]):
    """A dict that an observer cannot change."""

    __slots__ = ()

    def _refuse(self, *_: Any, **__: Any) -> Never:
        raise TypeError("the state is read-only; change a copy, or use inject to change the run")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


class Change(NamedTuple):
    """With no `name`, the robot lost all its beliefs."""

    robot: int
    name: str | None
    value: Any


class Edge(TypedDict):
    robot: int
    parent: int
    leader: int


class Trees(TypedDict):
    points: list[int]
    edges: list[Edge]
    depth: int


_NONE = FrozenDict()


class Beliefs:
    """A robot's table in `held` is replaced when it changes, so an observer may keep it."""

    def __init__(self, count: int) -> None:
        self.held = [_NONE] * count
        self.changes: list[Change] = []  # the world takes these each tick
        self.names: set[str] = set()  # that any robot has ever published
        self.leaders: list[int | None] = [None] * count  # as the commands give them
        self.parents: list[int | None] = [None] * count
        self._first: dict[int, tuple[int, int | None]] = {}

    def note(self, robot: int, command: Command, published: dict[str, Any] | None) -> None:
        """Take in a robot's reply. Raises ValueError, naming the key, for a belief that is not allowed."""
        leader, parent = command[5], command[6]
        if not published and leader == self.leaders[robot] and parent == self.parents[robot]:
            return
        values = {}
        for name, value, last in (("leader", leader, self.leaders), ("parent", parent, self.parents)):
            if value != last[robot]:
                values[name] = last[robot] = value
        if leader is not None:
            self._first.setdefault(robot, (leader, parent))
        for name, value in (published or {}).items():
            if type(name) is not str:
                raise ValueError(f"belief {name!r:.80} needs text for its name")
            values[name] = value if type(value) in SCALARS else _frozen(plain_entry("belief", name, value))
        held = self.held[robot]
        changed = [name for name in sorted(values) if name not in held or _differ(held[name], values[name])]
        if changed:
            table = FrozenDict(held | {name: values[name] for name in changed})
            if published and len(packed(table)) > MAX_BYTES:  # a command's two ids are not counted
                check_size("belief", {name: table[name] for name in table if name in published or name not in _IDS})
            self.held[robot] = table
            self.names.update(changed)
            self.changes += [Change(robot, name, values[name]) for name in changed]

    def forget(self, robot: int) -> None:
        if self.held[robot]:
            self.held[robot] = _NONE
            self.changes.append(Change(robot, None, None))
        self.leaders[robot] = self.parents[robot] = None

    def trees(self) -> Trees:
        """The trees as the robots first reported them. The world builds none of its own."""
        first = sorted(self._first.items())
        parents = {robot: parent for robot, (_, parent) in first if parent is not None}
        return {
            "points": [robot for robot, (leader, _) in first if leader == robot],
            "edges": [{"robot": i, "parent": parents[i], "leader": leader} for i, (leader, _) in first if i in parents],
            "depth": max(_depths(parents), default=0),
        }


_IDS = ("leader", "parent")


def as_json(value: Any) -> Any:
    """A belief in the types that JSON has: bytes become hex, and infinity and NaN become text."""
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, float) and value - value != 0.0:
        return repr(value)
    if isinstance(value, list | tuple):
        return list(map(as_json, value))
    if isinstance(value, dict):
        return {str(as_json(key)): as_json(item) for key, item in value.items()}
    return value


def _frozen(value: Any) -> Any:
    if type(value) is list:
        return FrozenList(map(_frozen, value))
    return FrozenDict({key: _frozen(item) for key, item in value.items()}) if type(value) is dict else value


def _differ(before: Any, after: Any) -> bool:
    """As the wire would tell them apart: 1 is not True, and NaN is NaN."""
    return (type(after) in (int, str) and before != after) or packed(before) != packed(after)


def _depths(parents: dict[int, int]) -> Iterable[int]:
    for robot in parents:
        path = {robot}
        while robot in parents and parents[robot] not in path:
            robot = parents[robot]
            path.add(robot)
        yield len(path) - 1
