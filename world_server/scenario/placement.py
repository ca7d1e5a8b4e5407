"""The start of a run: the land, the spills' outlines and the robots' poses, checked against each other."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from world_server import random_streams
from world_server.errors import InputError, about
from world_server.jit import Floats, Ints, Mask
from world_server.scenario.fields import SMALLEST
from world_server.scenario.outlines.mending import check_tangle, why_invalid
from world_server.scenario.schema import Arena, Robots, Scenario
from world_server.scenario.shapes import Spill
from world_server.scenario.starts import drawn, formations
from world_server.scenario.starts.site import Site


class Start(NamedTuple):
    outlines: list[shapely.Geometry]
    land: shapely.Geometry  # all islands, as far as they lie in the arena; empty if there are none
    poses: Floats
    nearest_spill: Ints
    in_sight: Mask  # of a boundary, once the robot has looked round


def lay_out(scenario: Scenario) -> Start:
    """Loading checks the start, and the world then gets a copy of the same one."""
    outlines, land, *arrays = _lay_out(
        scenario.seed, scenario.arena, scenario.robots, scenario.spills, scenario.islands or ()
    )
    return Start(list(outlines), land, *(np.array(array) for array in arrays))


@lru_cache(maxsize=4)
def _lay_out(seed: int, arena: Arena, robots: Robots, spills: tuple[Spill, ...], islands: tuple[Spill, ...]) -> Start:
    half = np.array(arena.size) / 2.0
    outlines = _oil(spills, half)
    site = Site(half, outlines, _land(islands, outlines, half))
    if robots.poses is not None:
        poses = np.array(robots.poses)
        site.check(poses[:, :2], robots.diameter, "robots.poses")
    else:
        places = _places(site, robots, random_streams.generator(seed, "start"))
        headings = random_streams.generator(seed, "headings").uniform(-np.pi, np.pi, robots.count)
        poses = np.column_stack([places, headings])
    return Start(outlines, site.land, poses, *site.nearest_oil(poses[:, :2], robots.vision_range))


def land_of(scenario: Scenario) -> shapely.Geometry:
    """`Start.land`, with no robots placed."""
    return _land(scenario.islands or (), [], np.array(scenario.arena.size) / 2.0)


def _places(site: Site, robots: Robots, random: np.random.Generator) -> Floats:
    if robots.start == "scattered":
        return drawn.Scatter(site, robots, random).places()
    if robots.start == "connected":
        return drawn.connected(site, robots, random)
    return formations.dock(site, robots) if robots.start == "dock" else formations.formation(site, robots)


def _outline(shape: Spill) -> shapely.Geometry:
    check_tangle([part.outline() for part in shape.listed()])
    outline = shape.outline()
    if not outline.is_valid:
        raise InputError(f"not a simple shape: {why_invalid(outline)}")
    if outline.area < SMALLEST**2:
        raise InputError("too small to have an area")
    return outline


def _extent(outline: shapely.Geometry, half: Floats) -> str:
    left, bottom, right, top = outline.bounds
    return (
        f"it spans x {left:.4g} to {right:.4g} and y {bottom:.4g} to {top:.4g} m, "
        f"and arena.size allows ±{half[0]:g} by ±{half[1]:g} m"
    )


def _oil(spills: tuple[Spill, ...], half: Floats) -> list[shapely.Geometry]:
    outlines = []
    for i, spill in enumerate(spills):
        with about(f"spills.{i}"):
            outline = _outline(spill)
            if (np.abs(np.reshape(outline.bounds, (2, 2))) > half * (1.0 + 1e-9)).any():
                raise InputError(f"reaches outside the arena: {_extent(outline, half)}")
        outlines.append(outline)
    for i, j in shapely.STRtree(outlines).query(np.array(outlines, object), "intersects").T.tolist():
        if i < j and outlines[i].intersection(outlines[j]).area > 0.0:
            raise InputError(f"spills.{j}: overlaps spills.{i}; give them as one outline")
    return outlines


def _land(islands: tuple[Spill, ...], oil: list[shapely.Geometry], half: Floats) -> shapely.Geometry:
    """Islands may overlap each other and reach beyond the arena, as a coast does."""
    arena, spills, pieces = shapely.box(*-half, *half), shapely.STRtree(oil), []
    for i, island in enumerate(islands):
        with about(f"islands.{i}"):
            outline = _outline(island)
            inside = [piece for piece in shapely.get_parts(outline.intersection(arena)) if piece.area > 0.0]
            if not inside:
                raise InputError(f"lies outside the arena: {_extent(outline, half)}")
        for spill in sorted(spills.query(outline, "intersects").tolist()):
            if (share := oil[spill].intersection(outline).area / oil[spill].area) > 1e-9:
                raise InputError(f"spills.{spill}: {100.0 * share:.3g}% of it lies on the land of islands.{i}")
        pieces += inside
    land = shapely.union_all(pieces) if pieces else shapely.Polygon()
    if land.area >= arena.area * (1.0 - 1e-9):
        raise InputError("islands: they cover the whole arena; an outline gives the land, not the water")
    return land
