"""The channels of `run.mcap`: each message's fields, and its JSON Schema. docs/runs.md describes them."""

from collections.abc import Iterable, Sequence
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, NotRequired, Required, TypedDict, Union, get_args, get_origin, is_typeddict

from swarm.plain_data import packed
from swarm.protocol import Answer, Command, Failure, Light
from world_server.beliefs import Change, as_json
from world_server.records.events import Event
from world_server.records.summary import Summary
from world_server.world import World

Schema = dict[str, Any]


class ScenarioFields(TypedDict):
    """Those that every scenario has. docs/scenarios.md gives the rest."""

    name: str
    seed: int
    strategy: str
    tick: float
    max_ticks: int


class Header(TypedDict):
    format: int
    version: str
    python: str
    platform: str
    hash_seed: int | None
    mode: str
    clock: str
    scenario: ScenarioFields


class Traffic(TypedDict):
    sensor: list[int]
    command: list[int]
    radio: list[int]


class Tick(TypedDict):
    tick: int
    poses: list[list[float]]
    lights: list[int]
    skimming: list[int]
    leaders: list[int | None]
    parents: list[int | None]
    areas: list[float]
    perimeters: list[float]
    lyapunov: list[float]
    messages: Traffic
    failing: list[str]
    measures: dict[str, float | None]
    collided: NotRequired[int]
    volumes: NotRequired[list[float]]


class Oil(TypedDict):
    tick: int
    spills: list[list[list[list[float]]]]
    beached: NotRequired[list[list[float]]]


class BeliefChanges(TypedDict):
    tick: int
    changes: list[list[Any]]


class Commands(TypedDict):
    """A column for each field of a step's replies, which compresses far better than a row for each."""

    tick: int
    robots: list[int]
    late: list[int]
    u: list[float]
    w: list[float]
    skim: list[bool]
    lights: list[int]
    broadcasts: list[str | None]
    leaders: list[int | None]
    parents: list[int | None]
    failed: NotRequired[list[list[int]]]
    published: NotRequired[str]


# A channel's id is its place here, from 1. New ones go last, so that a file that has lost its first chunk can be read.
CHANNELS: dict[str, Any] = {
    "/scenario": Header,
    "/tick": Tick,
    "/oil": Oil,
    "/events": Event,
    "/summary": Summary,
    "/beliefs": BeliefChanges,
    "/commands": Commands,
}
_COLUMNS = ("u", "w", "skim", "lights", "broadcasts", "leaders", "parents")
_SCALARS = {bool: "boolean", int: "integer", float: "number", str: "string", NoneType: "null"}
_LIGHTS = tuple(Light)


def belief_rows(changes: Iterable[Change]) -> list[tuple[int, str | None, Any]]:
    return [(robot, name, as_json(value)) for robot, name, value in changes]


def commands_message(world: World, beliefs: Sequence[object]) -> dict[str, Any]:
    """The replies of the step that led to this tick. `beliefs` are that step's rows on `/beliefs`."""
    tick, replies = world.tick - 1, world.replies
    answers: list[Any] = [row for row in replies if type(row[1]) is not Failure]
    robots, taken = zip(*answers, strict=True) if answers else ((), ())
    answered, commands, published, _ = zip(*taken, strict=True) if taken else ((),) * 4
    u, w, skim, lights, *rest = zip(*commands, strict=True) if commands else ((),) * 7
    message = {"tick": tick, "robots": robots, "late": [tick - one for one in answered]}
    message.update(zip(_COLUMNS, (u, w, skim, tuple(bytes(lights)), *rest), strict=True))
    if len(answers) < len(replies):
        message["failed"] = [(robot, tick - reply.tick) for robot, reply in replies if type(reply) is Failure]
    # `/beliefs` does not say which of a robot's replies made a change, and JSON has no bytes, NaN or numbers as keys.
    if beliefs and (beliefs != world.belief_changes or len(set(robots)) < len(robots)):
        message["published"] = packed(published)
    return message


def recorded_answers(message: dict[str, Any], changes: Iterable[Sequence[Any]]) -> list[tuple[int, Answer]]:
    """The answers that a message of `/commands` and the next tick's changes on `/beliefs` stand for."""
    robots = message["robots"]
    if "published" in message:
        import msgpack

        published = msgpack.unpackb(bytes.fromhex(message["published"]), strict_map_key=False)
    else:
        tables: dict[int, dict[str, Any]] = {}
        for robot, name, value in changes:
            if name is not None:
                tables.setdefault(robot, {})[name] = value
        published = list(map(tables.get, robots))
    answers = []
    for robot, late, beliefs, u, w, skim, light, payload, leader, parent in zip(
        robots, message["late"], published, *(message[column] for column in _COLUMNS), strict=True
    ):
        command = Command(
            u, w, skim, _LIGHTS[light], None if payload is None else bytes.fromhex(payload), leader, parent
        )
        answers.append((robot, Answer(message["tick"] - late, command, beliefs)))
    return answers


def schema(topic: str, measures: Iterable[str] = ()) -> Schema:
    """With no references, and the run's own measures by name, as viewers plot only the fields that they find."""
    whole = _schema(CHANNELS[topic])
    if "measures" not in (fields := whole["properties"]):
        return whole
    named = dict.fromkeys(measures, fields["measures"]["additionalProperties"])
    return whole | {"properties": fields | {"measures": fields["measures"] | {"properties": named}}}


@cache
def _schema(kind: Any) -> Schema:
    origin, arguments = get_origin(kind), get_args(kind)
    if kind is Any:
        return {}
    if kind in _SCALARS:
        return {"type": _SCALARS[kind]}
    if is_typeddict(kind):
        fields = {name: _schema(field) for name, field in kind.__annotations__.items()}
        return {"type": "object", "properties": fields, "required": sorted(kind.__required_keys__)}
    if origin in (NotRequired, Required):
        return _schema(arguments[0])
    if origin is Literal:
        return {"type": "string", "enum": list(arguments)}
    if origin is list:
        return {"type": "array", "items": _schema(arguments[0])}
    if origin is dict:
        return {"type": "object", "additionalProperties": _schema(arguments[1])}
    if origin in (Union, UnionType):
        return _any_of(list(map(_schema, arguments)))
    raise TypeError(f"no JSON Schema for {kind}")


def _any_of(options: Sequence[Schema]) -> Schema:
    """One schema that takes what any of the options does."""
    types = list(dict.fromkeys(option["type"] for option in options))
    merged = {key: value for option in options for key, value in option.items()}
    merged["type"] = types[0] if len(types) == 1 else types
    if all("enum" in option for option in options):
        merged["enum"] = [value for option in options for value in option["enum"]]
    else:
        merged.pop("enum", None)
    if len(tables := [option for option in options if "properties" in option]) > 1:
        names = dict.fromkeys(name for table in tables for name in table["properties"])
        merged["properties"] = {
            name: _any_of([table["properties"][name] for table in tables if name in table["properties"]])
            for name in names
        }
        merged["required"] = [name for name in names if all(name in table["required"] for table in tables)]
    return merged
