"""Starts the robots' processes and the live view beside a world, and leaves none behind."""

import os
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from world_server.records.event_text import Say

_EXIT_SECONDS = 15.0


class Fleet:
    """A supervisor with a process for each robot. It stops them when its input closes, so also if we are killed."""

    def __init__(self, endpoint: str, count: int, strategies: Iterable[str]) -> None:
        flags = [f"--connect={endpoint}", f"--count={count}", *(f"--allow={spec}" for spec in strategies)]
        self._supervisor = _python("robot_proc", *flags, "--lifeline", "--patience=60")
        self._copier: threading.Thread | None = None

    def log_to(self, path: Path | None) -> None:
        """Copy what the robots print to this file, or to our standard error."""
        self._copier = threading.Thread(target=_copy, args=(self._supervisor.stdout, path), daemon=True)
        self._copier.start()

    def check(self) -> None:
        if self._supervisor.poll():
            raise ChildProcessError("the robots' processes did not start; robots.log says why")

    def stop(self) -> None:
        _end(self._supervisor, self._copier)


@contextmanager
def viewer(folder: Path, say: Say) -> Iterator[None]:
    """Serve the live page for the world whose ticket is in `folder`, and pass on what the server says."""
    server = _python("swarm_lab.view", str(folder))

    def relay() -> None:
        for line in server.stdout or ():
            say(line.decode(errors="replace").rstrip())

    copier = threading.Thread(target=relay, daemon=True)
    copier.start()
    try:
        yield
    finally:
        with suppress(subprocess.TimeoutExpired):
            server.wait(0.5)  # for the last snapshot to reach the page
        server.terminate()
        _end(server, copier)


def _python(module: str, *arguments: str) -> "subprocess.Popen[bytes]":
    """With our own import path, so that a `module:Class` that loads here loads there."""
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=os.environ | {"PYTHONPATH": path, "PYTHONUNBUFFERED": "1"},
    )


def _copy(source: IO[bytes], path: Path | None) -> None:
    with suppress(OSError), ExitStack() as stack:
        file = stack.enter_context(path.open("ab", buffering=0)) if path else None
        while chunk := os.read(source.fileno(), 2**16):
            if file:
                file.write(chunk)
            else:
                sys.stderr.write(chunk.decode(errors="replace"))
    while os.read(source.fileno(), 2**16):  # the disk is full, but a robot that prints must not block
        pass


def _end(process: "subprocess.Popen[bytes]", copier: threading.Thread | None) -> None:
    assert process.stdin and process.stdout
    process.stdin.close()
    if copier is None:
        process.stdout.close()
    try:
        process.wait(_EXIT_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
    if copier:
        copier.join(2.0)
        if not copier.is_alive():
            process.stdout.close()
