"""A sweep's tables: `results.csv` with a row a run, `points.csv` with a row a point, and the one it prints."""

import csv
import io
from collections.abc import Iterable, Sequence
from math import isinf
from pathlib import Path
from typing import Any

from rich import box
from rich.table import Column, Table
from rich.text import Text

from swarm_lab.sweep.estimates import FEWEST, Estimate, Tally, tally
from swarm_lab.sweep.grid import Point, is_number, written
from swarm_lab.sweep.journal import MEASURES, replace
from swarm_lab.sweep.study import Study

_ESTIMATES = [f"{name}{end}" for name in Tally._fields[1:] for end in ("", "_low", "_high")]


def write_tables(study: Study, folder: Path) -> None:
    runs, points = [], []
    for point in study.points:
        rows, names = study.rows(point), _names(study, point)
        for seed, row in rows.items():
            # The journal keeps the whole traceback; its paths differ from machine to machine.
            brief = row | {"error": row["error"] and row["error"].splitlines()[-1]}
            runs.append([*names.values(), seed, *(brief[name] for name in MEASURES)])
        if rows:
            count, *estimates = tally(list(rows.values()))
            points.append([*names.values(), count, *(round(x, 6) for estimate in estimates for x in estimate)])
    keys = list(_names(study, study.points[0]))
    _write(folder / "results.csv", [[*keys, "seed", *MEASURES], *runs])
    _write(folder / "points.csv", [[*keys, "runs", *_ESTIMATES], *points])


def overview(study: Study) -> Table:
    keys = list(study.points[0]) or ["strategy"]
    time = f"median time to clean ({'95%' if len(study.grid.seeds) >= FEWEST else 'range'})"
    figures = (Column(title, justify="right") for title in ("cleaned", "passed", time))
    table = Table(*(Column(Text(key), overflow="fold") for key in keys), *figures, box=box.SIMPLE_HEAD)
    for point in study.points:
        names, rows = _names(study, point), list(study.rows(point).values())
        counts = (f"{sum(row[name] for row in rows)}/{len(rows)}" for name in ("cleaned", "passed"))
        table.add_row(*(Text(written(names[key])) for key in keys), *counts, _time(tally(rows).time_to_clean))
    return table


def _time(estimate: Estimate) -> str:
    if isinf(estimate.value):
        return "not reached"
    return f"{estimate.value:.1f} s ({estimate.low:.1f} to {estimate.high:.1f})"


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
