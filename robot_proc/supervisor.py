"""Starts several robots, each a process of its own, and sees that none is left behind."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.process import BaseProcess
from time import monotonic, sleep

from robot_proc import process
from robot_proc.client import ABANDONED, DONE, REFUSED
from robot_proc.loading import Strategies

GRACE_SECONDS = 2.0
# Forked children share the imports' memory and start at once. No ZeroMQ context survives a fork, so none is here.
FORK = sys.platform == "linux"


def supervise(plan: process.Plan, count: int, strategies: Strategies, lifeline: bool) -> int:
    """Return the worst exit status. With `lifeline`, the end of standard input stops the robots."""
    start = multiprocessing.get_context("fork").Process if FORK else multiprocessing.get_context("spawn").Process
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    gc.freeze()  # or the children's collectors would touch, and so copy, every shared page
    robots: list[BaseProcess] = []
    try:
        for index in range(count):
            if not stopping.is_set():
                child = start(target=_be_robot, args=(plan, index, strategies if FORK else None))
                child.start()
                robots.append(child)
        if lifeline:
            threading.Thread(target=_await_end_of_input, args=(stopping,), daemon=True).start()
        living = list(robots)
        while living and not stopping.is_set():
            sleep(0.05)  # Windows cannot wait on more than 63 processes at once
            for robot in [robot for robot in living if robot.exitcode is not None]:
                living.remove(robot)
                if robot.exitcode not in (DONE, REFUSED, ABANDONED):
                    process.log("died", pid=robot.pid, status=robot.exitcode)
    finally:
        _end(robots)
    return max((robot.exitcode for robot in robots if robot.exitcode in (REFUSED, ABANDONED)), default=DONE)


def _be_robot(plan: process.Plan, index: int, strategies: Strategies | None) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    sys.exit(process.run(plan, index, strategies))


def _await_end_of_input(stopping: threading.Event) -> None:
    with suppress(OSError):
        while os.read(0, 1024):
            pass
    stopping.set()


def _end(robots: Sequence[BaseProcess]) -> None:
    for robot in robots:
        robot.terminate()
    deadline = monotonic() + GRACE_SECONDS
    for robot in robots:
        robot.join(max(deadline - monotonic(), 0.0))
        robot.kill()  # one that is paused, or stuck outside Python
    for robot in robots:
        robot.join()
