"""From a name or a file, with overrides, to a checked scenario that needs no other file; and back to TOML."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from world_server.errors import InputError, about
from world_server.faults.kinds import Fault
from world_server.scenario import overrides, paths
from world_server.scenario.commands import commands_in
from world_server.scenario.cost_limits import check_vertices, check_workload
from world_server.scenario.currents.resolve import resolve_current
from world_server.scenario.error_messages import explain
from world_server.scenario.outlines.resolve import Resolver
from world_server.scenario.paths import shipped
from world_server.scenario.placement import lay_out
from world_server.scenario.schema import FORMAT, Scenario, WrittenFault
from world_server.scenario.shapes import File, Spill
from world_server.scenario.syntax import fault_table, parse_setting, parse_value, read_toml, write_toml
from world_server.scenario.text import decode, read_bytes

__all__ = ["from_values", "load", "parse_fault", "parse_setting", "parse_value", "shipped", "to_toml", "to_values"]


def load(
    source: str | Path | Scenario,
    settings: Mapping[str, Any] | None = None,
    faults: Iterable[str | Mapping[str, Any] | Fault] = (),
    allow: Iterable[str] = (),
) -> Scenario:
    """Add `faults` to the scenario's own, then apply `settings`, by dotted keys (`faults.0.rate`, `loss.rate`).

    Paths in a file are relative to that file, and those in `settings` and `faults` to the working directory.
    The scenario may start the commands that `settings`, `faults` or `allow` name.
    """
    added = [_checked_table(fault) for fault in faults]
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
        overrides.apply(values, settings or {})
        paths.anchor(values, Path())
    typed = set(commands_in([overrides.plain(settings or {}), added]))
    if isinstance(source, Scenario):  # its own commands may have been passed back as settings
        typed = (typed - set(source.named_strategies())) | source.allowed
    return from_values(values, where).allowing([*typed, *allow])


def from_values(values: Mapping[str, Any], where: str) -> Scenario:
    """Check everything that can be known before a run. Errors begin with `where`."""
    scenario = validated(values, where)
    with about(where):
        scenario = resolve_current(_without_files(scenario))
        check_workload(scenario)
        lay_out(scenario)
    return scenario


def validated(values: Mapping[str, Any], where: str) -> Scenario:
    """Against the schema alone, which reads no file and places no robot."""
    with about(where):
        version = values.get("format")
        if isinstance(version, int | float) and version >= FORMAT + 1:
            raise InputError(
                f"format: {version} is from a newer spillswarm; this one reads format {FORMAT}, so upgrade"
            )
        try:
            return Scenario.model_validate(values)
        except ValidationError as error:
            raise InputError(explain(error, Scenario)) from None


def to_values(scenario: Scenario) -> dict[str, Any]:
    return scenario.model_dump(mode="json", exclude_none=True)


def to_toml(scenario: Scenario) -> str:
    return write_toml({key: value for key, value in to_values(scenario).items() if value != []})


def parse_fault(fault: str | Mapping[str, Any] | Fault) -> Fault:
    """From "KIND KEY=VALUE ..." or from a table."""
    return fault if isinstance(fault, Fault) else overrides.FAULT.validate_python(_checked_table(fault))


def _checked_table(fault: str | Mapping[str, Any] | Fault) -> dict[str, Any]:
    """With its defaults. A duration stays one, so that the end follows when a setting moves the start."""
    with about(f"fault {repr(fault)[:200]}"):
        table = overrides.plain(fault_table(fault) if isinstance(fault, str) else fault)
        paths.anchor({"faults": [table]}, Path())
        try:
            checked = overrides.plain(overrides.FAULT.validate_python(table))
        except ValidationError as error:
            raise InputError(explain(error, WrittenFault)) from None
    return checked | {"end": None, "duration": table["duration"]} if table.get("duration") else checked


def _without_files(scenario: Scenario) -> Scenario:
    given = {"spills": scenario.spills, "islands": scenario.islands}
    shapes: dict[str, list[Spill]] = {key: list(listed) for key, listed in given.items() if listed}
    resolver = Resolver(scenario.arena.size, together="islands" in shapes)
    for key, listed in shapes.items():
        for i, shape in enumerate(listed):
            with about(f"{key}.{i}.path: {shape.path}" if isinstance(shape, File) else f"{key}.{i}"):
                listed[i] = resolver.resolve(shape, land=key == "islands")
            if isinstance(shape, File):
                check_vertices(listed, key)
    return scenario.model_copy(update={key: tuple(listed) for key, listed in shapes.items()})
