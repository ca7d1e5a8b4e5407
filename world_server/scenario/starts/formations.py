"""Starts whose places do not depend on the seed: at a dock, and in a line, a ring or a grid."""

from math import ceil, isqrt, pi, sin

import numpy as np

from world_server.errors import InputError
from world_server.jit import Floats
from world_server.scenario.schema import Robots
from world_server.scenario.starts.site import Site

ELBOW_ROOM = 2.0  # diameters between centres, unless the scenario asks for less
_NEIGHBOURS_ONLY = 0.8  # of the radio range: the next robot hears, and the one across a grid's diagonal does not


def spacing(robots: Robots, share_of_range: float) -> float:
    if robots.spacing is None:
        return max(share_of_range * robots.radio_range, ELBOW_ROOM * robots.diameter)
    if robots.spacing < robots.diameter:
        raise InputError(f"robots.spacing: {robots.spacing:g} m is less than a hull's diameter, {robots.diameter:g} m")
    # At exactly the radio range, rounding would decide which neighbours hear each other.
    return robots.spacing * (1.0 - 1e-10 * (robots.spacing == robots.radio_range))


def formation(site: Site, robots: Robots) -> Floats:
    """Centred on the origin, in order of id: a line eastwards, a ring counterclockwise, a grid row by row."""
    count, apart, ids = robots.count, spacing(robots, _NEIGHBOURS_ONLY), np.arange(robots.count)
    if robots.start == "ring" and count > 1:
        angles = 2.0 * pi * ids / count
        places = np.column_stack([np.cos(angles), np.sin(angles)]) * apart / (2.0 * sin(pi / count))
    else:
        row, column = np.divmod(ids, isqrt(count - 1) + 1 if robots.start == "grid" else count)
        places = np.column_stack([column - column.max() / 2.0, row - row.max() / 2.0]) * apart
    needed = 2.0 * np.abs(places).max(axis=0) + robots.diameter
    if (needed > 2.0 * site.half + 1e-12).any():
        width, height = (max(2.0 * half, ceil(size + apart)) for half, size in zip(site.half, needed, strict=True))
        raise InputError(
            f"robots.start: a {robots.start} of {count:,} robots {apart:g} m apart needs {needed[0]:.4g} by "
            f"{needed[1]:.4g} m, more than the arena; set arena.size = [{width:g}, {height:g}], or a smaller "
            "robots.spacing"
        )
    advice = f"; a {robots.start} is centred on the origin, so change robots.spacing, or give robots.poses"
    site.check(places, robots.diameter, "robots.start", advice)
    return places


def dock(site: Site, robots: Robots) -> Floats:
    """The free points of a square grid that lie nearest the dock."""
    middle = np.array(robots.dock or (0.0, -site.half[1]))
    if (np.abs(middle) > site.half).any():
        raise InputError("robots.dock: outside the arena")
    span = min(4 * int(robots.count**0.5) + 20, 300)
    steps = np.arange(-span, span + 1) * (1.25 * ELBOW_ROOM * robots.diameter)
    grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    places = middle + grid[np.argsort(np.hypot(*grid.T), kind="stable")]
    places = places[site.afloat(places, robots.diameter)]
    if not (len(places) or site.land.is_empty):
        raise InputError(f"robots.dock: x {middle[0]:g}, y {middle[1]:g} is on land, far from the sea; move it")
    places = places[site.clear_of_oil(places, robots.diameter)]
    if len(places) < robots.count:
        raise InputError(f"robots.count: only {len(places)} robots fit at the dock, not {robots.count}")
    return places[: robots.count]
