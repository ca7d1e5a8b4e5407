"""Many inline runs, on all local cores or on a Dask cluster.

    with Batch(jobs) as batch:
        for outcome in batch.map(Job(scenario) for scenario in scenarios):
            print(outcome.error or outcome.summary["k_stop"])

Each thread, here or on a Dask worker, hands its runs to a child process. So both places run the same code, and a
run that takes its process down harms no other.
"""

import os
import sys
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from itertools import islice
from typing import Self

from swarm_lab.batch import children
from swarm_lab.batch.job import Job, Order, Outcome, RunLostError, RunRefusedError
from swarm_lab.batch.shipping import Shipper
from world_server.errors import InputError, require_extra

__all__ = ["Batch", "Job", "Outcome"]

_CLUSTER_BACKLOG = 4096  # runs handed to a scheduler ahead of time
_ATTEMPTS = 3  # at a run whose process or worker is lost
_MOST_LOST = 5  # runs given up, after which the machine is taken to be unfit for the rest


class Batch:
    """`jobs` local processes, by default one a core; or the workers of the Dask `scheduler` at that address."""

    def __init__(self, jobs: int | None = None, scheduler: str | None = None) -> None:
        self.jobs = jobs or _cores()
        self.shipper = Shipper()
        self._scheduler = scheduler
        self._exit = ExitStack()
        self._executor: Executor
        self._lost_worker: tuple[type[Exception], ...] = ()

    def __enter__(self) -> Self:
        if self._scheduler is None:
            self._executor = self._exit.enter_context(ThreadPoolExecutor(self.jobs))
            pool = self._exit.enter_context(closing(children.Pool()))
            self._carry_out, self._backlog = pool.carry_out, 2 * self.jobs
            return self
        distributed = require_extra("distributed", "cluster")
        try:
            client = self._exit.enter_context(distributed.Client(self._scheduler, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {self._scheduler}: no Dask scheduler answers there ({error})") from None
        if not client.nthreads():
            print(f"The scheduler at {self._scheduler} has no workers yet; the runs wait for one.", file=sys.stderr)
        self._executor, self._lost_worker = client.get_executor(pure=False), (distributed.KilledWorker,)
        self._carry_out, self._backlog = children.on_cluster, _CLUSTER_BACKLOG
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    def as_completed(self, jobs: Iterable[Job]) -> Generator[tuple[int, Outcome], None, None]:
        """Each job's index and outcome, as it ends. Closing the generator drops the jobs not yet begun.

        A run that is lost is made again. If it is lost every time, the others finish, and then RunLostError is raised.
        """
        waiting = enumerate(jobs)
        running: dict[Future[Outcome], tuple[int, Order, int]] = {}
        given_up: list[str] = []
        try:
            while True:
                for index, job in islice(waiting, self._backlog - len(running)):
                    order = self.shipper.pack(job)
                    running[self._executor.submit(self._carry_out, order)] = index, order, 1
                if not running:
                    break
                # With a timeout, because Ctrl-C cannot break an endless wait on Windows.
                done = wait(running, 1.0, FIRST_COMPLETED).done
                for future in sorted(done, key=lambda one: (one.cancelled() or bool(one.exception()), running[one][0])):
                    index, order, attempt = running.pop(future)
                    try:
                        yield index, self._outcome(future)
                    except InputError as error:
                        refusal = RunRefusedError(str(error))
                        refusal.index = index
                        raise refusal from None
                    except RunLostError as error:
                        if attempt < _ATTEMPTS:
                            running[self._executor.submit(self._carry_out, order)] = index, order, attempt + 1
                        else:
                            given_up.append(str(error))
                if len(given_up) >= _MOST_LOST:
                    break
        finally:
            for future in running:
                future.cancel()
        if given_up:
            raise RunLostError(f"a run was lost {_ATTEMPTS} times, and has no result: {given_up[0]}")

    def map(self, jobs: Iterable[Job]) -> Generator[Outcome, None, None]:
        """The outcomes in the order of the jobs."""
        early: dict[int, Outcome] = {}
        due = 0
        with closing(self.as_completed(jobs)) as outcomes:
            for index, outcome in outcomes:
                early[index] = outcome
                while due in early:
                    yield early.pop(due)
                    due += 1

    def _outcome(self, future: Future[Outcome]) -> Outcome:
        try:
            return future.result()
        except self._lost_worker:
            raise RunLostError("every Dask worker that took it died") from None
        except CancelledError:
            raise OSError(f"the Dask scheduler at {self._scheduler} is gone, or it cancelled the runs") from None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
