"""A sweep's tables: `results.csv` with a row a run, `points.csv` with a row a point, and those that it prints."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from math import isinf
from pathlib import Path
from typing import Any

from rich import box
from rich.table import Column, Table
from rich.text import Text

from swarm.protocol import printable
from swarm_lab.sweep.estimates import FEWEST
from swarm_lab.sweep.grid import Point, is_number, written
from swarm_lab.sweep.journal import replace
from swarm_lab.sweep.quantities import Median, Quantity, Share, names_in, quantities, worth_showing
from swarm_lab.sweep.rows import CRASHED, FIELDS, OIL_FIELDS, Row, undecided
from swarm_lab.sweep.study import Study
from world_server.checks.built_in import BUILT_IN
from world_server.records.event_text import count

_SIDE_BY_SIDE = 3  # quantities in a printed table, so that it fits 80 columns
_MEASURE = "measure."  # goes before a measure's name if another column has that name


def write_tables(study: Study, folder: Path) -> None:
    _write(folder / "results.csv", _results(study))
    _write(folder / "points.csv", _points(study))


def overview(study: Study) -> Iterator[Table]:
    keys, shown = list(study.points[0]) or ["strategy"], worth_showing(study.all_rows())
    for first in range(0, len(shown), _SIDE_BY_SIDE):
        group = shown[first : first + _SIDE_BY_SIDE]
        table = Table(
            *(Column(_text(key), overflow="fold") for key in keys),
            *(Column(_text(_heading(one, len(study.grid.seeds))), justify="right", overflow="fold") for one in group),
            box=box.SIMPLE_HEAD,
        )
        for point in study.points:
            names, rows = _names(study, point), study.rows(point)
            table.add_row(*(_text(written(names[key])) for key in keys), *(_figure(one, rows) for one in group))
        yield table


def notes(study: Study) -> Iterator[str]:
    """What a reader of the tables would otherwise miss."""
    rows = study.all_rows()
    if crashed := sum(row["failures"] == CRASHED for row in rows):
        yield f"{count(crashed, 'run')} crashed, and did not pass; the error column of results.csv says why."
    if open_runs := sum(bool(undecided(row)) for row in rows):
        yield (
            f"A check was undecided in {count(open_runs, 'run')}, which is neither a pass nor a failure. Either the "
            "run ended too soon after its last disturbance, or no robot published the check's belief."
        )
    if crashed < len(rows) and not _own_checks(rows) and all(row["cleaned"] is None for row in rows):
        yield "There was no oil to clean and no check of yours, so a pass says nothing about the algorithm."
    measures = names_in(rows, "measures")
    for name, column in zip(measures, _results(study)[0][-len(measures) :], strict=False):
        if column != name:
            yield f"results.csv already has a column {name}, so that measure is under {column}."


def _results(study: Study) -> list[list[Any]]:
    rows = study.all_rows()
    oil = any(row["cleaned"] is not None for row in rows)
    fields = [name for name in FIELDS if oil or name not in OIL_FIELDS]
    fields += ["trace_digest"] * any(row["trace_digest"] for row in rows)
    checks, recoveries, measures = _own_checks(rows), names_in(rows, "recoveries"), names_in(rows, "measures")
    header = [*_names(study, study.points[0]), "seed", *fields, *["undecided"] * bool(checks)]
    header += [f"check.{name}" for name in checks] + [f"recovery.{name}" for name in recoveries]
    for name in measures:
        header += _vacant([name], header)
    table: list[list[Any]] = [header]
    for point in study.points:
        for seed, row in study.by_seed(point).items():
            # The journal keeps the whole traceback; its paths differ from machine to machine.
            brief = row | {"error": row["error"] and row["error"].splitlines()[-1]}
            cells: list[Any] = [*_names(study, point).values(), seed, *map(brief.get, fields)]
            cells += [" ".join(undecided(row))] * bool(checks)
            cells += [*map(row["checks"].get, checks), *map(row["recoveries"].get, recoveries)]
            table.append([*cells, *map(row["measures"].get, measures)])
    return table


def _points(study: Study) -> list[list[Any]]:
    rows = study.all_rows()
    found, can_be_undecided = quantities(rows), ["passed", *own] if (own := _own_checks(rows)) else []

    def ends(one: Quantity) -> list[str]:
        if isinstance(one, Share):
            return ["", "_low", "_high", *["_undecided"] * (one.name in can_be_undecided)]
        return ["", "_low", "_high", *["_runs"] * (not one.is_time)]

    def cells(one: Quantity, rows: list[Row]) -> list[Any]:
        counted = one.counts(rows).undecided if isinstance(one, Share) else len(one.values(rows))
        estimate, exact = one.estimate(rows), isinstance(one, Median) and not one.is_time
        figures = [x if exact else round(x, 6) for x in estimate] if estimate else [None] * 3
        return [*figures, counted][: len(ends(one))]

    header = [*_names(study, study.points[0]), "runs"]
    for one in found:
        header += _vacant([one.column + end for end in ends(one)], header)
    return [header] + [
        [*_names(study, point).values(), len(rows), *(cell for one in found for cell in cells(one, rows))]
        for point in study.points
        if (rows := study.rows(point))
    ]


def _vacant(columns: list[str], taken: Sequence[str]) -> list[str]:
    return _vacant([_MEASURE + name for name in columns], taken) if set(columns) & set(taken) else columns


def _own_checks(rows: Iterable[Row]) -> list[str]:
    return [name for name in names_in(rows, "checks") if name not in BUILT_IN]


def _heading(one: Quantity, seeds: int) -> str:
    return one.title if isinstance(one, Share) else f"median {one.title} ({'95%' if seeds >= FEWEST else 'range'})"


def _figure(one: Quantity, rows: list[Row]) -> str:
    if isinstance(one, Share):
        held, failed, open_runs = one.counts(rows)
        parts = [f"{held}/{held + failed}"] * bool(held + failed) + [f"{open_runs} undecided"] * bool(open_runs)
        return ", ".join(parts) or "-"
    if (estimate := one.estimate(rows)) is None:
        return "-"
    if isinf(estimate.value):
        return "not reached"
    if one.is_time:
        value, low, high = (f"{x:.1f}" if x >= 1.0 else f"{x:.3g}" for x in estimate)
        return f"{value} s ({low} to {high})"
    defined = len(one.values(rows))
    return "{:.4g} ({:.4g} to {:.4g})".format(*estimate) + f" in {count(defined, 'run')}" * (defined < len(rows))


def _text(words: str) -> Text:
    return Text(printable(words))


def _names(study: Study, point: Point) -> Point:
    return {"strategy": study.grid.strategy(point)} | point


def _write(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    replace(path, text.getvalue())


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return int(value)
    if value is None or is_number(value):
        return value
    text = written(value)
    # A spreadsheet would run such a cell as a formula.
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text
