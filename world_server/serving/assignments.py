"""Which process holds which hull. No I/O."""

from dataclasses import dataclass
from math import inf

from swarm.protocol import Join

RESEAT_SECONDS = 1.0  # between two takers of one hull, so that joining over and over cannot fill the log


@dataclass(eq=False, slots=True)
class Seat:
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


class Seats:
    def __init__(self, count: int) -> None:
        self.all = [Seat(robot) for robot in range(count)]
        self.by_peer: dict[bytes, Seat] = {}

    def find(self, badge: bytes) -> Seat | None:
        """The badge's own hull; or else a vacant one, and last of all one whose robot may yet come back."""
        vacant = []
        for seat in self.all:
            if seat.badge == badge:
                return seat
            if not seat.taken:
                vacant.append(seat)
        return min(vacant, key=lambda seat: (seat.may_return, bool(seat.badge)), default=None)

    def take(self, seat: Seat, peer: bytes, join: Join, now: float) -> None:
        seat.taken, seat.peer, seat.badge, seat.name, seat.taken_at = True, peer, join.badge, join.name, now
        seat.answered, seat.silence, seat.idle_frames = seat.dealt, 0.0, 0
        self.by_peer[peer] = seat

    def vacate(self, seat: Seat, may_return: bool) -> None:
        seat.taken, seat.may_return = False, may_return
        del self.by_peer[seat.peer]
