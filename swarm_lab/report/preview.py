"""A scenario before it runs: what it holds in words, and a picture of its start."""

import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from shapely.plotting import patch_from_polygon

from swarm.protocol import printable
from swarm_lab.report.figures import COLOURS, figure
from swarm_lab.view.look import LOOK
from world_server.records.event_text import count
from world_server.scenario.outlines.frames import position
from world_server.scenario.placement import Start, lay_out
from world_server.scenario.schema import Scenario

_LISTED = 20
_MAX_LINKS = 20_000  # more would be a grey wash


def describe(scenario: Scenario) -> Iterator[str]:
    yield printable(": ".join(filter(None, (scenario.name, scenario.description))))
    yield ""
    for label, words in _facts(scenario, lay_out(scenario)):
        yield f"{label:<10}{printable(words)}"


def _facts(scenario: Scenario, start: Start) -> Iterator[tuple[str, str]]:
    robots, seconds = scenario.robots, scenario.max_ticks * scenario.tick
    until = "until clean, at most " if scenario.until == "clean" else ""
    yield "Run", f"seed {scenario.seed}; {until}{count(scenario.max_ticks, 'tick')} of {scenario.tick:g} s"
    yield "Arena", " by ".join(map(_figure, scenario.arena.size)) + " m"
    begins = {"scattered": "scattered", "dock": "at the dock"}[robots.start] if robots.poses is None else "as posed"
    yield "Robots", f"{robots.count:,}, {begins}; {start.in_sight.sum():,} within sight of oil"
    yield "", f"hull {robots.diameter:g} m, speed {robots.max_speed:g} m/s, reach {robots.reach:g} m"
    yield "", f"vision {robots.vision_range:g} m, radio {robots.radio_range:g} m"
    teams = Counter(scenario.strategies())
    yield "Strategy", ", ".join(f"{name} ({size})" if len(teams) > 1 else name for name, size in teams.items())
    for i, (spill, outline) in enumerate(zip(scenario.spills[:_LISTED], start.outlines, strict=False)):
        parts = shapely.get_parts(outline)
        holes = int(shapely.get_num_interior_rings(parts).sum())
        words = [spill.shape, f"{_figure(outline.area)} m²", f"perimeter {_figure(outline.length)} m"]
        words += [count(len(parts), "part")] * (len(parts) > 1) + [count(holes, "hole")] * (holes > 0)
        words += [f"drifting at {np.hypot(*spill.drift):.3g} m/s"] * any(spill.drift)
        yield f"Spill {i}", ", ".join(words)
        if place := position(spill):
            yield "", f"centred at {place}"
    if len(scenario.spills) > _LISTED:
        yield "", f"and {len(scenario.spills) - _LISTED} more"
    for i, fault in enumerate(scenario.faults):
        yield f"Fault {i}", f"{fault}{' (never fires: the run ends first)' if fault.start >= seconds else ''}"
    if not scenario.spills:
        yield "Oil", "none, so there is nothing to clean"
        return
    area = sum(outline.area for outline in start.outlines)
    least = np.ceil(0.99 * area / (robots.count * robots.max_speed * robots.reach * scenario.tick))
    too_few = ", which is more than max_ticks" if least > scenario.max_ticks else ""
    yield "Oil", f"{_figure(area)} m²; at full capacity the team would need {count(int(least), 'tick')}{too_few}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000.0 else f"{value:.4g}"


def draw(scenario: Scenario, path: Path) -> None:
    start, (width, height) = lay_out(scenario), scenario.arena.size
    with warnings.catch_warnings(), figure(path, 6.5, 1.1 + min(max(5.8 * height / width, 1.5), 7.5)) as drawn:
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        axes = drawn.subplots()
        axes.set(xlim=(-width / 2, width / 2), ylim=(-height / 2, height / 2), xlabel="x (m)", ylabel="y (m)")
        axes.set(aspect="equal", facecolor=LOOK["water"], title=f"{scenario.name[:50]}, seed {scenario.seed}")
        axes.grid(False)
        axes.spines[:].set(visible=True, color=LOOK["shore"])
        _draw_spills(axes, scenario, start)
        _draw_robots(axes, scenario, start)
        drawn.legend(loc="outside lower center", ncols=4)


def _draw_spills(axes: Axes, scenario: Scenario, start: Start) -> None:
    label = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": LOOK["shore"], "lw": 0.5}
    for i, (spill, outline) in enumerate(zip(scenario.spills, start.outlines, strict=True)):
        # The edge keeps a slick that is thinner than a pixel in sight.
        axes.add_artist(patch_from_polygon(shapely.orient_polygons(outline), color=LOOK["oil"], lw=0.4))
        inside = np.array(outline.representative_point().coords[0])
        if any(spill.drift):
            tip = inside + np.divide(spill.drift, np.hypot(*spill.drift)) * 0.08 * max(scenario.arena.size)
            arrow = {"arrowstyle": "->", "color": COLOURS[4], "lw": 1.5}
            axes.annotate("", tuple(tip), tuple(inside), arrowprops=arrow, annotation_clip=False)
        if 1 < len(scenario.spills) <= _LISTED:
            axes.annotate(str(i), tuple(inside), ha="center", va="center", bbox=label, fontsize=8)


def _draw_robots(axes: Axes, scenario: Scenario, start: Start) -> None:
    robots, places, headings = scenario.robots, start.poses[:, :2], start.poses[:, 2]
    points = shapely.points(places)
    pairs = shapely.STRtree(points).query(points, "dwithin", robots.radio_range).T
    links = places[pairs[pairs[:, 0] < pairs[:, 1]]]
    if 0 < len(links) <= _MAX_LINKS:
        axes.add_collection(LineCollection(list(links), color=LOOK["link"], lw=0.5, alpha=0.7, label="radio link"))
    size, sight = float(np.clip(1200.0 / robots.count, 3.0, 30.0)), 2.0 * robots.vision_range
    ranges = EllipseCollection(sight, sight, 0.0, units="xy", offsets=places, offset_transform=axes.transData)
    ranges.set(facecolor="none", edgecolor=COLOURS[5], linewidth=0.4, alpha=0.7)
    axes.add_collection(ranges, autolim=False)
    axes.plot([], [], "o", mfc="none", mec=COLOURS[5], ms=10, label="vision range")
    ahead = np.column_stack([np.cos(headings), np.sin(headings)]) * max(scenario.arena.size) * size**0.5 / 250.0
    axes.add_collection(LineCollection(list(np.stack([places, places + ahead], axis=1)), color=LOOK["ink"], lw=0.8))
    kinds = (start.in_sight, "o", COLOURS[0], "in sight of oil"), (~start.in_sight, "s", COLOURS[1], "out of sight")
    for chosen, marker, colour, words in kinds:
        if chosen.any():
            x, y = places[chosen].T
            axes.scatter(x, y, size, colour, marker=marker, ec="white", lw=0.4, zorder=4, label=words)
