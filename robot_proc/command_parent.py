"""Runs a command until it exits or standard input closes, and then ends every process that it started.

    python -I -S command_parent.py COMMAND [ARGUMENT]...

Standard input closes however its owner dies, so nothing is left behind even after SIGKILL. This script starts once for
each robot, and so imports next to nothing. Its exit status is the command's, or 128 plus the signal that ended it.
"""

import os
import select
import signal
import sys

GRACE_SECONDS = 0.5  # for the command to act on the goodbye that it was sent
_PR_SET_CHILD_SUBREAPER = 36


def main(command: list[str]) -> int:
    if sys.platform == "linux":  # adopt orphans, so that one in a session of its own can be found too
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    signals, signalled = os.pipe()
    os.set_blocking(signalled, False)
    signal.set_wakeup_fd(signalled)
    for number in (signal.SIGCHLD, signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    no_input = [(os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0)]
    try:
        child = os.posix_spawnp(
            command[0], command, os.environ, file_actions=no_input, setpgroup=0, setsigdef=[signal.SIGPIPE]
        )
    except OSError as error:
        print(f"{command[0]}: {error.strerror}", file=sys.stderr)
        return 126
    ended = status = 0
    while not ended:
        if signals not in select.select([0, signals], [], [])[0]:
            select.select([signals], [], [], GRACE_SECONDS)
            break
        if set(os.read(signals, 1024)) != {signal.SIGCHLD}:
            break
        ended, status = os.waitpid(child, os.WNOHANG)
    _kill(-child)
    if not ended:
        _kill(child)
        _, status = os.waitpid(child, 0)
    _end_orphans()
    code = os.waitstatus_to_exitcode(status)
    return code if code >= 0 else 128 - code


def _kill(pid: int) -> None:
    try:  # noqa: SIM105 (contextlib is slow to import)
        os.kill(pid, signal.SIGKILL)
    except OSError:
        pass


def _end_orphans() -> None:
    """As each dies, its own children become ours."""
    try:
        while True:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                for pid in filter(_is_our_child, os.listdir("/proc")):
                    _kill(int(pid))
                os.wait()
    except ChildProcessError:
        pass


def _is_our_child(pid: str) -> bool:
    try:
        with open(f"/proc/{int(pid)}/stat", "rb") as stat:
            return int(stat.read().rpartition(b")")[2].split()[1]) == os.getpid()
    except (OSError, ValueError, IndexError):
        return False


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
