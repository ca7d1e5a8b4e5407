"""A scenario before it runs: what it holds in words, and a picture of its start."""

import json
from collections import Counter
from collections.abc import Iterator
from math import tau
from pathlib import Path

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection

from swarm.protocol import printable
from swarm_lab.report import maps
from swarm_lab.report.figures import COLOURS
from swarm_lab.view.look import LOOK
from world_server.checks.loading import checks_of
from world_server.jit import Floats, Ints
from world_server.physics.flow import Flow
from world_server.records.drawing import draw_water, rings_of, set_stage
from world_server.records.event_text import count
from world_server.scenario.outlines.frames import position
from world_server.scenario.placement import Start, lay_out
from world_server.scenario.schema import Scenario

_LISTED = 20
_STARTS = {"dock": "at the dock", "line": "in a line", "ring": "in a ring", "grid": "in a grid"}
_RULES = {"always": "at every tick", "at_end": "at the end", "result": "on the result", "measure": "a measure"}

Facts = Iterator[tuple[str, str]]


def describe(scenario: Scenario) -> Iterator[str]:
    start = lay_out(scenario)
    facts = [*_team(scenario, start), *_checks(scenario), *_water(scenario, start), *_spills(scenario, start)]
    facts += [*_faults(scenario), ("Oil", _work(scenario, start))]
    yield printable(": ".join(filter(None, (scenario.name, scenario.description))))
    yield ""
    for label, words in facts:
        yield f"{label:<10}{printable(words)}"


def _team(scenario: Scenario, start: Start) -> Facts:
    robots, radio = scenario.robots, scenario.radio
    until = "until clean, at most " if scenario.until == "clean" and scenario.spills else ""
    yield "Run", f"seed {scenario.seed}; {until}{count(scenario.max_ticks, 'tick')} of {scenario.tick:g} s"
    yield "Arena", " by ".join(map(_figure, scenario.arena.size)) + " m"
    begins = _STARTS.get(robots.start, robots.start) if robots.poses is None else "as posed"
    sight = f"{start.in_sight.sum():,} within sight of oil"
    yield "Robots", f"{robots.count:,}, {begins}; {sight if scenario.spills else _connection(scenario, start)}"
    yield "", f"hull {robots.diameter:g} m, speed {robots.max_speed:g} m/s, reach {robots.reach:g} m"
    channel = f" on a shared channel of {_figure(radio.bitrate)} bit/s" if radio.bitrate else ""
    yield "", f"vision {robots.vision_range:g} m, radio {robots.radio_range:g} m{channel}"
    teams = Counter(scenario.strategies())
    yield "Strategy", ", ".join(f"{name} ({size})" if len(teams) > 1 else name for name, size in teams.items())
    tables = [("", scenario.params), *((f"team {i}: ", team.params) for i, team in enumerate(scenario.teams))]
    for whose, params in [(whose, params) for whose, params in tables if params][:_LISTED]:
        values = (f"{name} = {json.dumps(value, ensure_ascii=False):.80}" for name, value in params.items())
        yield "Params", whose + ", ".join(values)


def _connection(scenario: Scenario, start: Start) -> str:
    import networkx

    graph = networkx.empty_graph(scenario.robots.count)
    graph.add_edges_from(_links(scenario, start).tolist())
    groups = networkx.number_connected_components(graph)
    return f"{count(len(graph.edges), 'radio link')}, which join them in {count(groups, 'group')}"


def _checks(scenario: Scenario) -> Facts:
    for i, (name, check) in enumerate(checks_of(scenario).items()):
        rule = _RULES.get(check.kind) or f"within {check.within:g} s of a disturbance"
        short = check.within is not None and check.within > scenario.max_ticks * scenario.tick
        yield "Checks" * (not i), f"{name}: {rule}{' (cannot fail: the run ends first)' * short}"


def _water(scenario: Scenario, start: Start) -> Facts:
    if scenario.islands:
        land, (width, height) = start.land, scenario.arena.size
        share = f"{land.area / (width * height):.1%} of the arena"
        yield "Land", f"{count(len(shapely.get_parts(land)), 'piece')}, {_figure(land.area)} m², {share}"
    if water := scenario.water:
        field, parts = water.field(), []
        parts += [f"steady at {np.hypot(*field.mean):.3g} m/s"] * any(field.mean)
        parts += [f"a tide of {np.hypot(*field.tide):.3g} m/s every {_figure(field.period)} s"] * any(field.tide)
        if field.x and field.y:
            parts.append(f"a grid of {len(field.x)} by {len(field.y)} at {count(len(field.times or [0]), 'time')}")
        if top := field.top_speed():
            faster = ", which no robot can stem" * (top >= scenario.robots.max_speed)
            yield "Current", f"{', '.join(parts)}; up to {top:.3g} m/s{faster}"
        if wind := float(np.hypot(*water.wind)):
            yield "Wind", f"{wind:.3g} m/s, which moves oil at {wind * water.windage:.3g} m/s"


def _spills(scenario: Scenario, start: Start) -> Facts:
    for i, (spill, outline) in enumerate(zip(scenario.spills[:_LISTED], start.outlines, strict=False)):
        parts = shapely.get_parts(outline)
        holes = int(shapely.get_num_interior_rings(parts).sum())
        words = [spill.shape, f"{_figure(outline.area)} m²", f"perimeter {_figure(outline.length)} m"]
        words += [count(len(parts), "part")] * (len(parts) > 1) + [count(holes, "hole")] * (holes > 0)
        words += [f"drifting at {np.hypot(*spill.drift):.3g} m/s"] * any(spill.drift)
        words += [f"{_figure(spill.volume)} m³, which spreads"] if spill.volume else []
        yield f"Spill {i}", ", ".join(words)
        if place := position(spill):
            yield "", f"centred at {place}"
    if len(scenario.spills) > _LISTED:
        yield "", f"and {len(scenario.spills) - _LISTED} more"


def _faults(scenario: Scenario) -> Facts:
    for i, fault in enumerate(scenario.faults):
        late = fault.start >= scenario.max_ticks * scenario.tick
        yield f"Fault {i}", f"{fault}{' (never fires: the run ends first)' * late}"


def _work(scenario: Scenario, start: Start) -> str:
    if not scenario.spills:
        return "none, so the run goes on to max_ticks"
    area, robots = sum(outline.area for outline in start.outlines), scenario.robots
    least = np.ceil(0.99 * area / (robots.count * robots.max_speed * robots.reach * scenario.tick))
    too_few = ", which is more than max_ticks" if least > scenario.max_ticks else ""
    return f"{_figure(area)} m²; at full capacity the team would need {count(int(least), 'tick')}{too_few}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000.0 else f"{value:.4g}"


def _links(scenario: Scenario, start: Start) -> Ints:
    """Each pair of robots that can hear each other, once."""
    places, reach = start.poses[:, :2], scenario.robots.radio_range
    points = shapely.points(places)
    pairs = shapely.STRtree(points).query(points, "dwithin", reach).T
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    if start.land.is_empty or not len(pairs):
        return pairs
    lines = shapely.linestrings(places[pairs])
    return pairs[(shapely.length(lines) <= reach / scenario.land_stretch()) | ~shapely.intersects(start.land, lines)]


def draw(scenario: Scenario, path: Path) -> None:
    start = lay_out(scenario)
    stage, flow = set_stage(scenario, list(map(rings_of, start.outlines))), Flow(scenario)
    title, tide = f"{scenario.name[:50]}, seed {scenario.seed}", scenario.water and scenario.water.field()
    # A tide often begins at slack water, when there would be nothing to see.
    seconds = (0.25 - tide.phase / tau) % 1.0 * tide.period if tide and any(tide.tide) else 0.0
    groups = (start.in_sight, "o", COLOURS[0], "in sight of oil"), (~start.in_sight, "s", COLOURS[1], "out of sight")
    with maps.still(path, stage, start.poses, title + f"; the current at {seconds:,.0f} s" * bool(seconds)) as axes:
        maps.add_water(axes, stage, {"oil": stage["oil"], **draw_water(stage, flow, seconds, ())})
        _mark_spills(axes, scenario, start)
        if scenario.spills:
            _draw_vision(axes, start.poses[:, :2], scenario.robots.vision_range)
        links = start.poses[:, :2][_links(scenario, start)]
        everyone = [(np.ones(len(start.poses), bool), "o", COLOURS[0], "robot")]
        maps.add_team(axes, stage, start.poses, links, groups if scenario.spills else everyone)


def _mark_spills(axes: Axes, scenario: Scenario, start: Start) -> None:
    label = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": LOOK["shore"], "lw": 0.5}
    for i, (spill, outline) in enumerate(zip(scenario.spills, start.outlines, strict=True)):
        inside = np.array(outline.representative_point().coords[0])
        if any(spill.drift):
            tip = inside + np.divide(spill.drift, np.hypot(*spill.drift)) * 0.08 * max(scenario.arena.size)
            arrow = {"arrowstyle": "->", "color": COLOURS[4], "lw": 1.5}
            axes.annotate("", tuple(tip), tuple(inside), arrowprops=arrow, annotation_clip=False)
        if 1 < len(scenario.spills) <= _LISTED:
            axes.annotate(str(i), tuple(inside), ha="center", va="center", bbox=label, fontsize=8)


def _draw_vision(axes: Axes, places: Floats, reach: float) -> None:
    rings = EllipseCollection(2 * reach, 2 * reach, 0.0, units="xy", offsets=places, offset_transform=axes.transData)
    rings.set(facecolor="none", edgecolor=COLOURS[5], linewidth=0.4, alpha=0.7)
    axes.add_collection(rings, autolim=False)
    axes.plot([], [], "o", mfc="none", mec=COLOURS[5], ms=10, label="vision range")
