"""Starts that are drawn from the seed: scattered round the oil, or connected by radio."""

import numpy as np
import shapely

from world_server.errors import InputError
from world_server.jit import Floats
from world_server.scenario.schema import Robots
from world_server.scenario.starts.crowd import Crowd
from world_server.scenario.starts.formations import ELBOW_ROOM, spacing
from world_server.scenario.starts.site import Site

SEEING = 0.45  # the paper's Case 2 has 18 rendezvous points among 40 robots
_PACKING = 0.6  # of a square grid's density: poses drawn at random jam just above it
_BATCH, _TRIES = 32, 12


class Scatter:
    """The paper's assumptions: every spill is seen, and every robot is linked to one that sees."""

    def __init__(self, site: Site, robots: Robots, random: np.random.Generator) -> None:
        self._site, self._robots, self._random = site, robots, random
        self._sight = robots.start_vision_range or robots.vision_range
        self._radio_range = robots.start_radio_range or robots.radio_range
        self._placed, self._count = np.empty((robots.count, 2)), 0
        self._crowd = Crowd(self._placed[:0])

    def places(self) -> Floats:
        robots, outlines = self._robots, self._site.oil
        room = self._site.sea.area - shapely.area(outlines).sum()
        if robots.count * (ELBOW_ROOM * robots.diameter) ** 2 > _PACKING * room:
            raise InputError(
                f"robots.count: {robots.count} robots do not fit in {room:.3g} m² of open water, "
                f"scattered {ELBOW_ROOM:g} diameters apart; enlarge arena.size, or give robots.poses"
            )
        seers = max(min(robots.count, len(outlines)), round(SEEING * robots.count)) if outlines else 0
        boundaries, lengths = shapely.boundary(outlines), shapely.length(outlines)
        for i in range(robots.count):
            if i < seers:
                spill = i if i < len(outlines) else self._random.choice(len(outlines), p=lengths / lengths.sum())
                placed = self._beside(boundaries[spill])
            else:
                placed = bool(outlines) and self._linked(beyond=1.05 * self._sight)
            if not (placed or (outlines and self._linked(beyond=0.0)) or self._anywhere()):
                raise InputError(f"robots.count: found room for only {i} of {robots.count} robots")
        return self._random.permutation(self._placed)

    def _beside(self, boundary: shapely.Geometry) -> bool:
        for _ in range(_TRIES):
            along = self._random.random(_BATCH)
            on_edge = shapely.get_coordinates(shapely.line_interpolate_point(boundary, along, normalized=True))
            candidates = on_edge + _offsets(self._random, 0.0, 0.9 * self._sight)
            if self._place(candidates[self._site.over_water(on_edge, candidates)], 0.0):
                return True
        return False

    def _linked(self, beyond: float) -> bool:
        for _ in range(_TRIES if self._count else 0):
            anchors = self._placed[self._random.integers(self._count, size=_BATCH)]
            candidates = anchors + _offsets(self._random, 0.0, 0.9 * self._radio_range)
            # Thinned by how many anchors could have drawn each: uniform over the linked water, not drawn to crowds.
            ways = self._crowd.count_within(candidates, 0.9 * self._radio_range)
            kept = (self._random.random(_BATCH) * ways < 1.0) & self._site.over_water(anchors, candidates)
            if self._place(candidates[kept], beyond):
                return True
        return False

    def _anywhere(self) -> bool:
        half = self._site.half
        return any(self._place(self._random.uniform(-half, half, (_BATCH, 2)), 0.0) for _ in range(10 * _TRIES))

    def _place(self, candidates: Floats, beyond: float) -> bool:
        """Take the first candidate that is clear of the shore and of hulls, and `beyond` all oil."""
        diameter = self._robots.diameter
        candidates = candidates[self._site.afloat(candidates, diameter)]
        for place in candidates[self._crowd.count_within(candidates, ELBOW_ROOM * diameter) == 0]:
            if self._site.clear_of_oil(place[None], max(beyond, diameter / 2.0))[0]:
                self._placed[self._count] = place
                self._count += 1
                self._crowd.add(place)
                return True
        return False


def connected(site: Site, robots: Robots, random: np.random.Generator) -> Floats:
    """Bridson's Poisson-disc sampling, grown from the middle, with every step shorter than the radio range."""
    least = spacing(robots, 0.5)
    if least > robots.radio_range and robots.count > 1:
        raise InputError(
            f"robots.spacing: robots {least:g} m apart cannot be connected by a robots.radio_range of "
            f"{robots.radio_range:g} m"
        )
    most = max(min(2.0 * least, 0.95 * robots.radio_range), least)

    def free(candidates: Floats) -> Floats:
        candidates = candidates[site.afloat(candidates, robots.diameter)]
        return candidates[site.clear_of_oil(candidates, robots.diameter / 2.0)]

    firsts = free(np.vstack([(0.0, 0.0), random.uniform(-site.half, site.half, (_BATCH**2, 2))]))
    placed = list(firsts[np.argsort(np.hypot(*firsts.T))[:1]])
    crowd, growing = Crowd(np.reshape(placed, (-1, 2))), placed.copy()
    while growing and len(placed) < robots.count:
        anchor = int(random.integers(len(growing)))
        candidates = growing[anchor] + _offsets(random, least, most)
        candidates = free(candidates[crowd.count_within(candidates, least * (1.0 - 1e-10)) == 0])
        candidates = candidates[site.over_water(np.broadcast_to(growing[anchor], candidates.shape), candidates)]
        if len(candidates):
            placed.append(candidates[0])
            growing.append(candidates[0])
            crowd.add(candidates[0])
        else:
            del growing[anchor]
    if len(placed) < robots.count:
        raise InputError(
            f"robots.start: only {len(placed):,} of {robots.count:,} connected robots fit, {least:g} m apart; "
            "enlarge arena.size, or set a smaller robots.spacing"
        )
    return random.permutation(np.array(placed))


def _offsets(random: np.random.Generator, least: float, most: float) -> Floats:
    """A batch of points, uniform over an annulus."""
    hole = (least / most) ** 2 if least else 0.0
    distance = most * np.sqrt(hole + (1.0 - hole) * random.random(_BATCH))
    angle = random.uniform(0, 2 * np.pi, _BATCH)
    return np.column_stack([distance * np.cos(angle), distance * np.sin(angle)])
