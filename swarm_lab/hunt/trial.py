"""One run of a hunt, as a worker makes it."""

from contextlib import closing
from typing import Any, NamedTuple, Self

from swarm_lab.batch.job import Watch
from swarm_lab.hunt import forks
from swarm_lab.hunt.budget import window
from swarm_lab.hunt.judge import Failure, first_failure
from swarm_lab.hunt.moments import Moment, Observer
from swarm_lab.simulation import Simulation
from world_server.errors import InputError
from world_server.records.summary import Summary
from world_server.run import refuse_broken_checks
from world_server.scenario.schema import Scenario

_MOST_LOST = 200  # lost messages to report


class Report(NamedTuple):
    """`refused` says why the run could not be made or judged, as when a check is broken. That is never a find."""

    failure: Failure | None = None
    refused: str | None = None
    digest: str = ""
    ticks: int = 0
    undecided: tuple[str, ...] = ()
    strain: float = 0.0  # how near a check with a deadline came to missing it, from 0 to 1
    talked: bool = False
    moved: bool = False
    states: tuple[str, ...] = ()
    moments: tuple[Moment, ...] = ()
    lost: tuple[tuple[int, int, int, int], ...] = ()  # the fault's number, the tick, the sender and the receiver

    @classmethod
    def from_json(cls, fields: list[Any]) -> Self:
        def tuples(value: Any) -> Any:
            return tuple(map(tuples, value)) if isinstance(value, list) else value

        report = cls(*tuples(fields))
        failure = report.failure and Failure(*report.failure)
        return report._replace(failure=failure, moments=tuple(Moment(*moment) for moment in report.moments))


class Trial(NamedTuple):
    """How to make a run. It ends at its first failure, or at the tick `stop`."""

    stop: int | None = None
    moments_before: int | None = None  # report the moments from the first fault up to this tick
    losses: bool = False  # report the messages that faults dropped or damaged
    fork: bool = True

    def make(self, scenario: Scenario, watch: Watch) -> Report:
        healthy = max(0, min((window(fault, scenario)[0] - 1 for fault in scenario.faults), default=0))
        if self.fork and (report := self._from_a_fork(scenario, healthy, watch)):
            return report
        try:
            simulation = Simulation._of(scenario)
            with closing(simulation._team):
                return self._finish(simulation, healthy, watch)
        except InputError as error:
            return Report(refused=str(error))

    def _from_a_fork(self, scenario: Scenario, healthy: int, watch: Watch) -> Report | None:
        try:
            checkpoints = forks.checkpoints_for(scenario, healthy)
            if checkpoints is None:
                return None
            simulation = checkpoints.fork(healthy, watch)
            if simulation.done or first_failure(simulation._run.summary()):
                return None
            for fault in scenario.faults:
                simulation.inject(fault.model_dump(mode="json", exclude_none=True))
            report = self._finish(simulation, healthy, watch)
        except InputError:
            return None  # the run from the start will say why
        if checkpoints.untouched():
            return report
        forks.never_fork(scenario)
        return None

    def _finish(self, simulation: Simulation, healthy: int, watch: Watch) -> Report:
        run, observer = simulation._run, None
        world = run.world
        watch(simulation)
        failed: list[object] = list(filter(None, [first_failure(run.summary())]))
        run.on_event.append(lambda event: failed.append(event) if event["event"] == "check_failed" else None)
        stop = world.scenario.max_ticks if self.stop is None else self.stop
        while not (failed or simulation.done or world.tick >= stop):
            if world.tick == healthy:
                world.radio.journal = [] if self.losses else None
                observer = None if self.moments_before is None else Observer(world, self.moments_before)
            simulation.step()
            if observer:
                observer(world)
        summary = run.summary()
        refuse_broken_checks(summary)
        lost = [
            (copy.fault, copy.tick, copy.sender, copy.receiver)
            for copy in world.radio.journal or ()
            if copy.fate in ("dropped", "corrupted") and copy.fault is not None
        ]
        report = Report(
            first_failure(summary, tuple(world.new_contacts[0]) if world.new_contacts else ()),
            digest=summary["trace_digest"][:16] + summary["digest"][:16],
            ticks=world.tick,
            undecided=tuple(verdict["name"] for verdict in summary["checks"] if verdict["outcome"] == "undecided"),
            strain=_strain(summary, world.scenario),
            lost=tuple(lost) if len(lost) <= _MOST_LOST else (),
        )
        if observer is None:
            return report
        states, moments = tuple(sorted(observer.states)), tuple(observer.moments())
        return report._replace(talked=observer.talked, moved=observer.moved, states=states, moments=moments)


def _strain(summary: Summary, scenario: Scenario) -> float:
    shares = [
        recovery["seconds"] / verdict["within"]
        for verdict in summary["checks"]
        for recovery in verdict["recoveries"]
        if recovery["seconds"] and verdict["within"] and recovery["tick"]
    ]
    if scenario.spills and summary["k_stop"]:
        shares.append(summary["k_stop"] / scenario.max_ticks)
    return round(min(max(shares, default=0.0), 1.0), 3)
