"""The text of scenarios: TOML files, KEY=VALUE settings, and faults on one line."""

import ast
import re
import tomllib
from contextlib import suppress
from itertools import pairwise
from typing import Any

import tomli_w

from world_server.errors import InputError
from world_server.scenario.error_messages import counts
from world_server.scenario.limits import MAX_NESTING, MAX_VERTICES
from world_server.scenario.text import TOO_DEEP, check_nesting
from world_server.scenario.units import NUMBER, comma_hint

# tomllib takes quadratic time over a dotted key.
_DEEP_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]{{0,200}}+"|'[^'\n]{{0,200}}+')[ \t]*+){{{MAX_NESTING}}}""")
_NUMBERS_A_LINE_EACH = re.compile(r"\[\n((?: +[-+.\de]+,\n)+) *\]")
_QUANTITY = rf"(?>{NUMBER}) ?(?:[^\W\d_]|[%°‰])[^,=\])}}]*"
_TEXT = "|".join(f"{quote}[^{quote}]*{quote}" for quote in "\"'")
_BEFORE_A_KEY = re.compile(rf"=\s*+(?:{_TEXT})|(?<!\s)(\s++)(?=[\w-]++\s*+=)")  # text in quotes is passed over
_HINTS = (
    (r"[“”„‘’]", 'use straight quotes, "like these"'),
    (r"[−–]\s*\d", "use a plain hyphen as the minus sign"),
    (r"\u00a0", "the line holds a no-break space; use a plain one"),
    (r'=\s*"[^"]*\\', "write a path with / in place of \\"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"[=\[,]\s*[-+]?\.\d|\d\.(?!\d)", "write a digit on each side of the point, as in 0.5"),
    (rf"[=\[,]\s*{_QUANTITY}", 'put a number with a unit in quotes, as in "200 ms"'),
    (r"=\s*\(", "write a list in square brackets"),
    (r"=\s*[A-Za-z]", 'put text in quotes, "like this"'),
    (r"^\s*\w+\s*:", "write key = value"),
    (r"^\s*\{", 'a scenario is TOML; an outline goes in a spill with shape = "file" and its path'),
)


def read_toml(text: str) -> dict[str, Any]:
    if not text.strip():  # it would pass as a scenario with nothing to clean
        raise InputError("the file is empty; `swarm scenarios case2` prints one to start from")
    # Counted first, since parsing millions of values takes a minute.
    if text.count(",") + text.count("=") + text.count("[") > 5 * MAX_VERTICES:
        raise InputError(f"holds more values than the limit of {MAX_VERTICES:,} vertices allows")
    try:
        return _parse(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_describe(str(error), text)) from None


def write_toml(values: dict[str, Any]) -> str:
    """With each point on one line."""
    return _NUMBERS_A_LINE_EACH.sub(lambda found: f"[{' '.join(found[1].split())[:-1]}]", tomli_w.dumps(values))


def parse_value(text: str) -> Any:
    """A TOML value if it is one, and otherwise the text itself, so that words and quantities need no quotes."""
    spellings = [text, _with_quoted_quantities(text)] if text.startswith(("[", "(", "{")) else [text]
    for spelling in spellings:
        with suppress(tomllib.TOMLDecodeError):
            value, *others = _parse(f"value = {spelling}").values()
            if not others and isinstance(value, int | float | str | list | dict):  # a date stays text
                return value
    if re.fullmatch(r"[\[(][-+.,\d\s\[\]()]{,1000}", re.sub(_TEXT, "0", spellings[-1])):  # as Python has it: (0, .5)
        with suppress(ValueError, SyntaxError, TypeError):
            return ast.literal_eval(spellings[-1])
    return text


def _with_quoted_quantities(text: str) -> str:
    def quoted(found: re.Match[str]) -> str:
        return f'"{found[1].strip()}"' if found[1] else found[0]

    return re.sub(rf"{_TEXT}|(?<=[\[(,=]) *({_QUANTITY})", quoted, text)


def parse_setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{text[:100]!r}: expected KEY=VALUE")
    try:
        return key.strip(), parse_value(value.strip())
    except InputError as error:
        raise InputError(f"{key.strip()}: {error}") from None


def fault_table(text: str) -> dict[str, Any]:
    """From "KIND KEY=VALUE ..."."""
    text = text.strip()
    gaps = [found.start() for found in _BEFORE_A_KEY.finditer(text) if found[1]]
    kind, *pairs = (text[begin:end] for begin, end in pairwise([0, *gaps, len(text)]))
    kind = re.sub(r"^kind\s*=\s*", "", kind)
    if not re.fullmatch(r"[\w-]+", kind):
        raise InputError('expected KIND KEY=VALUE ..., as in "loss link=radio rate=0.3"')
    table = {"kind": kind}
    for key, value in map(parse_setting, pairs):
        if key in table:
            raise InputError(f"{key}: given twice")
        table[key] = value
    return table


def _parse(text: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text):
        raise InputError(TOO_DEEP)
    try:
        values = tomllib.loads(text)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:
        raise InputError("holds a number with thousands of digits") from None
    check_nesting(values)
    return values


def _describe(message: str, text: str) -> str:
    """Quote the line that tomllib stopped at, which shows the key, and name the likely slip."""
    cause, _, place = message.partition(" (at ")
    cause = cause[0].lower() + cause[1:200]
    found = re.match(r"line (\d+)", place)
    number = int(found[1]) if found else text.rstrip().count("\n") + 1
    line = text.split("\n")[number - 1].strip(" \t")[:200]
    if cause.startswith(("cannot overwrite", "cannot declare")):
        hint = "given twice" + ("; head each of several tables with [[double brackets]]" if line[:1] == "[" else "")
    else:
        code = line.partition("#")[0]
        key, _, value = code.partition("=")
        hints = (hint for pattern, hint in _HINTS if re.search(pattern, code))
        hint = comma_hint(value, counts(key.strip())).removeprefix("; ") or next(hints, f"not valid TOML: {cause}")
    shown = "".join(letter if letter.isprintable() else " " for letter in line[:80])
    return f"line {number}: {shown}: {hint}"
