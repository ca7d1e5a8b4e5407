"""A batch's child process: reads orders from stdin, and answers each on stdout."""

import os
import pickle
import sys
import traceback
from importlib.metadata import version
from queue import SimpleQueue
from threading import Thread
from time import sleep
from typing import BinaryIO

from swarm_lab.batch.job import STALL_SECONDS, STALLED, Order, Outcome, RunLostError
from swarm_lab.batch.shipping import unpacked
from swarm_lab.batch.trace import Trace
from swarm_lab.simulation import Simulation
from world_server.errors import InputError
from world_server.run import Run
from world_server.scenario.placement import lay_out
from world_server.scenario.schema import Scenario


class _Watchdog:
    """Ends the process when a run stays on one tick. It counts its own naps, so a suspended laptop is no hang."""

    def __init__(self) -> None:
        self.run: Run | None = None
        Thread(target=self._watch, daemon=True).start()

    def follow(self, simulation: Simulation) -> None:
        self.run = simulation._run

    def _watch(self) -> None:
        seen, naps = None, 0
        while naps < STALL_SECONDS:
            sleep(1.0)
            run = self.run
            now = run and (id(run), run.world.tick)
            seen, naps = now, naps + 1 if now and now == seen else 0
        os._exit(STALLED)


def carry_out(order: Order, watchdog: _Watchdog) -> Outcome:
    """Code that does not load here is the user's to fix, and raises. Whatever goes wrong later is an outcome."""
    if order.version != (here := version("spillswarm")):
        raise InputError(f"a worker has spillswarm {here}, not {order.version}; install the same release everywhere")
    with unpacked(order) as values:
        scenario = Scenario.model_validate(values).allowing(order.allowed)
        try:
            if order.task:
                return Outcome(value=order.task(scenario, watchdog.follow))
            return _whole_run(scenario, order, watchdog)
        except InputError:
            raise
        except (MemoryError, OSError) as error:
            raise RunLostError(f"its machine failed: {type(error).__name__}: {error}") from None
        except Exception:
            return Outcome(error=traceback.format_exc().strip())
        finally:
            watchdog.run = None


def _whole_run(scenario: Scenario, order: Order, watchdog: _Watchdog) -> Outcome:
    try:
        simulation = Simulation._of(scenario)
    except InputError:
        try:
            lay_out(scenario)
        except InputError as error:  # only this seed may have no start
            return Outcome(error=str(error))
        raise
    watchdog.follow(simulation)
    trace = Trace(simulation._run.world) if order.trace else None
    simulation._run.on_tick.extend([trace.add] if trace else [])
    return Outcome({**simulation.run().summary, "strategy": order.values["strategy"]}, trace=trace)


def _listen(source: BinaryIO, orders: SimpleQueue[Order]) -> None:
    try:
        while True:
            orders.put(pickle.load(source))
    finally:
        os._exit(0)  # the parent is done or dead, so nobody wants the run in hand


def main() -> None:
    # The pipes move aside, so that a controller that prints or reads cannot touch them.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    orders: SimpleQueue[Order] = SimpleQueue()
    Thread(target=_listen, args=(source, orders), daemon=True).start()
    watchdog = _Watchdog()
    reply: Outcome | Exception | None = None  # the first says that the process is up
    while True:
        sys.stdout.flush()
        pickle.dump(reply, sink)
        sink.flush()
        try:
            reply = carry_out(orders.get(), watchdog)
        except InputError as error:
            reply = InputError(str(error))
        except RunLostError as error:
            reply = error


if __name__ == "__main__":
    main()
