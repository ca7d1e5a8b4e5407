"""Tells a dead sonar from open water, which look alike.

A robot whose sonar shows nothing hails by radio, and those near it answer. If it hears someone who should be in plain
sight, or a near hull vanishes, it must not move. A silent hull that it never saw stays undetectable.
"""

from math import inf, log10

from swarm.controller import Observation
from swarm.protocol import Hardware

HAIL, REPLY = b"", b"!"
NEAR = 0.7  # of r_A: three standard deviations inside it, at 1 dB of shadowing
HOLD = 5.0  # periods that a robot stays put after the last such sign
_NEAR_DIAMETERS = 6.0  # the most that NEAR comes to
_SURELY_IN_RANGE = 0.85  # of r_A, which leaves room for noise
_HAIL_INTERVAL = 0.75  # periods


class SonarCheck:
    def __init__(self, hardware: Hardware, period: float) -> None:
        self._hardware, self._period = hardware, period
        self._near = near = min(NEAR * hardware.vision_range, _NEAR_DIAMETERS * hardware.diameter)
        self._loud, self._in_sight = (
            hardware.rss_at_1m - 10.0 * hardware.path_loss_exponent * log10(distance)
            for distance in (near, near / NEAR)
        )
        self._hull_until = self._doubt_until = self._hail_at = -inf
        self._empty = self._hailed = False

    def failed(self, observation: Observation, now: float) -> bool:
        reading, hardware = observation.reading, self._hardware
        self._hailed = False
        if reading is None:
            return False
        hull, taken = reading.clearance, now - (observation.time - reading.time)
        self._empty = hull == inf
        if not self._empty:
            # Until then it cannot have left the range.
            to_go = _SURELY_IN_RANGE * hardware.vision_range - hull
            self._hull_until = taken + to_go / (2.0 * hardware.max_speed)
            self._doubt_until = -inf
        elif taken < self._hull_until and observation.fresh:
            self._doubt_until = now + HOLD * self._period
        for _, rss, _, payload in observation.radio:
            if self._empty:
                if rss > self._loud:
                    self._doubt_until = now + HOLD * self._period
            elif payload == HAIL and rss > self._in_sight and hull < self._near:
                self._hailed = True
        return now < self._doubt_until

    def speak(self, now: float) -> bytes | None:
        """For a tick with no other broadcast, as any serves as a reply."""
        if self._empty and now >= self._hail_at:
            self._hail_at = now + _HAIL_INTERVAL * self._period
            return HAIL
        return REPLY if self._hailed else None
