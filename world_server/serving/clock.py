"""When the wall clock lets the next tick begin."""

from math import inf
from time import perf_counter

from world_server.errors import InputError, did_you_mean

CLOCKS = ("lockstep", "realtime")
SLOWEST, FASTEST = 1e-3, 1e6


class WallClock:
    """`speed` is simulated seconds for each wall second. None is flat out in lockstep, and 1 in realtime."""

    def __init__(self, clock: str, tick: float, speed: float | None) -> None:
        if clock not in CLOCKS:
            raise InputError(f"clock: {clock!r} is unknown; {did_you_mean(clock, CLOCKS)}")
        self.realtime = clock == "realtime"
        self.paused = False
        self._tick = tick
        self._began = self._due = -inf
        self.set_speed(speed)

    def set_speed(self, speed: float | None) -> None:
        if speed is not None and not SLOWEST <= speed <= FASTEST:
            raise InputError(f"speed: must be between {SLOWEST:g} and {FASTEST:g}, not {speed:g}")
        self.speed = 1.0 if speed is None and self.realtime else speed
        self._period = self._tick / self.speed if self.speed else 0.0
        self._due = self._began + self._period
        self._ticks, self._seconds, self._was_paused = 0, 0.0, True  # at this speed, and not counting a pause

    def start_tick(self) -> None:
        """The frames are out. A world that has fallen behind catches up a little, but never at the robots' cost."""
        before, self._began = self._began, perf_counter()
        if not self._was_paused:
            self._ticks, self._seconds = self._ticks + 1, self._seconds + self._began - before
        self._was_paused = False
        on_time = self._due + self._period
        self._due = (
            max(on_time, self._began + self._period / 2) if on_time > self._began else self._began + self._period
        )

    def remaining(self) -> float:
        self._was_paused |= self.paused
        return inf if self.paused else self._due - perf_counter()

    def shortfall(self) -> str | None:
        """Words for a run that was markedly slower than it was told to be."""
        if (
            not (self.speed and self._ticks)
            or (reached := self._ticks * self._tick / self._seconds) >= 0.9 * self.speed
        ):
            return None
        return f"Speed {self.speed:g} was not reached: the run went at {reached:.3g} simulated seconds a second."
