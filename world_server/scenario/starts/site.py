"""The arena with its oil and land, and where in it a robot may start."""

from functools import cached_property

import numpy as np
import shapely

from world_server.errors import InputError
from world_server.jit import Floats, Ints, Mask
from world_server.scenario.starts.crowd import Crowd


class Site:
    def __init__(self, half: Floats, oil: list[shapely.Geometry], land: shapely.Geometry) -> None:
        self.half, self.oil, self.land = half, oil, land
        self._spills, self._has_land = shapely.STRtree(oil), not land.is_empty
        shapely.prepare(land)

    @cached_property
    def sea(self) -> shapely.Geometry:
        """The bodies of water that hold oil, or else the largest. A robot drawn into a lake could do nothing."""
        bodies = shapely.get_parts(shapely.box(*-self.half, *self.half).difference(self.land))
        oily = np.unique(self._spills.query(bodies, "intersects")[0])
        sea = shapely.multipolygons(bodies[oily]) if len(oily) else bodies[shapely.area(bodies).argmax()]
        shapely.prepare(sea)
        return sea

    def afloat(self, places: Floats, margin: float) -> Mask:
        """Which places lie in the sea, at least `margin` from every shore."""
        inside: Mask = np.all(np.abs(places) <= self.half - margin, axis=1)
        if self._has_land:
            inside &= shapely.contains_xy(self.sea, places) & ~shapely.dwithin(
                self.land, shapely.points(places), margin
            )
        return inside

    def clear_of_oil(self, places: Floats, margin: float) -> Mask:
        clear = np.ones(len(places), np.bool_)
        if self.oil:
            clear[self._spills.query(shapely.points(places), "dwithin", margin)[0]] = False
        return clear

    def over_water(self, tails: Floats, heads: Floats) -> Mask:
        """Which straight lines cross no land."""
        if not self._has_land:
            return np.ones(len(tails), np.bool_)
        return ~shapely.intersects(self.land, shapely.linestrings(np.stack([tails, heads], axis=1)))

    def nearest_oil(self, places: Floats, sight: float) -> tuple[Ints, Mask]:
        """Each place's nearest spill, or -1, and whether its nearest point can be seen from there."""
        if not self.oil:
            return np.full(len(places), -1), np.zeros(len(places), np.bool_)
        points = shapely.points(places)
        (_, nearest), distance = self._spills.query_nearest(points, return_distance=True, all_matches=False)
        seen = distance <= sight
        if self._has_land:
            seen &= ~shapely.crosses(self.land, shapely.shortest_line(points, self._spills.geometries[nearest]))
        return nearest.astype(np.int64), seen

    def check(self, places: Floats, diameter: float, key: str, advice: str = "") -> None:
        """Refuse places that were given, or that follow from a formation."""
        points = shapely.points(places)
        for i in np.flatnonzero((np.abs(places) > self.half - diameter / 2.0 + 1e-12).any(axis=1)):
            raise InputError(f"{key}: robot {i} is not wholly inside the arena{advice}")
        for i in np.flatnonzero(shapely.dwithin(self.land, points, diameter / 2.0 * (1.0 - 1e-9))):
            raise InputError(f"{key}: robot {i} starts on land, at x {places[i, 0]:.4g}, y {places[i, 1]:.4g}{advice}")
        for i, spill in self._spills.query(points, "within").T.tolist():
            raise InputError(f"{key}: robot {i} starts inside the oil of spills.{spill}{advice}")
        for i in np.flatnonzero(Crowd(places).count_within(places, diameter * (1.0 - 1e-9)) > 1):
            apart = np.hypot(*(places[i + 1 :] - places[i]).T)
            raise InputError(
                f"{key}: the hulls of robots {i} and {i + 1 + apart.argmin()} overlap: "
                f"their centres are {apart.min():.3g} m apart, and robots.diameter is {diameter:g} m"
            )
