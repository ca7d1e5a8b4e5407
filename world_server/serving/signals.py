"""Ctrl-C and SIGTERM: they end a run between ticks, with its directory whole."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Stop:
    """Holds Ctrl-C and SIGTERM back until a tick is whole. A second signal does not wait."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self.at_once = False  # set while nothing is being written, and the wait could be long

    def __call__(self, number: int, _: object) -> None:
        again, self.signal = self.signal is not None, number
        if again or self.at_once:
            self.at_once = False
            raise KeyboardInterrupt


@contextmanager
def held_signals() -> Iterator[Stop]:
    """After the block has cleaned up, a signal that came goes on to the handler it was meant for."""
    stop, before = Stop(), {}
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                before[number] = signal.signal(number, stop)
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if stop.signal is not None:
            signal.raise_signal(stop.signal)


@contextmanager
def exit_on_signals() -> Iterator[None]:
    """For a command: either signal unwinds the block as KeyboardInterrupt, and the status is 128 plus its number."""
    caught = signal.SIGINT

    def interrupt(number: int, _: object) -> None:
        nonlocal caught
        caught = signal.Signals(number)
        raise KeyboardInterrupt

    before = {number: signal.signal(number, interrupt) for number in _SIGNALS}
    try:
        yield
    except KeyboardInterrupt:
        raise SystemExit(128 + caught) from None
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
