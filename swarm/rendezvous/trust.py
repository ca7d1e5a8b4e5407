"""Which robots a robot has stopped believing."""

from dataclasses import dataclass
from math import inf

from swarm.control.gains import Gains, gain
from swarm.protocol import Hardware
from swarm.rendezvous.router import Router

_MOST_CLAIMS = 8  # false ones that still lengthen the distrust


@dataclass(frozen=True)
class TrustGains(Gains):
    distrust_growth: float = gain(4.0, "times as long a distrust for each false claim", least=1.0, most=100.0)
    stall_range: float = gain(0.3, "radio ranges within which a robot has caught up with its parent")
    stall_patience: float = gain(0.5, "radio ranges that it could have driven while that parent makes no progress")
    stall_progress: float = gain(0.15, "radio ranges by which a path must shorten to count as progress")


class Distrust:
    """A container of robot ids. An honest claim can go stale too, so distrust wears off.

    Its term is the time that it takes to drive one radio range, times `distrust_growth` for each false claim.
    """

    def __init__(self, hardware: Hardware, gains: TrustGains) -> None:
        self._range, self._gains = hardware.radio_range, gains
        self._term, self._tick = hardware.radio_range / hardware.max_speed, hardware.tick
        self._records: dict[int, tuple[int, float]] = {}  # false claims, and when the last is forgiven
        self._stalls: dict[int, tuple[float, float]] = {}  # by parent: the cost to beat, and the time spent on it
        self.now = 0.0

    def add(self, robot: int) -> None:
        claims = min(self._records.get(robot, (0, 0.0))[0] + 1, _MOST_CLAIMS)
        self._records[robot] = claims, self.now + self._term * self._gains.distrust_growth**claims

    def watch(self, router: Router) -> None:
        """Call at each tick of following a path. Distrusts a parent that has been reached and leads no further.

        The robots that a path names may be invented or slandered. Its first robot is certain, because the radio
        names the sender, so that is the one to blame. An honest parent drives on, and its path shortens.
        """
        gains, parent = self._gains, router.parent
        if parent is None or parent == router.leader:
            return
        if router.neighbours[parent].distance > gains.stall_range * self._range:
            return
        to_beat, spent = self._stalls.get(parent, (inf, 0.0))
        if router.cost < to_beat:
            self._stalls[parent] = router.cost - gains.stall_progress * self._range, 0.0
        elif spent < gains.stall_patience * self._term:
            self._stalls[parent] = to_beat, spent + self._tick
        else:
            del self._stalls[parent]
            self.add(parent)
            router.path = []

    def __contains__(self, robot: object) -> bool:
        return robot in self._records and self._records[robot][1] > self.now
