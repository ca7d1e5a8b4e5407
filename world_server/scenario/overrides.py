"""What `--set`, `--vary` and `settings` do to a scenario's tables before they are validated."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from world_server.errors import InputError, about
from world_server.faults.kinds import KINDS, Fault
from world_server.faults.schedule import with_streams
from world_server.scenario.fields import plain_word
from world_server.scenario.limits import MAX_NESTING
from world_server.scenario.schema import Scenario, WrittenFault
from world_server.scenario.text import TOO_DEEP

FAULT: TypeAdapter[Fault] = TypeAdapter(WrittenFault, config=ConfigDict(defer_build=True))

_TABLE_LISTS = ("spills", "islands", "faults", "teams")
_IN_PLACE_OF = {"end": "duration", "duration": "end"}


def apply(values: dict[str, Any], settings: Mapping[str, Any]) -> None:
    """Keys are dotted. `loss.rate` is the rate of the one loss fault, which is added if there is none."""
    edits = _Edits(values)
    by_kind: dict[str, dict[str, Any]] = {}
    for key, value in settings.items():
        with about(key[:100]):
            first, *rest = parts = _parts(key)
            if rest and plain_word(first) in KINDS:
                by_kind.setdefault(plain_word(first), {})[".".join(rest)] = plain(value)
            else:
                edits.set(parts, plain(value))
    for kind, keys in by_kind.items():
        edits.set_by_kind(kind, keys)


def without_unit(key: str, value: Any) -> Any:
    """The number that a quantity such as "200 ms" is for this key. Any other value stays as it is."""
    if not isinstance(value, str):
        return value
    first, *rest = parts = _parts(key)
    types, parts = ([KINDS[plain_word(first)]], rest) if plain_word(first) in KINDS else ([Scenario], parts)
    for part in parts:
        types = [inner for outer in types for inner in _types_inside(outer, part)]
    try:  # the kinds of fault, or the shapes, that have the key must agree
        numbers = {TypeAdapter(each).validate_python(value) for each in types}
    except ValidationError:
        return value
    number = numbers.pop() if len(numbers) == 1 else None
    return number if type(number) in (int, float) else value


def plain(value: Any, depth: int = 0) -> Any:
    """A copy made of dicts and lists, as TOML gives them, which later settings can edit."""
    if depth > MAX_NESTING:
        raise InputError(TOO_DEEP)
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_none=True)
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value  # numpy's arrays and numbers


class _Edits:
    def __init__(self, values: dict[str, Any]) -> None:
        self._values = values
        self._done: list[list[str]] = []

    def set(self, parts: list[str], value: Any) -> None:
        in_a_fault = parts[0] == "faults" and len(parts) > 2
        if in_a_fault and parts[2] != "kind":
            self._keep_draws()
        table = _set(self._values, parts, value)
        # A new end replaces the fault's own duration, and the reverse. Given both, validation refuses them.
        if in_a_fault and (other := _IN_PLACE_OF.get(parts[-1])) and [*parts[:-1], other] not in self._done:
            table.pop(other, None)
        self._done.append(parts)

    def set_by_kind(self, kind: str, keys: dict[str, Any]) -> None:
        faults = self._values.setdefault("faults", [])
        if not isinstance(faults, list):
            return  # validation says why
        kinds = [plain_word(str(table.get("kind"))) if isinstance(table, dict) else None for table in faults]
        places = [i for i, other in enumerate(kinds) if other == kind]
        if len(places) > 1:
            choices = " or ".join(f"faults.{i}.{next(iter(keys))}" for i in places)
            raise InputError(f"the scenario has {len(places)} {kind} faults; name one by its index, as {choices}")
        if not places:
            # It gets the draws of the same fault from `--fault` with no start, so that its start can vary.
            faults.append({"kind": kind} | {key: keys[key] for key in keys if key != "start" and "." not in key})
            self._done += [["faults", str(len(kinds)), key] for key in keys]
        for key, value in keys.items():
            with about(f"{kind}.{key[:100]}"):
                self.set(["faults", str(places[0] if places else len(kinds)), *key.split(".")], value)

    def _keep_draws(self) -> None:
        """Number the faults' streams as they stand. A stream follows from keys that the edit may change."""
        tables, faults = [], []
        for table in listed if isinstance(listed := self._values.get("faults"), list) else ():
            with suppress(ValidationError):  # the edit may mend it, and validation reports it otherwise
                faults.append(FAULT.validate_python(table))
                tables.append(table)
        for table, fault in zip(tables, with_streams(faults), strict=True):
            table["stream"] = fault.stream


def _parts(key: str) -> list[str]:
    parts = re.sub(r"\[(\d+)\]", r".\1", key).split(".")
    if len(parts) > MAX_NESTING:
        raise InputError(TOO_DEEP)
    return parts


def _set(values: dict[str, Any], parts: list[str], value: Any) -> Any:
    """Returns the table or list that took the value."""
    node: Any = values
    for depth, part in enumerate(parts):
        above, numbered = ".".join(parts[:depth]), re.fullmatch(r"[0-9]{1,9}", part)
        if isinstance(node, list):
            if not node:
                raise InputError(f"the scenario lists no {above} to change; set {above} as a whole")
            if not numbered:
                raise InputError(f"{above} is a list; did you mean {'.'.join([above, '0', *parts[depth:]])!r}?")
            if int(part) >= len(node):
                raise InputError(f"no such item; {above} runs from 0 to {len(node) - 1}")
        elif not isinstance(node, dict):
            raise InputError(f"{above} is a single value, with no keys of its own")
        slot = int(part) if isinstance(node, list) else part
        if depth == len(parts) - 1:
            node[slot] = value
        else:
            if isinstance(node, dict) and part not in node:
                node[part] = [] if parts[depth + 1].isdigit() or (not depth and part in _TABLE_LISTS) else {}
            node = node[slot]
    return node


def _types_inside(outer: Any, part: str) -> Iterator[Any]:
    """The types that one more part of a dotted key can lead to."""
    if get_origin(outer) is tuple:
        items = [item for item in get_args(outer) if item is not ...]
        if part.isdecimal():
            yield items[min(int(part), len(items) - 1)]
    elif get_origin(outer) is not None:
        for option in get_args(outer):
            yield from _types_inside(option, part)
    elif isinstance(outer, type) and issubclass(outer, BaseModel) and part in outer.model_fields:
        yield outer.model_fields[part].rebuild_annotation()
