"""The spills of a run on open water: carried, sheared, spreading, beaching and merging, with a balance in volume."""

from math import ceil

import numpy as np
import shapely

from world_server.jit import Floats
from world_server.physics.flow import Flow
from world_server.physics.oil.beach import Beach
from world_server.physics.oil.geometry import closed_rings, from_rings, polygons, splice, subdivide
from world_server.physics.oil.skimmer import TIDY_BUDGET, Arm, Paths, Rings
from world_server.physics.oil.spills import Balance, InReach, Spills
from world_server.physics.oil.spreading import fay_area, grow
from world_server.scenario.placement import Start
from world_server.scenario.schema import Scenario
from world_server.scenario.water import Water

_SPREAD_STEP = 0.02  # of its area: a slick grows when it is this far behind Fay's law, to this far ahead
_SUBDIVIDE_STRAIN = 0.1
_MOST_THICKENING = 20.0  # by a flow that converges, which would otherwise squeeze a slick to nothing
_OVERRUN = 0.1  # hull diameters that oil may be carried on to land before it is cut off, which is costly
_COARSER = 4.0  # than tidying: how far simplifying may move an edge that spreading or shear moves anyway
SPARE_VERTICES = 2000  # that a slick may have, beyond twice those it began with
_SKIMMED, _BEACHED, _TIDIED = range(3)


class Slicks(Spills):
    """For every spill, initial = skimmed + afloat + beached + tidied, in volume.

    A slick is one spill, or several that have merged. It has one thickness, and its outline is kept under the
    lowest of their numbers, its host. Each of them has a fixed share of the slick, and of all that leaves it.
    """

    def __init__(self, scenario: Scenario, start: Start, arm: Arm, flow: Flow) -> None:
        count = len(scenario.spills)
        self._host, self._share = np.arange(count), np.ones(count)
        self._water, self._flow, self._tick = scenario.water or Water(), flow, scenario.tick
        self._thickness = np.zeros(count)
        super().__init__(scenario, start, arm)
        given = np.array([spill.volume or 0.0 for spill in scenario.spills])
        self._spreads, self._behind = given > 0.0, np.zeros(count)  # the area by which each lags Fay's law
        self._thickness = np.where(self._spreads, given / self.area, self._water.least_thickness)
        self._thickest = _MOST_THICKENING * np.maximum(self._thickness, self._water.least_thickness)
        self.initial_amount = self.amount
        self._areas_gone, self._volumes_gone = np.zeros((3, count)), np.zeros((3, count))

        self._beach, self._clearance = Beach(start.land, np.array(scenario.arena.size)), np.zeros(count)
        self._stride = flow.stride + float(np.hypot(*flow.blown) + np.hypot(*self._drifts.T).max())
        self._overrun = _OVERRUN * scenario.robots.diameter
        self._grain = arm.tolerance * (_COARSER if flow.strain or self._spreads.any() else 1.0)
        self._margin += self._stride
        self.moving = bool(self._stride or self._spreads.any())
        self._strain, self._simplify_at = np.inf if flow.strain else 0.0, 1.5 * self._vertex_counts() + 64
        self._most_vertices = 2 * self._vertex_counts() + SPARE_VERTICES

    @property
    def amount(self) -> Floats:
        return self.area * self._thickness[self._host]

    def lost(self, spill: int) -> bool:
        return bool(self._volumes_gone[_BEACHED, spill] > self._water.max_beached * self.initial_amount[spill])

    def beached_places(self) -> list[list[float]]:
        return self._beach.places()

    def balance(self, spill: int) -> Balance:
        (skimmed, beached, tidied), areas = self._volumes_gone[:, spill].tolist(), self._areas_gone[:, spill].tolist()
        initial, afloat = float(self.initial_amount[spill]), float(self.amount[spill])
        return {
            "initial_area": float(self.initial[spill]),
            "residual_area": float(self.area[spill]),
            "skimmed_area": areas[_SKIMMED],
            "tidied_area": areas[_TIDIED],
            "completeness": 100.0 * (1.0 - (afloat + beached) / initial),
            "beached_area": areas[_BEACHED],
            "initial_volume": initial,
            "skimmed_volume": skimmed,
            "afloat_volume": afloat,
            "beached_volume": beached,
            "tidied_volume": tidied,
            "merged_into": int(self._host[spill]) if self._host[spill] != spill else None,
        }

    def move(self, tick: int) -> None:
        changed = self._carry(tick) if self._stride else []
        if self._flow.strain or self._spreads.any():
            changed += self._spread(tick)
        for slick in sorted(set(changed)):
            self._merge(slick)
        for slick in (self._vertex_counts() > self._simplify_at).nonzero()[0].tolist():
            self._simplify(slick)

    def skim(self, paths: Paths, in_reach: InReach) -> None:
        # The kernel counts in area, so it gets what has been tidied, and what may be, at today's thickness.
        tidied = self._by_slick(self._volumes_gone[_TIDIED]) / self._thickness
        budget = TIDY_BUDGET * self._by_slick(self.initial_amount) / self._thickness
        cuts = self._cut(paths, in_reach, tidied, budget)
        if len(cuts.taken):
            caught = np.bincount(cuts.taken[:, 1].astype(np.int64), cuts.taken[:, 2], len(tidied))
            self._book(_SKIMMED, caught.astype(float))
            self._book(_TIDIED, cuts.tidied - tidied)

    def _carry(self, tick: int) -> list[int]:
        """Returns the slicks that may have met another. A flow alone never brings two together."""
        self._strain += self._flow.strain
        if self._strain >= _SUBDIVIDE_STRAIN:
            self._subdivide()
        drift, (vertices, starts, firsts, _), before = self._drift(), self.oil, self._slick_area
        self._moved = drift + self._flow.blown
        vertices = vertices.copy()
        vertices[:, :2] += self._flow.carry(vertices, tick, oil=True) + drift.repeat(self._vertex_counts(), axis=0)
        self._take((vertices, starts, firsts))
        if self._flow.strain:  # oil thickens where the flow converges
            kept = (self._slick_area > 0.0) & (before > 0.0)
            self._thickness[kept] *= before[kept] / self._slick_area[kept]
            self._book(_TIDIED, np.where(kept, 0.0, before - self._slick_area))

        self._clearance -= self._stride
        for slick in ((self._clearance <= -self._overrun) & (self._slick_area > 0.0)).nonzero()[0].tolist():
            self._meet_shore(slick, tick)
        return self._drifts.any(axis=1).nonzero()[0].tolist()

    def _spread(self, tick: int) -> list[int]:
        area, volume = self._slick_area, self._slick_area * self._thickness
        wanted = fay_area(np.maximum(area + self._behind, 0.0), volume, self._tick, self._water)
        wanted = np.where(self._thickness > self._thickest, 1.5 * area, np.where(self._spreads, wanted, area))
        self._behind, widest = wanted - area, volume / self._water.least_thickness
        self._behind[widest <= area] = 0.0
        due = (self._behind > np.where(wanted < widest, _SPREAD_STEP, _SPREAD_STEP / 10.0) * area).nonzero()[0].tolist()
        for slick in due:
            before = self._outline(slick)
            outline, moved = grow(before, min(wanted[slick] * (1.0 + _SPREAD_STEP), widest[slick]), self._grain)
            self._behind[slick] = wanted[slick] - outline.area
            self._reshape(slick, outline)
            self._clearance[slick] -= moved
            if self._clearance[slick] <= 0.0 and self._slick_area[slick] > 0.0:
                self._meet_shore(slick, tick, (before, outline))
        return due

    def _meet_shore(
        self, slick: int, tick: int, spread: tuple[shapely.Geometry, shapely.Geometry] | None = None
    ) -> None:
        """`spread` is the outline before and after it grew, if it just did."""
        inland, (first, last) = -self._clearance[slick], self.oil.firsts[slick : slick + 2]
        rims = closed_rings(self.oil.vertices, self.oil.starts[first : last + 1])
        self._clearance[slick] = self._beach.distance(spread[1] if spread else shapely.multilinestrings(rims))
        if self._clearance[slick] > inland:
            return
        outline = spread[1] if spread else self._outline(slick)
        pieces = self._beach.on_water(outline)
        # A piece can also lie on the water beyond a narrow spit, which it could reach only over land.
        overland = shapely.disjoint(pieces, spread[0]) if spread else np.zeros(len(pieces), np.bool_)
        if self._stride and (narrow := shapely.area(pieces) < inland * shapely.length(pieces)).any():
            heads = shapely.get_coordinates(shapely.point_on_surface(pieces[narrow]))
            ticks = min(inland / self._stride, ceil(self._overrun / self._stride))
            tails = heads - ticks * (self._flow.carry(heads, tick, oil=True) + self._drifts[slick])
            overland[narrow] |= self._beach.crossed(tails, heads)
        afloat, beached = shapely.MultiPolygon(pieces[~overland].tolist()), np.zeros(len(self._host))
        beached[slick], self._clearance[slick] = outline.area - afloat.area, 0.0
        if beached[slick] > 1e-12 * outline.area or afloat.is_empty:
            self._beach.strand(outline, beached[slick] * self._thickness[slick])
            self._book(_BEACHED, beached)
            self._reshape(slick, afloat, gone=beached[slick])

    def _merge(self, slick: int) -> None:
        low, high = self.corners[::2], self.corners[1::2]
        for other in ((low <= high[slick]) & (high >= low[slick])).all(axis=1).nonzero()[0].tolist():
            host, guest = sorted((int(self._host[slick]), int(self._host[other])))
            if host == guest or not shapely.intersects(*(both := [self._outline(host), self._outline(guest)])):
                continue
            amount, members = self.amount, (self._host == host) | (self._host == guest)
            union, volume = shapely.union_all(both), amount[members].sum()
            if not volume > 0.0:
                continue
            self._drifts[host] = (self._drifts[self._host[members]] * amount[members, None]).sum(axis=0) / volume
            self._host[members], self._share[members] = host, amount[members] / volume
            self._thickness[host] = volume / union.area
            self._spreads[host] |= self._spreads[guest]
            self._behind[host] += self._behind[guest]
            self._thickest[host] = self._thickest[members].max()
            self._most_vertices[host] += self._most_vertices[guest]
            self._drifts[guest] = self._behind[guest] = self._clearance[host] = 0.0
            self._take(splice(splice(self.oil[:3], guest, shapely.Polygon()), host, union))

    def _subdivide(self) -> None:
        """Split the edges that shear has made long, so that they can bend."""
        fine = np.minimum(self._flow.cell / 2.0, np.sqrt(self._slick_area) / 8.0)
        longest = np.maximum(fine, 6.0 * self._by_slick(self.perimeter) / self._most_vertices)
        self._take(subdivide(self.oil[:3], longest.clip(self._arm.tolerance).repeat(self._vertex_counts())))
        self._strain = 0.0

    def _simplify(self, slick: int) -> None:
        """Drop the vertices that hardly matter, and as many more as it takes to stay within the limit."""
        outline, tolerance = self._outline(slick).simplify(self._grain), self._grain
        while shapely.get_num_coordinates(outline) > self._most_vertices[slick] // 2:
            tolerance *= 2.0
            coarser = outline.simplify(tolerance, preserve_topology=False)
            if not len(pieces := polygons(shapely.make_valid(coarser, method="structure"))):
                break
            outline = shapely.multipolygons(pieces)
        self._reshape(slick, outline)
        self._clearance[slick] -= tolerance
        if self._flow.strain:
            self._subdivide()
        self._simplify_at[slick] = min(1.5 * self._vertex_counts()[slick] + 64, self._most_vertices[slick])

    def _reshape(self, slick: int, outline: shapely.Geometry, gone: float = 0.0) -> None:
        """Give a slick another outline for the same oil, less an area that is `gone`."""
        area = self._slick_area[slick] - gone
        self._take(splice(self.oil[:3], slick, outline))
        if area > 0.0 and self._slick_area[slick] > 0.0:
            self._thickness[slick] *= area / self._slick_area[slick]
        else:
            self._book(_TIDIED, (area - self._slick_area[slick]) * (np.arange(len(self._host)) == slick))

    def _book(self, account: int, areas: Floats) -> None:
        """Enter an area that has left each slick."""
        shares = areas[self._host] * self._share
        self._areas_gone[account] += shares
        self._volumes_gone[account] += shares * self._thickness[self._host]

    def _by_slick(self, values: Floats) -> Floats:
        return np.bincount(self._host, values, len(values)).astype(float, copy=False)

    def _outline(self, slick: int) -> shapely.Geometry:
        first, last = self.oil.firsts[slick : slick + 2]
        return from_rings(self.oil.vertices, self.oil.starts[first : last + 1], self._slick_area[slick])

    def _take(self, rings: Rings) -> None:
        super()._take(rings)
        self._slick_area, self.centroid = self.area, self.centroid[self._host]
        self.area, self.perimeter = self.area[self._host] * self._share, self.perimeter[self._host] * self._share
