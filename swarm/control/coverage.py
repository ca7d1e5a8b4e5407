"""A robot's own map of where it has searched, by dead reckoning, and the course that leads to the most new water."""

from cmath import rect
from collections import deque
from collections.abc import Iterable

from swarm.control.dead_reckoning import DeadReckoning

_TRACK, _SHORES = 48, 8  # points kept; older ones are forgotten, as the reckoning drifts
_HORIZON = 9  # swaths ahead over which a course is judged
_FRESH = 1.5  # swaths from the track and the shore beyond which water counts as wholly new
_CREW_RANGE = 14  # swaths from a crew's last work within which its other robots search too
_CREW_MEMORY = 20  # swaths driven after which they may be anywhere
_TURN_COST = 2.0  # swaths' worth of nothing new that a course is charged for the turn at its end


class CoverageMap:
    """Places are x + yj in the frame of the dead-reckoned heading. A swath is the width of water that a robot sees."""

    def __init__(self, reckoning: DeadReckoning, swath: float) -> None:
        self._reckoning, self._swath = reckoning, swath
        self._track: deque[complex] = deque([0j], maxlen=_TRACK)
        self._shores: deque[tuple[complex, complex]] = deque(maxlen=_SHORES)  # a point, and the direction to land
        self._place, self._travel = 0j, 0.0
        self._left_crew = False

    def clear(self, leaving_crew: bool) -> None:
        """Start again from here. A full arm slows the hull by an unknown share, so no map outlasts work."""
        self._left_crew = leaving_crew
        self._track.clear()
        self._shores.clear()
        self._track.append(self._place)
        self._travel = self._reckoning.travel

    def advance(self) -> None:
        reckoning = self._reckoning
        self._place += rect(reckoning.travel - self._travel, reckoning.heading)
        self._travel = reckoning.travel
        if abs(self._place - self._track[-1]) > self._swath:
            self._track.append(self._place)

    def note_shore(self, heading: float) -> None:
        """The robot turns back here from a shore in this direction, which it takes to run straight on."""
        self._shores.append((self._place, rect(1.0, heading)))

    def best(self, headings: Iterable[float]) -> float:
        return max(headings, key=self._novelty)

    def _novelty(self, heading: float) -> float:
        """New water for each length driven, as far as the first shore known."""
        swath, way = self._swath, rect(1.0, heading)
        free, shores = _HORIZON * swath, []
        for point, to_land in self._shores:
            room, closing = ((point - self._place) / to_land).real, (way / to_land).real
            if room > -swath / 2.0:  # a shore that the robot has got behind does not run on
                shores.append((max(room, 0.0), closing))
                if closing > 0.0:
                    free = min(free, max(room, 0.0) / closing)
        new, crew_is_near = 0.0, self._left_crew and len(self._track) < _CREW_MEMORY
        for step in range(round(free / swath)):
            along = (step + 0.5) * swath
            place, offshore = self._place + along * way, [room - along * closing for room, closing in shores]
            share = min(1.0, abs(place - self._track[0]) / (_CREW_RANGE * swath)) if crew_is_near else 1.0
            new += share * min(_FRESH * swath, *offshore, *[abs(place - point) for point in self._track])
        return new / (free + _TURN_COST * swath)
