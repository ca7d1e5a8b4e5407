"""One figure for each varied key: success and time to clean against it, with a line for each strategy."""

import re
from collections.abc import Sequence
from math import isinf, nan
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from swarm_lab.report.figures import COLOURS, MARKERS, figure
from swarm_lab.sweep.estimates import FEWEST, Estimate, tally
from swarm_lab.sweep.grid import Point, is_number, label, written
from swarm_lab.sweep.study import Study

_MOST_ROWS = 8
_PANELS = {
    "cleaned": "Runs that cleaned",
    "passed": "Runs that passed: clean, no contact, no error",
    "time_to_clean": "Median time to clean (s)",
}


def write_plots(study: Study, folder: Path, keys: Sequence[str]) -> list[Path]:
    paths = []
    for key in [key for key in keys if key != "strategy"] or ["strategy"]:
        paths.append(folder / f"{re.sub(r'[^A-Za-z0-9_.-]', '_', key)}.png")
        _plot(study, key, paths[-1])
    return paths


def _plot(study: Study, key: str, path: Path) -> None:
    """A row of panels for each combination of the other keys."""
    rows: dict[str, dict[str, list[tuple[Any, Point]]]] = {}
    for point in study.points:
        strategy = study.grid.strategy(point)
        others = label({name: value for name, value in point.items() if name not in (key, "strategy")})
        rows.setdefault(others, {}).setdefault(strategy, []).append((point.get(key, strategy), point))
    shown, seeds = list(rows.items())[:_MOST_ROWS], len(study.grid.seeds)
    with figure(path, 10.0, 0.8 + 2.7 * len(shown)) as drawn:
        for axes, (others, lines) in zip(drawn.subplots(len(shown), 3, squeeze=False), shown, strict=True):
            for panel, (measure, title) in zip(axes, _PANELS.items(), strict=True):
                _panel(panel, study, lines, measure)
                panel.set(title=title, xlabel=f"{key}   ({others})" if others else key)
        handles, names = drawn.axes[0].get_legend_handles_labels()
        drawn.legend(handles, names, loc="outside upper center", ncols=min(len(names), 4))
        times = "order statistics for time" if seeds >= FEWEST else "but the whole range for time, with so few seeds"
        notes = [
            f"{study.grid.scenario(study.points[0]).name[:40]}, {seeds} seeds. Bars are 95% intervals: Wilson for "
            f"shares, {times}.\nA run that never cleaned counts as infinitely slow; ▲ at the top marks a median "
            "that was not reached, and a bar to the top has no upper bound."
        ]
        if len(rows) > len(shown):
            notes.append(f"These are {len(shown)} of {len(rows)} combinations; points.csv has all.")
        drawn.supxlabel("\n".join(notes), fontsize=7.5, color="#555555")


def _panel(panel: Axes, study: Study, lines: dict[str, list[tuple[Any, Point]]], measure: str) -> None:
    values = [value for line in lines.values() for value, _ in line]
    numeric, names = all(map(is_number, values)), list(dict.fromkeys(map(written, values)))
    series: list[list[tuple[float, Estimate]]] = [
        sorted(
            (
                value if numeric else names.index(written(value)),
                getattr(tally(list(study.rows(point).values())), measure),
            )
            for value, point in line
        )
        for line in lines.values()
    ]
    if measure == "time_to_clean":
        limits = (scenario.max_ticks * scenario.tick for scenario in map(study.grid.scenario, study.points))
        finite = [x for line in series for _, estimate in line for x in estimate if not isinf(x)]
        top = 1.15 * (max(finite, default=0.0) or max(limits))
        panel.set_ylim(0.0, top)
    else:
        top = 1.0
        panel.set_ylim(-0.04, 1.04)
        panel.yaxis.set_major_formatter(PercentFormatter(1.0))
    span = max(values) - min(values) if numeric else 0.0
    for i, (strategy, line) in enumerate(zip(lines, series, strict=True)):
        colour, marker = COLOURS[i % len(COLOURS)], MARKERS[i % len(MARKERS)]
        shift = 0.012 * span * (i - (len(lines) - 1) / 2.0) if numeric else 0.04 * (i - (len(lines) - 1) / 2.0)
        xs, (middles, lows, highs) = [x + shift for x, _ in line], zip(*(estimate for _, estimate in line), strict=True)
        name = strategy[-60:].replace("_", "\u200b_", strategy.startswith("_"))  # a legend skips "_names"
        reached = [nan if isinf(y) else y for y in middles]
        panel.plot(xs, reached, marker=marker, ms=4.5, color=colour, ls="-" if numeric else "", label=name)
        panel.vlines(xs, [min(y, top) for y in lows], [min(y, top) for y in highs], colour, lw=1.2, alpha=0.6)
        beyond = [x for x, y in zip(xs, middles, strict=True) if isinf(y)]
        if beyond:
            panel.plot(beyond, [0.98 * top] * len(beyond), "^", color=colour, ms=7, clip_on=False)
    if not numeric:
        panel.set_xticks(range(len(names)), [name[-24:] for name in names], rotation=15)
        panel.set_xlim(-0.5, len(names) - 0.5)
