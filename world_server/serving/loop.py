"""The loop of a run, the same in every mode: deal the inputs, wait for the robots and the clock, step."""

from collections.abc import Callable
from contextlib import ExitStack
from math import inf
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Protocol

from world_server.records.summary import Summary
from world_server.run import Run, refuse_broken_checks
from world_server.serving.clock import WallClock
from world_server.serving.garbage import fewer_collections
from world_server.serving.signals import Stop

if TYPE_CHECKING:
    from world_server.serving.operators import Operators

TURN_SECONDS = 0.02  # the longest that operators and signals go unheard


class Robots(Protocol):
    """The robots as the loop sees them."""

    def assembled(self) -> bool:
        """Whether the run may begin."""

    def deal(self) -> None:
        """Hand out this tick's inputs."""

    def answered(self) -> bool:
        """Whether the world has no one left to wait for."""

    def listen(self, seconds: float) -> None:
        """Take what comes, for at most this long."""

    def collect(self) -> None:
        """Give the replies to the world."""

    def dismiss(self) -> None:
        """The run is over."""


def advance(run: Run, robots: Robots, stop: Stop, ticks: float = inf, wait: Callable[[], bool] | None = None) -> None:
    """Take this many steps, or fewer if the run ends or a signal comes. `wait` returns False to give up on a tick."""
    run.begin()
    with fewer_collections():
        while ticks > 0 and stop.signal is None and not run.done:
            robots.deal()
            if wait is None or wait():
                robots.collect()
                run.step()
                ticks -= 1


def run_to_end(
    run: Run,
    robots: Robots,
    wall_clock: WallClock,
    stop: Stop,
    operators: "Operators | None",
    ticket_folder: Path | None,
) -> Summary:
    """`advance` by the wall clock, open to operators. The robots are always dismissed, and the directory closed."""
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

    def wait() -> bool:
        wall_clock.start_tick()
        while may_go_on():
            remaining = wall_clock.remaining()
            if remaining <= 0.0 and robots.answered():
                return True
            robots.listen(remaining if 0.0 < remaining < TURN_SECONDS else TURN_SECONDS)
        return False

    try:
        with ExitStack() as stack:
            stack.callback(robots.dismiss)
            if operators and ticket_folder:
                stack.callback(operators.attach(run, wall_clock, ticket_folder))
            while not run.done and may_go_on() and not robots.assembled():
                robots.listen(TURN_SECONDS)
            advance(run, robots, stop, wait=wait)
    finally:
        summary = run.finish()
    refuse_broken_checks(summary)
    return summary
