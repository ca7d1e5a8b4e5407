"""One figure for each varied key: a panel for each quantity against it, with a line for each strategy."""

import re
from collections.abc import Sequence
from math import ceil, isinf, nan
from pathlib import Path
from textwrap import fill
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from swarm.protocol import printable
from swarm_lab.report.figures import COLOURS, MARKERS, figure
from swarm_lab.sweep.estimates import FEWEST
from swarm_lab.sweep.grid import Point, is_number, label, written
from swarm_lab.sweep.quantities import Median, Quantity, Share, worth_showing
from swarm_lab.sweep.study import Study

_MOST_PANELS = 24
_UNDECIDED = "undecided, of all runs"

Lines = dict[str, list[tuple[Any, Point]]]  # for each strategy, its points with their values of the key


def write_plots(study: Study, folder: Path, keys: Sequence[str]) -> list[Path]:
    paths = []
    for key in [key for key in keys if key != "strategy"] or ["strategy"]:
        paths.append(folder / f"{re.sub(r'[^A-Za-z0-9_.-]', '_', key)}.png")
        _plot(study, key, paths[-1])
    return paths


def _plot(study: Study, key: str, path: Path) -> None:
    """Each combination of the other keys starts a new row of panels."""
    groups: dict[str, Lines] = {}
    for point in study.points:
        strategy = study.grid.strategy(point)
        others = label({name: value for name, value in point.items() if name not in (key, "strategy")})
        groups.setdefault(others, {}).setdefault(strategy, []).append((point.get(key, strategy), point))
    every = worth_showing(study.all_rows())
    wanted = every[:_MOST_PANELS]
    across = len(wanted) if len(wanted) <= 4 else 3
    down, shown = ceil(len(wanted) / across), list(groups.items())[: _MOST_PANELS // len(wanted)]
    width = max(10.0 / 3.0 * across, 6.0)
    with figure(path, width, 1.0 + 2.7 * down * len(shown)) as drawn:
        grid = drawn.add_gridspec(down * len(shown), across)
        for number, (others, lines) in enumerate(shown):
            for place, one in enumerate(wanted):
                panel = drawn.add_subplot(grid[number * down + place // across, place % across])
                _panel(panel, study, lines, one)
                panel.set(title=_title(one), xlabel=fill(printable(f"{key}   ({others})" if others else key), 55))
        legend = {
            name: handle
            for panel in drawn.axes
            for handle, name in zip(*panel.get_legend_handles_labels(), strict=True)
        }
        drawn.legend(legend.values(), legend, loc="outside upper center", ncols=min(len(legend), 4))
        cut = len(groups) > len(shown) or len(every) > len(wanted)
        drawn.supxlabel(fill(_caption(study, wanted, cut), int(17 * width)), fontsize=7.5, color="#555555")


def _title(one: Quantity) -> str:
    if isinstance(one, Share):
        words = f"Runs in which {one.name:.60} held" if one.of_check else f"Runs that {one.name}"
    else:
        words = f"Median {one.title:.70}" + " (s)" * one.is_time
    return fill(printable(words), 40)


def _caption(study: Study, wanted: Sequence[Quantity], cut: bool) -> str:
    seeds, kinds = len(study.grid.seeds), {one.kind for one in wanted if isinstance(one, Median)}
    medians = ", order statistics for medians" if seeds >= FEWEST else ", but with so few seeds the range for medians"
    sentences = {
        f"{study.grid.scenario(study.points[0]).name[:40]}, {seeds} seeds.": True,
        f"Bars are 95% intervals: Wilson for shares of the decided runs{medians * bool(kinds)}.": True,
        "Recovery counts from the last disturbance.": "recovery" in kinds,
        "A run that never got there counts as infinitely slow; ▲ at the top marks a median that was not reached, and "
        "a bar to the top has no upper bound.": kinds - {"measure"},
        "Not all panels fit; points.csv has the rest.": cut,
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def _panel(panel: Axes, study: Study, lines: Lines, one: Quantity) -> None:
    values = [value for line in lines.values() for value, _ in line]
    numeric, names = all(map(is_number, values)), list(dict.fromkeys(map(written, values)))
    top = _scale(panel, study, one, [point for line in lines.values() for _, point in line])
    apart = 0.012 * (max(values) - min(values)) if numeric else 0.04
    for i, (strategy, line) in enumerate(lines.items()):
        colour, marker, style = COLOURS[i % len(COLOURS)], MARKERS[i % len(MARKERS)], "-" if numeric else ""
        places = {value if numeric else names.index(written(value)): study.rows(point) for value, point in line}
        xs = [x + apart * (i - (len(lines) - 1) / 2.0) for x in sorted(places)]
        runs = [places[x] for x in sorted(places)]
        middles, lows, highs = zip(*(one.estimate(rows) or (nan, nan, nan) for rows in runs), strict=True)
        name = printable(strategy[-60:]).replace("_", "\u200b_", strategy.startswith("_"))  # a legend skips "_names"
        reached = [nan if isinf(y) else y for y in middles]
        panel.plot(xs, reached, marker=marker, ms=4.5, color=colour, ls=style, label=name)
        bottoms, tops = ([top if isinf(y) else y for y in ys] for ys in (lows, highs))
        panel.vlines(xs, bottoms, tops, colour, lw=1.2, alpha=0.6)
        if beyond := [x for x, y in zip(xs, middles, strict=True) if isinf(y)]:
            panel.plot(beyond, [0.98 * top] * len(beyond), "^", color=colour, ms=7, clip_on=False)
        if isinstance(one, Share) and any(shares := [one.counts(rows).undecided / len(rows) for rows in runs]):
            panel.plot(xs, shares, marker="x", ms=5, color=colour, ls=":" * numeric, label=_UNDECIDED)
    if not numeric:
        panel.set_xticks(range(len(names)), [printable(name[-24:]) for name in names], rotation=15)
        panel.set_xlim(-0.5, len(names) - 0.5)
        return
    panel.update_datalim([(value, 0.0) for value in values], updatey=False)  # also where a quantity has no value
    panel.autoscale(axis="x")
    if all(type(value) is int for value in values):
        panel.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))


def _scale(panel: Axes, study: Study, one: Quantity, points: Sequence[Point]) -> float:
    """Set the vertical axis, and return the height that stands for infinity."""
    if isinstance(one, Share):
        panel.set_ylim(-0.04, 1.04)
        panel.yaxis.set_major_formatter(PercentFormatter(1.0))
    elif one.is_time:
        finite = [x for point in points for x in one.estimate(study.rows(point)) or () if not isinf(x)]
        limits = (scenario.max_ticks * scenario.tick for scenario in map(study.grid.scenario, points))
        top = 1.15 * (max(finite, default=0.0) or max(limits))
        panel.set_ylim(-0.03 * top, top)
        return top
    return 1.0
