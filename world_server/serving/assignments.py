"""Which process holds which hull. No I/O."""

from dataclasses import dataclass
from math import inf

from swarm.protocol import Join

RETAKE_SECONDS = 1.0  # between two takers of one hull, so that joining over and over cannot fill the log


@dataclass(eq=False, slots=True)
class Assignment:
    """Who holds one hull. `peer` and `badge` outlast a departure, so that its robot can be known again."""

    robot: int
    taken: bool = False
    peer: bytes = b""
    badge: bytes = b""
    name: str = ""
    taken_at: float = -inf
    may_return: bool = False  # it fell silent, but its connection was not seen to close
    sent: int = -1  # the last tick sent to it
    answered: int = -1  # the last tick it replied to
    welcomed: int = -1  # the tick of its last welcome
    silence: float = 0.0  # seconds for which it has owed a reply and sent none
    idle_frames: int = 0  # that it sent lately to no purpose


class Assignments:
    def __init__(self, count: int) -> None:
        self.all = [Assignment(robot) for robot in range(count)]
        self.by_peer: dict[bytes, Assignment] = {}

    def find(self, badge: bytes) -> Assignment | None:
        """The badge's own hull; or else a vacant one, and last of all one whose robot may yet come back."""
        vacant = []
        for hull in self.all:
            if hull.badge == badge:
                return hull
            if not hull.taken:
                vacant.append(hull)
        return min(vacant, key=lambda hull: (hull.may_return, bool(hull.badge)), default=None)

    def take(self, hull: Assignment, peer: bytes, join: Join, now: float) -> None:
        hull.taken, hull.taken_at = True, now
        hull.peer, hull.badge, hull.name = peer, join.badge, join.name
        hull.answered, hull.silence, hull.idle_frames = hull.sent, 0.0, 0
        self.by_peer[peer] = hull

    def vacate(self, hull: Assignment, may_return: bool) -> None:
        hull.taken, hull.may_return = False, may_return
        del self.by_peer[hull.peer]
