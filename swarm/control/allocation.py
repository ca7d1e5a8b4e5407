"""Whether a robot is needed at the oil that it sees or hears of, or should go and look for other oil."""

from cmath import rect
from dataclasses import dataclass
from math import cos, inf

from swarm.control.dead_reckoning import DeadReckoning
from swarm.control.gains import Gains, gain
from swarm.protocol import Hardware, Light
from swarm.reading import Reading
from swarm.rendezvous.messages import STEPS
from swarm.rendezvous.router import Router

# Notes on a report: its sender relays a path and does not follow it; it has yet to set out, and sees the shore.
PASSING, AT_SHORE = b"p", b"s"


@dataclass(frozen=True)
class AllocationGains(Gains):
    full_queue: int = gain(5, "robots ahead on the way to a leader behind which a robot leaves")
    queue_leave_distance: float = gain(7.0, "vision ranges for which it then ignores offers", least=0.0)
    large_party: int = gain(8, "robots in radio range at the start, with no leader, among which a robot leaves")
    dock_leave_distance: float = gain(10.4, "vision ranges for which such a robot ignores offers", least=0.0)
    enough_crew: float = gain(0.55, "robots at work for each arm of radio range, whose oil a leaver passes by")


class Allocation:
    def __init__(self, hardware: Hardware, reckoning: DeadReckoning, router: Router, gains: AllocationGains) -> None:
        self._hardware, self._reckoning, self._router, self._gains = hardware, reckoning, router, gains
        self._leaving_until = self._passing_until = -inf  # distances travelled

    def leave_queue(self) -> None:
        self._leaving_until = self._reckoning.travel + self._gains.queue_leave_distance * self._hardware.vision_range

    def leave_dock(self) -> list[tuple[complex, bool]]:
        """If the robot starts in a large party, it leaves. Returns the others' places, and which see the shore."""
        heard = self._router.neighbours.values()
        if self._reckoning.travel or len(heard) < self._gains.large_party:
            return []
        self._leaving_until = self._gains.dock_leave_distance * self._hardware.vision_range
        return [(rect(known.distance, known.heading), known.report.note == AT_SHORE) for known in heard]

    def is_needed(self, searching: bool) -> bool:
        """Whether to follow the router's path, and not only relay it."""
        reckoning, router, gains = self._reckoning, self._router, self._gains
        if reckoning.travel < self._leaving_until:
            return False
        if searching:
            parent = router.neighbours[router.path[0]]
            if parent.report.note == PASSING:  # a robot nearer to the oil is not needed
                return False
            no_return_until = self._leaving_until + gains.queue_leave_distance * self._hardware.vision_range
            if reckoning.travel < no_return_until and cos(parent.heading - reckoning.heading) < 0.0:
                return False
        if len(router.neighbours) < gains.full_queue:
            return True
        own, ahead = router.cost / self._hardware.radio_range * STEPS, 0
        for known in router.neighbours.values():
            _, offer, path, lengths, note = known.report
            # A searcher counts those at work too, so that the last in a queue does not come and go.
            if offer is not None and note != PASSING and (sum(lengths) + offer < own if path else searching):
                ahead += 1
        return ahead < gains.full_queue

    def passes_oil(self, reading: Reading) -> bool:
        """A searcher that is on its way to other water stops only for oil that lacks a crew."""
        hardware, travel = self._hardware, self._reckoning.travel
        if travel >= max(self._leaving_until, self._passing_until):
            return False
        reports = [known.report for known in self._router.neighbours.values()]
        heard = sum(report.offer is not None and not report.path for report in reports)
        seen = sum(light == Light.TRACKING for _, light in reading.hulls_within(inf))
        if max(heard, seen) > self._gains.enough_crew * hardware.radio_range / hardware.reach:
            self._passing_until = travel + hardware.radio_range
        return travel < self._passing_until
