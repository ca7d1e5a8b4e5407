"""From a name or a file, with overrides, to a checked scenario; and back to TOML."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import TypeAdapter, ValidationError

from world_server.errors import InputError, did_you_mean
from world_server.faults.kinds import AnyFault, Fault
from world_server.scenario.model import Scenario
from world_server.scenario.outlines.slick import resolve
from world_server.scenario.shapes import File

_PACKAGE = Path(__file__).resolve().parents[1]
_FAULT: TypeAdapter[Fault] = TypeAdapter(AnyFault)


def shipped() -> dict[str, Path]:
    """The scenarios in the wheel or, in a checkout, in `scenarios/`."""
    folder = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load(
    source: str | Path | Scenario,
    settings: Mapping[str, Any] | None = None,
    faults: Iterable[str | Mapping[str, Any] | Fault] = (),
) -> Scenario:
    """Add `faults` to the scenario's own, then apply `settings`, whose keys are dotted (`faults.0.rate`)."""
    if isinstance(source, Scenario):
        where, values = source.name, to_values(source)
    else:
        path = _find(source)
        where, values = str(source), _read(path)
        _anchor(values, path.absolute().parent)
    added = [parse_fault(fault).model_dump(mode="json", exclude_none=True) for fault in faults]
    if added:
        values["faults"] = [*values.get("faults", []), *added]
    for key, value in (settings or {}).items():
        _set(values, key, deepcopy(value))
    _anchor(values, Path.cwd())
    return from_values(values, where)


def _anchor(values: dict[str, Any], folder: Path) -> None:
    for spill in values.get("spills", ()):
        if "path" in spill:
            spill["path"] = str(folder / spill["path"])


def from_values(values: Mapping[str, Any], where: str) -> Scenario:
    try:
        scenario = Scenario.model_validate(values)
        spills = tuple(resolve(s, scenario.arena.size) if isinstance(s, File) else s for s in scenario.spills)
        return scenario.model_copy(update={"spills": spills})
    except ValidationError as error:
        raise InputError(f"{where}: {_explain(error)}") from None


def to_values(scenario: Scenario) -> dict[str, Any]:
    return scenario.model_dump(mode="json", exclude_none=True)


def to_toml(scenario: Scenario) -> str:
    return tomli_w.dumps({key: value for key, value in to_values(scenario).items() if value != []})


def parse_value(text: str) -> Any:
    """A TOML value if it is one, and otherwise the text itself, so that words need no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def parse_setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{text!r}: expected KEY=VALUE")
    return key.strip(), parse_value(value.strip())


def parse_fault(fault: str | Mapping[str, Any] | Fault) -> Fault:
    """From "KIND KEY=VALUE ..." or from a table."""
    if isinstance(fault, Fault):
        return fault
    values = fault
    if isinstance(fault, str):
        kind, *pairs = re.split(r"\s+(?=\w+\s*=)", fault.strip())
        values = {"kind": kind, **dict(map(parse_setting, pairs))}
    try:
        return _FAULT.validate_python(values)
    except ValidationError as error:
        raise InputError(f"fault {fault!r}: {_explain(error)}") from None


def _find(source: str | Path) -> Path:
    if Path(source).is_file():
        return Path(source)
    known = shipped()
    if str(source) not in known:
        raise InputError(f"{source}: no such file or shipped scenario; {did_you_mean(str(source), known)}")
    return known[str(source)]


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None


def _set(values: dict[str, Any], key: str, value: Any) -> None:
    *parents, last = key.split(".")
    node: Any = values
    try:
        for part in parents:
            node = node[int(part)] if isinstance(node, list) else node.setdefault(part, {})
        node[int(last) if isinstance(node, list) else last] = value
    except (ValueError, IndexError, TypeError, AttributeError):
        raise InputError(f"{key}: the scenario has no such key") from None


def _explain(error: ValidationError) -> str:
    return "; ".join(f"{'.'.join(map(str, item['loc']))}: {item['msg']}" for item in error.errors())
