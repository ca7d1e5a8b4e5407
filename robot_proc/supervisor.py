"""Starts several robots, each a process of its own, labels what they print, and sees that none is left behind."""

import gc
import json
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Sequence
from contextlib import suppress
from time import monotonic, sleep
from typing import IO

from robot_proc import process
from robot_proc.client import ABANDONED, DONE, REFUSED
from robot_proc.loading import Strategies

GRACE_SECONDS = 2.0
# Forked children share the imports' memory and start at once. No ZeroMQ context survives a fork, so none is here.
FORK = sys.platform == "linux"
_LONGEST_LINE = 2**20  # bytes; a longer one is split
_SPAWNED = "from robot_proc.supervisor import be_spawned_robot as main; main()"
_writing = threading.Lock()


class _Forked:
    """A forked robot, with the methods of `subprocess.Popen` that the supervisor uses."""

    def __init__(self, plan: process.Plan, index: int, strategies: Strategies, siblings: Sequence["_Child"]) -> None:
        ours, theirs = os.pipe()
        self.stdout = open(ours, "rb")  # noqa: SIM115 (closed by the thread that reads it)
        self.returncode: int | None = None
        self.pid = os.fork()
        if self.pid:
            os.close(theirs)
            return
        status = 1
        try:
            for child in (*siblings, self):
                assert child.stdout
                child.stdout.close()
            for source, target in ((os.open(os.devnull, os.O_RDONLY), 0), (os.dup(theirs), 1), (theirs, 2)):
                os.dup2(source, target)
                os.close(source)
            status = _be_robot(plan, index, strategies)
        finally:
            os._exit(status)

    def poll(self) -> int | None:
        if self.returncode is None:
            pid, status = os.waitpid(self.pid, os.WNOHANG)
            self.returncode = os.waitstatus_to_exitcode(status) if pid else None
        return self.returncode

    def terminate(self) -> None:
        if self.poll() is None:
            os.kill(self.pid, signal.SIGTERM)

    def kill(self) -> None:
        if self.poll() is None:
            os.kill(self.pid, signal.SIGKILL)


_Child = _Forked | subprocess.Popen[bytes]


def _spawned(plan: process.Plan, index: int) -> "subprocess.Popen[bytes]":
    """With an input of its own. On Windows, a Python hangs as it starts if its input is a pipe that we are reading."""
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", _SPAWNED],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
    )
    assert child.stdin
    with suppress(OSError), child.stdin:  # its death is reported later
        pickle.dump((plan, index), child.stdin)
    return child


def be_spawned_robot() -> None:
    plan, index = pickle.load(sys.stdin.buffer)
    sys.exit(_be_robot(plan, index, Strategies(plan.allowed)))


def supervise(plan: process.Plan, count: int, strategies: Strategies) -> int:
    """Return the worst exit status. If a launcher started us, the end of standard input stops the robots."""
    _allow_open_files(count + 64)
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    sys.stdout.flush()  # or each child would print it again
    gc.freeze()  # or the children's collectors would touch, and so copy, every shared page
    robots: list[_Child] = []
    copiers: list[threading.Thread] = []
    try:
        for index in range(count):
            if not stopping.is_set():
                robots.append(_Forked(plan, index, strategies, robots) if FORK else _spawned(plan, index))
        for robot in robots:  # only now: a process with threads must not fork
            copiers.append(threading.Thread(target=_label_lines, args=(robot.stdout, robot.pid), daemon=True))
            copiers[-1].start()
        if plan.launched:
            threading.Thread(target=_await_end_of_input, args=(stopping,), daemon=True).start()
        living = list(robots)
        while living and not stopping.is_set():
            sleep(0.05)
            for robot in [robot for robot in living if robot.poll() is not None]:
                living.remove(robot)
                if robot.returncode not in (DONE, REFUSED, ABANDONED):
                    _write(sys.stderr, process.event_line("died", pid=robot.pid, status=robot.returncode).encode())
    finally:
        _end(robots, copiers)
    return max((robot.returncode or DONE for robot in robots if robot.returncode in (REFUSED, ABANDONED)), default=DONE)


def _allow_open_files(wanted: int) -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < wanted:
            try:
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            except (ValueError, OSError):
                raise OSError(f"they need {wanted} open files, and `ulimit -n` allows {hard}") from None


def _be_robot(plan: process.Plan, index: int, strategies: Strategies) -> int:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    try:
        return process.run(plan, index, strategies, process.EVENT_MARK)
    except Exception:
        traceback.print_exc()
        return 1
    finally:
        sys.stdout.flush()
        sys.stderr.flush()


def _label_lines(source: IO[bytes], pid: int) -> None:
    """Pass on a robot's events to standard error, and whatever else it prints to standard output, in whole lines."""
    label, begun = b"process %d: " % pid, b""
    with source:
        while line := source.readline(_LONGEST_LINE):
            text, _, event = line.partition(process.EVENT_MARK.encode())
            if event:
                begun += text
                _write(sys.stderr, event)
                with suppress(ValueError, KeyError, TypeError):
                    label = b"robot %d: " % json.loads(event)["robot"]
            else:
                _write(sys.stdout, label + begun + text.removesuffix(b"\n") + b"\n")
                begun = b""
    if begun:
        _write(sys.stdout, label + begun + b"\n")


def _write(stream: IO[str], line: bytes) -> None:
    with _writing, suppress(OSError):  # a robot that prints must not block because nobody reads
        while line:
            line = line[os.write(stream.fileno(), line) :]


def _await_end_of_input(stopping: threading.Event) -> None:
    with suppress(OSError):
        while os.read(0, 1024):
            pass
    stopping.set()


def _end(robots: Sequence[_Child], copiers: Sequence[threading.Thread]) -> None:
    for robot in robots:
        robot.terminate()
    deadline = monotonic() + GRACE_SECONDS
    for robot in robots:
        while robot.poll() is None:
            if monotonic() > deadline:
                robot.kill()  # one that is paused, or stuck outside Python
            sleep(0.002)
    deadline = monotonic() + GRACE_SECONDS  # a process that a controller started may still hold the pipe
    for copier in copiers:
        copier.join(max(deadline - monotonic(), 0.0))
