"""Starts the robots' processes and the live view beside a world, and leaves none behind."""

import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from robot_proc import hash_seed
from world_server.records.event_text import Say

_EXIT_SECONDS = 15.0


class RobotProcesses:
    """A supervisor with a process for each robot. It stops them when its input closes, so also if we are killed."""

    def __init__(self, endpoint: str, count: int, strategies: Iterable[str], timeout: float) -> None:
        flags = [f"--connect={endpoint}", f"--count={count}", *(f"--allow={spec}" for spec in strategies)]
        self._supervisor = _python("robot_proc", *flags, f"--timeout={max(timeout, 1.0)}", "--launched")
        self._copier: threading.Thread | None = None
        self._last_lines: deque[bytes] = deque(maxlen=3)
        self._died = False

    def log_to(self, path: Path | None) -> None:
        """Copy what the robots print to this file, or to our standard error."""
        self._copier = threading.Thread(target=self._copy, args=(path,), daemon=True)
        self._copier.start()

    def check(self) -> None:
        """For the wait before the run: raise if a robot's process has ended, and so will never join."""
        if self._died or self._supervisor.poll():
            self.stop()
            said = b"".join(self._last_lines).decode(errors="replace").strip()
            raise ChildProcessError(f"the robots' processes did not start. Their last lines:\n{said}")

    def stop(self) -> None:
        _end(self._supervisor, self._copier)

    def _copy(self, path: Path | None) -> None:
        lines = self._supervisor.stdout
        assert lines
        with suppress(OSError), ExitStack() as stack:
            file = stack.enter_context(path.open("ab", buffering=0)) if path else None
            for line in lines:
                self._last_lines.append(line)
                self._died |= line.startswith(b'{"event": "died"')
                if file:
                    file.write(line)
                else:
                    sys.stderr.write(line.decode(errors="replace"))
        for _ in lines:  # the disk is full, but a robot that prints must not block
            pass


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
        env={"PYTHONHASHSEED": hash_seed.DEFAULT} | dict(os.environ) | {"PYTHONPATH": path, "PYTHONUNBUFFERED": "1"},
    )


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
