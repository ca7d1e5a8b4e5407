"""Puts pydantic's findings into words: the dotted key, what is wrong with its value, and what may be meant."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from world_server.errors import closest, did_you_mean
from world_server.faults.kinds import KINDS
from world_server.scenario.fields import Settings, words_of
from world_server.scenario.schema import Scenario
from world_server.scenario.shapes import SHAPES
from world_server.scenario.units import DECIMAL_COMMA, NUMBER, comma_hint

_SHOWN = 5
_TAGS: dict[str, dict[str, Any]] = {"shape": SHAPES, "kind": KINDS}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_EXPECTED = {
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "tuple": "a list in square brackets",
    "model": "a table",
}


class _Place(NamedTuple):
    """Where a finding lies: `field` is the last name in `key`, and `table` the model that should have it."""

    key: str
    table: type[Settings] | None
    field: str


def explain(error: ValidationError, root: Any) -> str:
    """`root` is the type that was validated."""
    found: dict[_Place, list[ErrorDetails]] = {}
    for item in error.errors(include_url=False):
        found.setdefault(_locate(root, item), []).append(item)
    # A list with a bad item is also reported as a whole, which adds nothing.
    outer = {place.key[: dot.start()] for place in found for dot in re.finditer(r"\.", place.key)}
    places = [place for place in found if place.key not in outer]
    lines = [_line(place, found[place]) for place in places[:_SHOWN]]
    if len(places) == 1:
        return lines[0]
    more = [f"and {len(places) - _SHOWN} more"] if len(places) > _SHOWN else []
    return "\n  ".join([f"{len(places)} mistakes", *lines, *more])


def counts(key: str) -> bool:
    """Whether the last name of a dotted key stands for a whole number."""
    tables: list[type[Settings]] = [Scenario]
    tables += [table for field in Scenario.model_fields.values() for table in _tables(field.annotation)]
    fields = (table.model_fields.get(key.rpartition(".")[2]) for table in tables)
    return any(field and field.annotation is int for field in fields)


def _locate(root: Any, item: ErrorDetails) -> _Place:
    """Follow pydantic's path through the models, leaving out the steps that only name a branch of a union."""
    steps = item["loc"]
    if item["type"] == "missing" and isinstance(steps[-1], int):
        steps = steps[:-1]
    tables, table, field, parts = list(_tables(root)), None, "", []
    for step in steps:
        if isinstance(step, int):
            parts.append(str(step))
        elif step in ("<list>", "<table>"):
            continue
        elif len(tables) > 1:
            tables = [tags[step] for tags in _TAGS.values() if tags.get(step) in tables]
        elif tables:
            table, field = tables[0], step
            parts.append(step[:60] if step.isprintable() and step else repr(step[:60]))
            tables = list(_tables(table.model_fields[step].annotation)) if step in table.model_fields else []
    return _Place(".".join(parts), table, field)


def _tables(annotation: Any) -> Iterator[type[Settings]]:
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        yield annotation
    for part in get_args(annotation):
        yield from _tables(part)


def _line(place: _Place, items: list[ErrorDetails]) -> str:
    # Of a union's branches, the one that took the value's type has the most to say.
    item = min(items, key=lambda item: item["type"].endswith("_type"))
    cause = _cause(place, item)
    if not place.key:
        return cause
    names_a_key = item["type"].startswith(("value_error", "union_tag")) and re.match(r"[\w.]+: ", cause)
    return f"{place.key}{'.' if names_a_key else ': '}{cause}"


def _cause(place: _Place, item: ErrorDetails) -> str:
    kind, value, context = item["type"], item["input"], item.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind == "extra_forbidden" and place.table:
        return f"no such key; {_meant(place.field, place.table)}"
    if kind == "missing":
        return "missing" if isinstance(value, dict) else f"too few numbers in {_shown(value)}"
    if kind.startswith("union_tag"):
        key = context["discriminator"].strip("'")
        if "tag" not in context:
            return f"{key}: missing; choose from {', '.join(_TAGS[key])}"
        return f"{key}: {_shown(context['tag'])} is unknown; {did_you_mean(context['tag'], _TAGS[key])}"
    if kind == "literal_error" and place.table:
        return _wrong_word(value, place.table.model_fields[place.field].annotation, context["expected"])
    if kind == "int_parsing_size" or (isinstance(value, int) and value.bit_length() > 64):
        return "the number is too large"
    if kind == "finite_number":
        return f"must be a finite number, not {_shown(value)}"
    for name, words in _BOUNDS.items():
        if name in context:
            return f"must be {words} {context[name]:,.10g}, not {_shown(value)}"
    if kind.endswith(("too_short", "too_long")):
        return _wrong_length(value, context)
    if kind == "tuple_type" and isinstance(value, dict) and place.table is Scenario:
        return f"a list of tables; head each one with [[{place.field}]], in double brackets"
    if kind.endswith(("_type", "_parsing", "_from_float")) and (expected := _EXPECTED.get(kind.partition("_")[0])):
        hint = _number_hint(value, place.field, whole=kind.startswith("int")) if "number" in expected else ""
        return f"must be {expected}, not {_shown(value)}{hint}"
    return f"{item['msg'][0].lower()}{item['msg'][1:]}, not {_shown(value)}"


def _meant(key: str, table: type[Settings]) -> str:
    """The key may be mistyped, or right but in the wrong table."""
    for tag, tables in _TAGS.items():
        owners = [name for name, other in tables.items() if key in other.model_fields]
        if owners and tag in table.model_fields and key not in Scenario.model_fields:
            own = [name for name in table.model_fields if name not in (tag, "stream")]
            name = table.model_fields[tag].default
            hint = f"did you mean {close!r}?" if (close := closest(key, own)) else f"{name} takes {', '.join(own)}"
            return hint + f' ({key} goes with {tag} = "{owners[0]}")' * (tag == "shape")
    if key in Scenario.model_fields:
        return f"did you mean {key!r} at the top of the file, above the first [table]?"
    elsewhere = {
        name: f"{section}.{name}"
        for section, field in Scenario.model_fields.items()
        if isinstance(field.default, Settings)
        for name in type(field.default).model_fields
    }
    if key in elsewhere:
        return f"did you mean {elsewhere[key]!r}?"
    if close := closest(key, table.model_fields) or elsewhere.get(closest(key, elsewhere) or ""):
        return f"did you mean {close!r}?"
    if table is Scenario and (close := closest(key, KINDS)):
        return f"did you mean the fault {close!r}? It goes in [[faults]], or is set as {close}.KEY=VALUE"
    return did_you_mean(key, table.model_fields)


def _wrong_word(value: Any, annotation: Any, expected: str) -> str:
    words = words_of(annotation)
    if isinstance(value, str) and (close := closest(value, words)):
        return f"{_shown(value)} is unknown; did you mean {close!r}?"
    or_list = " or a list such as [0, 1]" if "tuple" in str(annotation) else ""
    return f"must be {expected}{or_list}, not {_shown(value)}"


def _wrong_length(value: Any, context: dict[str, Any]) -> str:
    unit = "characters" if isinstance(value, str) else "items"
    if "min_length" in context:
        return f"needs at least {context['min_length']} {unit}, not {len(value)}" if value else "is empty"
    most = context["max_length"]
    if most <= 3:
        return f"takes {most} numbers, not {len(value)}: {_shown(value)}; {DECIMAL_COMMA}"
    return f"holds {len(value):,} {unit}, more than the limit of {most:,}"


def _number_hint(value: Any, field: str, whole: bool) -> str:
    if not isinstance(value, str):
        return ""
    if hint := comma_hint(value, whole):
        return hint
    if not re.fullmatch(rf"{NUMBER} ?[^\d\s.,]+", value.strip()):
        return ""
    # Never "leave out the unit": the bare number would mean something else.
    return (
        "; it counts ticks, so divide a time by `tick`"
        if field == "max_ticks"
        else "; this key takes a plain number only"
    )


def _shown(value: Any) -> str:
    text = repr(value) if isinstance(value, str | float) else json.dumps(value, default=str, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:57]}..."
