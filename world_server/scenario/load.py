"""From a name or a file, with overrides, to a checked scenario that needs no other file; and back to TOML."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, TypeAdapter, ValidationError

from world_server.errors import InputError, about
from world_server.faults.kinds import Fault
from world_server.scenario import paths
from world_server.scenario.cost_limits import check_vertices, check_workload
from world_server.scenario.error_messages import explain
from world_server.scenario.limits import MAX_NESTING
from world_server.scenario.outlines.slick import resolve
from world_server.scenario.paths import shipped
from world_server.scenario.placement import lay_out
from world_server.scenario.schema import FORMAT, Scenario, WrittenFault
from world_server.scenario.shapes import File
from world_server.scenario.syntax import fault_table, parse_setting, parse_value, read_toml, write_toml
from world_server.scenario.text import TOO_DEEP, decode, read_bytes

__all__ = ["from_values", "load", "parse_fault", "parse_setting", "parse_value", "shipped", "to_toml", "to_values"]

_FAULT: TypeAdapter[Fault] = TypeAdapter(WrittenFault)


def load(
    source: str | Path | Scenario,
    settings: Mapping[str, Any] | None = None,
    faults: Iterable[str | Mapping[str, Any] | Fault] = (),
) -> Scenario:
    """Add `faults` to the scenario's own, then apply `settings`, whose keys are dotted (`faults.0.rate`).

    Paths in a file are relative to that file, and those in `settings` and `faults` to the working directory.
    """
    added = [parse_fault(fault).model_dump(mode="json", exclude_none=True) for fault in faults]
    where = source.name if isinstance(source, Scenario) else str(source)
    with about(where):
        if isinstance(source, Scenario):
            values = to_values(source)
        else:
            path = paths.find_scenario(source)
            values = read_toml(decode(read_bytes(path)))
            paths.anchor(values, path.absolute().parent)
        if added and isinstance(values.setdefault("faults", []), list):
            values["faults"] += added
        for key, value in (settings or {}).items():
            with about(key[:100]):
                _set(values, key, _plain(value))
        paths.anchor(values, Path())
    return from_values(values, where)


def from_values(values: Mapping[str, Any], where: str) -> Scenario:
    """Check everything that can be known before a run. Errors begin with `where`."""
    with about(where):
        version = values.get("format")
        if isinstance(version, int | float) and version >= FORMAT + 1:
            raise InputError(
                f"format: {version} is from a newer spillswarm; this one reads format {FORMAT}, so upgrade"
            )
        try:
            scenario = Scenario.model_validate(values)
        except ValidationError as error:
            raise InputError(explain(error, Scenario)) from None
        scenario = _without_files(scenario)
        check_workload(scenario)
        lay_out(scenario)
    return scenario


def to_values(scenario: Scenario) -> dict[str, Any]:
    return scenario.model_dump(mode="json", exclude_none=True)


def to_toml(scenario: Scenario) -> str:
    return write_toml({key: value for key, value in to_values(scenario).items() if value != []})


def parse_fault(fault: str | Mapping[str, Any] | Fault) -> Fault:
    """From "KIND KEY=VALUE ..." or from a table."""
    if isinstance(fault, Fault):
        return fault
    with about(f"fault {repr(fault)[:200]}"):
        table = _plain(fault_table(fault) if isinstance(fault, str) else fault)
        paths.anchor({"faults": [table]}, Path())
        try:
            return _FAULT.validate_python(table)
        except ValidationError as error:
            raise InputError(explain(error, WrittenFault)) from None


def _without_files(scenario: Scenario) -> Scenario:
    spills = list(scenario.spills)
    for i, spill in enumerate(spills):
        if isinstance(spill, File):
            with about(f"spills.{i}.path: {spill.path}"):
                spills[i] = resolve(spill, scenario.arena.size)
            check_vertices(spills)
    return scenario.model_copy(update={"spills": tuple(spills)})


def _plain(value: Any, depth: int = 0) -> Any:
    """A copy made of dicts and lists, as TOML gives them, which later settings can edit."""
    if depth > MAX_NESTING:
        raise InputError(TOO_DEEP)
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_none=True)
    if isinstance(value, Mapping):
        return {key: _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item, depth + 1) for item in value]
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value  # numpy's arrays and numbers


def _set(values: dict[str, Any], key: str, value: Any) -> None:
    parts = re.sub(r"\[(\d+)\]", r".\1", key).split(".")
    if len(parts) > MAX_NESTING:
        raise InputError(TOO_DEEP)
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
                node[part] = [] if parts[depth + 1].isdigit() or part in ("spills", "faults", "teams") else {}
            node = node[slot]
