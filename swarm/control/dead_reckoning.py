"""A robot's sense of its own delay, and dead reckoning from the commands it has sent."""

from collections import deque
from dataclasses import dataclass
from math import inf, pi

from swarm.control.boundary import wrap
from swarm.control.gains import Gains, gain
from swarm.controller import Observation
from swarm.protocol import Hardware

_HISTORY = 20.0  # command timeouts' worth of past commands
_OUT_OF_TOUCH = 2.0  # command timeouts with no fresh reading
_LAG_RISE, _LAG_FALL = 0.5, 0.2  # shares of its error that the estimate of the lag closes in a command timeout


@dataclass(frozen=True)
class SteeringGains(Gains):
    heading_gain: float = gain(4.0, "radians a diameter driven, for each radian of heading error")
    tick_gain_limit: float = gain(0.5, "share of the heading error closed in a tick", most=1.0)
    delay_gain_limit: float = gain(0.9, "share of the heading error closed within the latency", most=pi / 2.0)
    view_shift: float = gain(0.6, "half-widths of the view turned within the latency", most=2.0)
    turn_slowdown: float = gain(1.5, "top speeds lost for each radian of heading error", least=1.0)


class DeadReckoning:
    """`heading` and `travel` add up what was commanded, so they drift; only their recent changes are used.

    A robot can measure the age of its readings but not the delay of its commands. It takes the two to be alike.
    """

    def __init__(self, hardware: Hardware, gains: SteeringGains) -> None:
        self._hardware, self._gains = hardware, gains
        self._past: deque[tuple[float, float, float]] = deque(
            maxlen=int(_HISTORY * hardware.command_timeout / hardware.tick)
        )
        self._last_fresh = -inf
        self._clock, self._set_back = -inf, 0.0
        self.now = 0.0  # the robot's clock, but it never goes back, so that no timer stalls
        self.heading = self.travel = 0.0
        self.lag = 0.0  # the usual age of a reading
        self._set_latency(hardware.tick)
        self.turned = self.moved = 0.0  # commanded, but not yet shown by the newest reading
        self.in_touch = False

    def update(self, observation: Observation) -> None:
        hardware = self._hardware
        clock, reading, fresh, _ = observation
        if clock < self._clock:
            self._set_back += self._clock - clock + hardware.tick
        self._clock = clock
        self.now = now = clock + self._set_back
        if reading is None:
            return
        if fresh:
            self._last_fresh = now
        self.in_touch = fresh or now - self._last_fresh <= _OUT_OF_TOUCH * hardware.command_timeout
        age = clock - reading.time if clock > reading.time else 0.0
        if age or self.lag:
            if self.in_touch:
                weight = hardware.tick / hardware.command_timeout
                self.lag += (age - self.lag) * weight * (_LAG_RISE if age > self.lag else _LAG_FALL)
            heading, travel = self.at(min(reading.time + self._set_back, now))
            self.turned, self.moved = self.heading - heading, self.travel - travel
            self._set_latency(age + self.lag + hardware.tick)
        elif self.latency != hardware.tick:
            self.turned = self.moved = 0.0
            self._set_latency(hardware.tick)

    def at(self, time: float) -> tuple[float, float]:
        """The heading and travel that the hull had at a recent time."""
        state = self.heading, self.travel
        time -= self.lag + self._hardware.tick / 2.0
        for sent, heading, travel in reversed(self._past):
            if sent < time:
                break
            state = heading, travel
        return state

    def commit(self, u: float, w: float) -> None:
        tick = self._hardware.tick
        self._past.append((self.now, self.heading, self.travel))
        self.heading += w * tick
        self.travel += abs(u) * tick

    def _set_latency(self, latency: float) -> None:
        hardware, gains = self._hardware, self._gains
        self.latency = latency  # from the newest reading to the end of the command that answers it
        # Of the heading loop, per second: as high as asked, unless the tick or the delay would make it ring.
        self.gain = min(
            gains.heading_gain * hardware.max_speed / hardware.diameter,
            gains.tick_gain_limit / hardware.tick,
            gains.delay_gain_limit / latency,
        )
        # The fastest turn at which the view moves on by well under its own width before a command can act.
        self.turn_rate = min(hardware.max_turn_rate, gains.view_shift * min(hardware.field_of_view, pi / 2.0) / latency)

    def turn_to(self, bearing: float) -> tuple[float, float]:
        """(u, w) towards a bearing in the frame of the newest reading."""
        error, top, slowdown = wrap(bearing - self.turned), self.turn_rate, self._gains.turn_slowdown
        w, share = error * self.gain, slowdown - slowdown * abs(error)
        # Here and on the other paths of every tick, comparisons stand in for min() and max(), which cost far more.
        u = self._hardware.max_speed * (1.0 if share > 1.0 else share if share > 0.0 else 0.0)
        return u, top if w > top else -top if w < -top else w

    def bearing_of(self, heading: float) -> float:
        """A dead-reckoned heading as a bearing in the frame of the newest reading."""
        return wrap(heading - self.heading + self.turned)

    def heading_of(self, bearing: float) -> float:
        return self.heading - self.turned + bearing
