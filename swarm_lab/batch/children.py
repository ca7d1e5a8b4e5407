"""The child processes that carry out a batch's runs."""

import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from functools import cache
from threading import Lock

from swarm_lab.batch.job import HUNG, STALLED, Order, Outcome, RunLostError

# What a process gets for its own faults. Any other signal came from outside, as from a lack of memory.
_OWN_SIGNALS = {getattr(signal, name, None) for name in ("SIGSEGV", "SIGABRT", "SIGFPE", "SIGILL", "SIGBUS", "SIGTRAP")}


class _Child:
    def __init__(self, hash_seed: str) -> None:
        environment = {"OPENBLAS_NUM_THREADS": "1"} | dict(os.environ)
        environment |= {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONHASHSEED": hash_seed}
        # In a session of its own, so that Ctrl-C reaches only the parent and is never taken for a crash.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "swarm_lab.batch.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        )
        self.up = False

    def ask(self, order: Order) -> Outcome | Exception | None:
        """None if the process died."""
        assert self.process.stdin and self.process.stdout
        try:
            if not self.up:
                pickle.load(self.process.stdout)
                self.up = True
            pickle.dump(order, self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def end(self) -> int:
        with suppress(OSError, subprocess.TimeoutExpired):
            self.process.communicate(timeout=5.0)  # closing its input tells it to go
        self.process.kill()
        return self.process.wait()


class Pool:
    """As many children as there are threads that ask at once. Its orders all have one hash seed."""

    def __init__(self) -> None:
        self._idle: list[_Child] = []
        self._busy: set[_Child] = set()
        self._lock, self._closed = Lock(), False

    def carry_out(self, order: Order) -> Outcome:
        for _ in range(2):  # a death that the run did not cause will not repeat
            child = self._take(order.hash_seed)
            reply = child.ask(order)
            if self._give_back(child, alive=reply is not None):
                status = child.end()
            if isinstance(reply, Exception):
                raise reply
            if reply is not None:
                return reply
            if status == STALLED:
                return Outcome(error=HUNG)
            how = f"signal {-status}" if status < 0 else f"exit status {status}"
            if not child.up:
                raise RunLostError(f"a process for the runs could not start; it died with {how}")
            if status < 0 and -status not in _OWN_SIGNALS:
                raise RunLostError(f"its process was killed by {how}, as happens when memory runs out")
        return Outcome(error=f"the run's process died with {how}")

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for child in self._busy:
                child.process.kill()
        while self._idle:
            self._idle.pop().end()

    def _take(self, hash_seed: str) -> _Child:
        with self._lock:
            if self._closed:
                raise RuntimeError("the batch is closed")
            child = self._idle.pop() if self._idle else _Child(hash_seed)
            self._busy.add(child)
            return child

    def _give_back(self, child: _Child, alive: bool) -> bool:
        """Whether the caller must end the child."""
        with self._lock:
            self._busy.discard(child)
            if alive and not self._closed:
                self._idle.append(child)
                return False
            return True


def on_cluster(order: Order) -> Outcome:
    """The Dask task. A worker's children serve one run after another, and exit when it does."""
    return _cluster_pool(order.hash_seed).carry_out(order)


@cache
def _cluster_pool(hash_seed: str) -> Pool:
    """One for each client's hash seed. The worker's own is whatever Dask gave it."""
    return Pool()
