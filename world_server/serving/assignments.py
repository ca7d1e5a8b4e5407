"""Which process holds which hull. No I/O."""

from dataclasses import dataclass
from math import inf

from swarm.protocol import Join

RESEAT_SECONDS = 1.0  # between two takers of one hull, so that joining over and over cannot fill the log


@dataclass(eq=False, slots=True)
class Assignment:
    """A hull's place at the table. `peer` and `badge` outlast a departure, so that its robot can be known again."""

    robot: int
    taken: bool = False
    peer: bytes = b""
    badge: bytes = b""
    name: str = ""
    taken_at: float = -inf
    may_return: bool = False  # it fell silent, but its connection was not seen to close
    dealt: int = -1  # the last tick sent to it
    answered: int = -1  # the last tick it replied to
    silence: float = 0.0  # seconds for which it has owed a reply and sent none
    idle_frames: int = 0  # that it sent lately to no purpose


class Assignments:
    def __init__(self, count: int) -> None:
        self.all = [Assignment(robot) for robot in range(count)]
        self.by_peer: dict[bytes, Assignment] = {}

    def find(self, badge: bytes) -> Assignment | None:
        """The badge's own hull; or else a vacant one, and last of all one whose robot may yet come back."""
        vacant = []
        for assignment in self.all:
            if assignment.badge == badge:
                return assignment
            if not assignment.taken:
                vacant.append(assignment)
        return min(vacant, key=lambda assignment: (assignment.may_return, bool(assignment.badge)), default=None)

    def take(self, assignment: Assignment, peer: bytes, join: Join, now: float) -> None:
        assignment.taken, assignment.peer, assignment.badge, assignment.name, assignment.taken_at = (
            True,
            peer,
            join.badge,
            join.name,
            now,
        )
        assignment.answered, assignment.silence, assignment.idle_frames = assignment.dealt, 0.0, 0
        self.by_peer[peer] = assignment

    def vacate(self, assignment: Assignment, may_return: bool) -> None:
        assignment.taken, assignment.may_return = False, may_return
        del self.by_peer[assignment.peer]
