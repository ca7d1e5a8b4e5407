"""A world as pictures need it: rounded, simplified and bounded. Telemetry and the report share these forms."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import ceil, fsum, log10
from typing import Any, Generic, Literal, TypeVar

import numpy as np
import shapely
from numpy.typing import ArrayLike

from world_server.physics.flow import Flow
from world_server.scenario.placement import land_of
from world_server.scenario.schema import Scenario

MOST_VERTICES = 12_000  # of oil, or of land, in one picture
MOST_CURVES = 8  # more spills than this are charted as their sum
FLOW_ARROWS = 14  # along the longer side of the arena
MOST_BEACHED = 400  # places
MOST_MEASURES = 12  # that are charted

Stage = dict[str, Any]
Outlines = Sequence[Sequence[ArrayLike]]
_Item = TypeVar("_Item")


def set_stage(scenario: Scenario, outlines: Outlines, measures: Iterable[str] = ()) -> Stage:
    """What stays the same for a whole run. `grain` is the finest detail worth drawing, in metres."""
    hardware = scenario.hardware()
    grain = min(hardware.diameter / 40.0, max(scenario.arena.size) / 2000.0)
    land, water = land_of(scenario) if scenario.islands else shapely.Polygon(), scenario.water
    top_speed = water.field().top_speed() if water else 0.0
    sizes = ("tick", "diameter", "max_speed", "reach", "vision_range", "field_of_view", "radio_range")
    return {
        "name": scenario.name,
        "strategy": scenario.strategy,
        "seed": scenario.seed,
        "robots": scenario.robots.count,
        "max_ticks": scenario.max_ticks,
        "arena": list(scenario.arena.size),
        "grain": grain,
        "oil": draw_oil(outlines, grain),
        "shared_channel": bool(scenario.radio.bitrate),
        "open_water": scenario.open_water(),
        "land": draw_oil([rings_of(land)], grain)[0] if scenario.islands else [],
        "range_over_land": hardware.radio_range / scenario.land_stretch(),
        "wind": list(water.wind) if water and any(water.wind) else None,
        "flow": {"top_speed": top_speed, **_flow_grid(scenario, land, grain)} if top_speed else None,
        "measures": list(measures)[:MOST_MEASURES],
        **{name: getattr(hardware, name) for name in sizes},
    }


def _flow_grid(scenario: Scenario, land: shapely.Geometry, grain: float) -> dict[str, Any]:
    step = max(scenario.arena.size) / FLOW_ARROWS
    counts = [max(round(side / step), 1) for side in scenario.arena.size]
    places = (np.array(list(np.ndindex(*counts))) + 0.5) / counts - 0.5
    places = (places * scenario.arena.size).round(_digits(grain))
    return {"step": step, "places": places[~shapely.intersects_xy(land, places)].tolist()}


def rings_of(outline: shapely.Geometry) -> list[ArrayLike]:
    """Counterclockwise round what it covers and clockwise round its holes, as the world gives its oil."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(outline)))
    return [shapely.get_coordinates(ring)[:-1] for ring in rings]


def draw_water(stage: Stage, flow: Flow, seconds: float, beached: Sequence[Sequence[float]]) -> dict[str, Any]:
    """What a frame needs on open water: the current at the stage's places, and the oil that has beached.

    A current is [u, v] in percent of its top speed, and beached oil [x, y, share of the largest amount].
    """
    drawn: dict[str, Any] = {}
    if grid := stage["flow"]:
        velocities = flow.current(np.reshape(grid["places"], (-1, 2)), seconds)
        drawn["current"] = np.rint(100.0 * velocities / grid["top_speed"]).astype(int).tolist()
    if len(beached):
        rows = np.array(beached)[:: ceil(len(beached) / MOST_BEACHED)]
        shares = (rows[:, 2] / (rows[:, 2].max() or 1.0)).round(2)
        drawn["beached"] = np.column_stack([rows[:, :2].round(_digits(stage["grain"])), shares]).tolist()
    return drawn


def share_of_oil(spills: Sequence[Mapping[str, Any]], fate: Literal["removed", "beached"]) -> float:
    """In percent of all the oil, from a summary's spills: by volume on open water, and else by area."""
    amounts = [spill.get("initial_volume", spill["initial_area"]) for spill in spills]
    if fate == "beached":
        return 100.0 * fsum(spill.get("beached_volume", 0.0) for spill in spills) / fsum(amounts)
    return fsum(spill["completeness"] * amount for spill, amount in zip(spills, amounts, strict=True)) / fsum(amounts)


def around_team(poses: ArrayLike, stage: Stage) -> list[float]:
    """Left, bottom, right and top of the part of the arena that is worth showing when there is no oil."""
    places, half = np.asarray(poses)[:, :2], np.divide(stage["arena"], 2.0)
    low, high = places.min(axis=0), places.max(axis=0)
    margin = 0.1 * (high - low).max() + 3.0 * stage["diameter"]
    return [*np.maximum(low - margin, -half).tolist(), *np.minimum(high + margin, half).tolist()]


def draw_poses(poses: ArrayLike, stage: Stage) -> list[list[float]]:
    exact = np.asarray(poses)
    return np.column_stack([exact[:, :2].round(_digits(stage["grain"])), exact[:, 2].round(2)]).tolist()


def draw_oil(outlines: Outlines, grain: float) -> list[list[list[float]]]:
    """For each spill, its rings as x, y, x, y, ...; a ring smaller than `grain` is left out."""
    if not outlines:
        return []
    owners = [spill for spill, rings in enumerate(outlines) for _ in rings]
    closed = [np.concatenate([ring, ring[:1]]) for rings in outlines for ring in map(np.asarray, rings)]
    lines = np.array([shapely.linestrings(ring) for ring in closed], dtype=object)
    while True:
        lines = shapely.simplify(lines, grain, preserve_topology=False)
        sizes = shapely.get_num_coordinates(lines)
        if sizes[sizes > 3].sum() <= MOST_VERTICES:
            break
        grain *= 2.0
    drawn: list[list[list[float]]] = [[] for _ in outlines]
    for i in np.flatnonzero(sizes > 3).tolist():
        drawn[owners[i]].append(shapely.get_coordinates(lines[i])[:-1].round(_digits(grain)).ravel().tolist())
    return drawn


def per_spill(values: list[float]) -> list[float]:
    """The curves of a chart, to five figures."""
    return [float(f"{value:.5g}") for value in (values if len(values) <= MOST_CURVES else [sum(values)])]


def draw_measures(measures: Mapping[str, float | None]) -> list[float | None]:
    """In the order of the stage's names."""
    return [value and float(f"{value:.7g}") for value in list(measures.values())[:MOST_MEASURES]]


def describe_fault(number: int, fault: dict[str, Any], text: str, robots: list[int], stage: Stage) -> dict[str, Any]:
    """`robots` becomes None for the whole team."""
    keys = ("kind", "link", "center", "radius", "rate", "seconds", "to", "one_way")
    drawn = {key: fault[key] for key in keys if key in fault}
    return {"number": number, "text": text[:200], "robots": None if len(robots) == stage["robots"] else robots} | drawn


def _digits(grain: float) -> int:
    return ceil(-log10(grain))


class Thinned(Generic[_Item]):
    """Evenly spaced items of a stream of unknown length: whenever there are too many, every other one goes."""

    def __init__(self, most: int, most_weight: float = np.inf) -> None:
        self._most, self._most_weight = most, most_weight
        self._stride, self._offered = 1, 0
        self._weights: list[int] = []
        self.items: list[_Item] = []

    def wants(self) -> bool:
        """Ask once for each item of the stream, and `keep` it if so."""
        self._offered += 1
        return (self._offered - 1) % self._stride == 0

    def keep(self, item: _Item, weight: int = 0) -> None:
        self.items.append(item)
        self._weights.append(weight)
        while len(self.items) > 1 and (len(self.items) > self._most or sum(self._weights) > self._most_weight):
            self.items, self._weights, self._stride = self.items[::2], self._weights[::2], 2 * self._stride

    def ending_with(self, last: Callable[[], _Item]) -> list[_Item]:
        """The items, and the stream's newest if that was not kept."""
        return list(self.items) if (self._offered - 1) % self._stride == 0 else [*self.items, last()]
