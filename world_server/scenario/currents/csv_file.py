"""A current as a table with a row for each node: x, y, u and v, and perhaps a time."""

import csv
import re
from datetime import UTC, datetime

import numpy as np

from world_server.errors import InputError
from world_server.jit import Floats
from world_server.scenario import units
from world_server.scenario.currents.grid import NAMES, Component, size_of
from world_server.scenario.text import decode

_PLACES = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"), ("long", "lat"), ("lng", "lat"))
_TIMES = ("t", "time", "seconds")
_HEADING = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]])?")
_NAMES_A_PLACE = re.compile(r"""(?i)^(?!\s*#)(.{0,500}[,;\s"])?(y|lat|latitude)("|\s*([,;\t(\[]|$)| +[uv]\b)""")
_MASKED = ("", "na", "n/a", "null", "none", "--")


def read_csv(data: bytes, variables: tuple[str, str] | None) -> tuple[Component, Component]:
    table = _Table(decode(data, "replace"))
    x_name, y_name = table.pair(_PLACES, "x and y, or lon and lat")
    wanted = (tuple(map(str.lower, variables)),) if variables else NAMES
    speeds, degrees = table.pair(wanted, " and ".join(variables or "uv")), x_name != "x"
    places = [table.numbers(name, None if degrees else units.LENGTH) for name in (y_name, x_name)]
    time = next((name for name in _TIMES if name in table.names), None)
    seconds = table.numbers(time, units.TIME) if time else np.zeros(len(table.rows))
    (times, y, x), nodes = zip(*(np.unique(one, return_inverse=True) for one in (seconds, *places)), strict=True)
    if len(x) < 2 or len(y) < 2 or len(times) * len(y) * len(x) > 20 * len(seconds) or len(x) == len(seconds):
        raise InputError(
            f"not a grid: its {len(seconds):,} rows have {len(x):,} values of {x_name} and {len(y):,} of {y_name}; "
            "give a row for each pair, with at least two values of each"
        )
    order = np.lexsort(nodes)
    for twice in order[1:][(np.diff(np.array(nodes)[:, order]) == 0).all(axis=0)]:
        raise InputError(f"line {table.lines[twice]}: a second row for the same place and time")

    def component(name: str) -> Component:
        values = np.full((len(times), len(y), len(x)), np.nan)
        values[nodes] = table.numbers(name, units.SPEED, masked=True)
        return Component(x, y, degrees, times, values, 1.0)

    return component(speeds[0]), component(speeds[1])


class _Table:
    """Units stand in brackets after a column's name or, as ERDDAP writes them, in a row below it."""

    def __init__(self, text: str) -> None:
        lines = [(i, line) for i, line in enumerate(text.replace("−", "-").split("\n"), 1) if line.strip(" \t,;")]
        # Titles and comments may stand above the heading.
        lines = lines[next((k for k, (_, line) in enumerate(lines) if _NAMES_A_PLACE.search(line)), 0) :]
        if len(lines) < 2:
            raise InputError("holds no rows; a current needs the columns x, y, u and v")
        self._delimiter = next((mark for mark in "\t;," if mark in lines[0][1]), " ")
        self._decimal = "." if self._delimiter == "," else ","
        try:
            rows = list(
                csv.reader((line.strip(" ") for _, line in lines), delimiter=self._delimiter, skipinitialspace=True)
            )
        except csv.Error as error:
            raise InputError(f"not a CSV table: {error}") from None
        headings = [_HEADING.fullmatch(cell.strip()[:100]) for cell in rows[0]]
        self.names = [found[1].lower() if found else "" for found in headings]
        self._units = [found and found[2] for found in headings]
        first = 1
        if len(rows) > 1 and all(not re.match(r"\s*[-+]?[\d.]", cell) for cell in rows[1]):
            self._units, first = [cell.strip() for cell in rows[1]], 2
        for (line, _), row in zip(lines, rows, strict=False):
            if len(row) != len(self.names):
                raise InputError(f"line {line}: has {len(row)} values, and the heading {len(self.names)}")
        self.rows, self.lines = rows[first:], [line for line, _ in lines[first:]]

    def pair(self, choices: tuple[tuple[str, ...], ...], words: str) -> tuple[str, ...]:
        for choice in choices:
            if set(choice) <= set(self.names):
                return choice
        raise InputError(f"the first row must name the columns {words}; it has {', '.join(self.names)[:100]!r}")

    def numbers(self, name: str, dimension: units.Dimension | None, masked: bool = False) -> Floats:
        column, values = self.names.index(name), []
        unit = self._units[column]
        scale = size_of(unit, dimension, name) if unit and dimension and unit != "UTC" else 1.0
        for line, row in zip(self.lines, self.rows, strict=False):
            cell = row[column].strip()
            try:
                value = np.nan if cell.lower() in _MASKED else float(cell.replace(self._decimal, ".")) * scale
            except ValueError:
                value = _timestamp(cell) if dimension is units.TIME else np.inf
            if abs(value) == np.inf or (value != value and not masked):
                raise InputError(f"line {line}: {name} must be a number, not {cell[:40]!r}")
            values.append(value)
        return np.array(values)


def _timestamp(text: str) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return np.nan
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
