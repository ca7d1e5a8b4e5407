"""Fay's law for the gravity-viscous phase, and growing an outline to the area that it gives."""

from math import pi

import numpy as np
import shapely

from world_server.jit import Floats
from world_server.scenario.water import SEA_DENSITY, Water

GRAVITY = 9.81
VISCOSITY = 1e-6  # of water, in m²/s


def fay_area(area: Floats, volume: Floats, seconds: float, water: Water) -> Floats:
    """A = π·1.45²·(Δ·g·V²/√ν)^⅓·√t, continued from the age at which a slick has `area`, to its least thickness."""
    buoyancy = 1.0 - water.oil_density / SEA_DENSITY
    rate = pi * 1.45**2 * (buoyancy * GRAVITY / VISCOSITY**0.5) ** (1.0 / 3.0)
    # Python's power, since numpy's rounds differently on different processors.
    growth = np.array([(rate * each ** (2.0 / 3.0)) ** 2 for each in volume.tolist()])
    return np.minimum(np.sqrt(area * area + growth * seconds), volume / water.least_thickness)


def grow(outline: shapely.Geometry, area: float, grain: float) -> tuple[shapely.Geometry, float]:
    """Move the whole edge outwards until the outline has nearly `area`. Also returns how far it moved.

    Detail finer than `grain` may be lost.
    """
    moved = 0.0
    for _ in range(6):  # gaps that close take less than the estimate, and never more
        missing, perimeter, pieces = area - outline.area, outline.length, shapely.get_num_geometries(outline)
        if missing <= (5e-3 if moved else 0.0) * area:
            break
        # Steiner's formula: missing = perimeter·step + π·step² for each piece.
        step = 2.0 * missing / (perimeter + (perimeter**2 + 4.0 * pi * pieces * missing) ** 0.5)
        tolerance = max(min(step / 40.0, 1e-3 * area / perimeter), min(step / 4.0, grain))
        outline = outline.buffer(step, quad_segs=8 if step > 10.0 * grain else 2).simplify(tolerance)
        moved += step
    return outline, moved
