"""From a scenario's `[params]` table to a controller's `Params` dataclass."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

_WORDS = {float: "a number", int: "a whole number", bool: "true or false", str: "text", list: "a list", dict: "a table"}


def make_params(controller: type, values: Mapping[str, Any]) -> Any:
    """The controller's `Params` with these values in place of its defaults. Raises ValueError, naming the key."""
    declared = getattr(controller, "Params", None)
    if not (isinstance(declared, type) and is_dataclass(declared)):
        raise ValueError(f"params.{next(iter(values), '')}: {controller.__name__} declares no Params dataclass")
    return _build(declared, values, "params")


def _build(declared: type, values: Mapping[str, Any], where: str) -> Any:
    known, given = {field.name: field for field in fields(declared) if field.init}, {}
    try:
        hints = get_type_hints(declared) if values else {}
    except NameError:  # an annotation that is only text; the default shows the type
        hints = {name: type(field.default) for name, field in known.items()}
    for name, value in values.items():
        if name not in known:
            from difflib import get_close_matches

            close = get_close_matches(name[:100], known, n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known) or 'none'}"
            raise ValueError(f"{where}.{name:.100}: no such parameter; {hint}")
        given[name] = _convert(value, hints[name], f"{where}.{name}")
    try:
        return declared(**given)
    except (TypeError, ValueError, AssertionError) as error:
        raise ValueError(f"{where}: {error}") from None


def _convert(value: Any, hint: Any, where: str) -> Any:
    kind, parts = get_origin(hint) or hint, get_args(hint)
    wanted = _WORDS.get(list if kind is tuple else kind)
    if kind in (Union, UnionType):
        problems = []
        for part in sorted(set(parts) - {type(None)}, key=lambda part: (part is not type(value), parts.index(part))):
            try:
                return _convert(value, part, where)
            except ValueError as error:
                problems.append(error)
        raise problems[0]
    if kind is Literal or (isinstance(kind, type) and issubclass(kind, Enum)):
        options = {part: part for part in parts} or {member.value: member for member in hint}
        if any(type(value) is type(option) and value == option for option in options):
            return options[value]
        wanted = f"one of {', '.join(map(repr, options))}"
    elif isinstance(kind, type) and is_dataclass(kind):
        if isinstance(value, Mapping):
            return _build(kind, value, where)
        wanted = "a table"
    elif kind in (list, tuple) and isinstance(value, list | tuple):
        fixed = kind is tuple and parts and parts[-1] is not ...
        if not fixed or len(parts) == len(value):
            return kind(
                _convert(item, (*parts, Any)[i if fixed else 0], f"{where}.{i}") for i, item in enumerate(value)
            )
        wanted = f"a list of {len(parts)}"
    elif (kind, type(value)) == (float, int) or ((kind, type(value)) == (int, float) and value.is_integer()):
        return kind(value)
    elif wanted is None or type(value) is kind:
        return value
    raise ValueError(f"{where}: must be {wanted}, not {value!r:.80}")
