"""The loop of a run, the same in every mode: deal the frames, wait for the robots and the clock, step."""

from contextlib import ExitStack
from pathlib import Path
from time import perf_counter
from typing import Protocol

from world_server.run import Run, Summary
from world_server.serving.clock import WallClock
from world_server.serving.operators import Operators
from world_server.serving.signals import Stop

TURN_SECONDS = 0.02  # the longest that operators and signals go unheard


class Robots(Protocol):
    """The robots as the loop sees them."""

    def assembled(self) -> bool:
        """Whether the run may begin."""

    def deal(self) -> None:
        """Hand out this tick's frames."""

    def answered(self) -> bool:
        """Whether the world has no one left to wait for."""

    def listen(self, seconds: float) -> None:
        """Take what comes, for at most this long."""

    def collect(self) -> None:
        """Give the replies to the world."""

    def dismiss(self) -> None:
        """The run is over."""


def run_to_end(
    run: Run, robots: Robots, wall_clock: WallClock, stop: Stop, operators: Operators | None, ticket_folder: Path | None
) -> Summary:
    """Run to the end or to a signal. Whatever happens, the robots are dismissed and the directory is closed."""
    try:
        with ExitStack() as stack:
            stack.callback(robots.dismiss)
            if operators and ticket_folder:
                stack.callback(operators.attach(run, wall_clock, ticket_folder))
            _loop(run, robots, wall_clock, stop, operators)
    finally:
        summary = run.finish()
    return summary


def _loop(run: Run, robots: Robots, wall_clock: WallClock, stop: Stop, operators: Operators | None) -> None:
    next_turn = 0.0

    def may_go_on() -> bool:
        nonlocal next_turn
        if (now := perf_counter()) >= next_turn:
            next_turn = now + TURN_SECONDS
            if operators:
                operators.serve()
            run.publish_events()
            run.flush_if_due()
        return stop.signal is None

    while may_go_on() and not robots.assembled():
        robots.listen(TURN_SECONDS)
    run.begin()
    while stop.signal is None and not run.world.done:
        robots.deal()
        wall_clock.start_tick()
        while may_go_on():
            remaining = wall_clock.remaining()
            if remaining <= 0.0 and robots.answered():
                robots.collect()
                run.step()
                break
            robots.listen(remaining if 0.0 < remaining < TURN_SECONDS else TURN_SECONDS)
