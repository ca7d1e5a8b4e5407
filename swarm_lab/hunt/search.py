"""A hunt from start to end: learn from the fault-free run, search, make sure of each find, and shrink it."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from math import inf
from pathlib import Path
from time import monotonic
from typing import Literal, NamedTuple

from swarm_lab.batch import Batch, Job
from swarm_lab.batch.job import HUNG
from swarm_lab.hunt.budget import Budget, Horizon, Schedule
from swarm_lab.hunt.guided import Guide
from swarm_lab.hunt.judge import Failure
from swarm_lab.hunt.portable import Copies
from swarm_lab.hunt.runner import Runner
from swarm_lab.hunt.shrink import Shrinker, Shrunk
from swarm_lab.hunt.trial import Report, Trial
from swarm_lab.running.inline import strategies_of
from world_server.checks.loading import checks_of
from world_server.errors import InputError
from world_server.scenario.load import parse_fault
from world_server.scenario.placement import lay_out
from world_server.scenario.schema import Scenario

_HUNG_RUNS = 10  # the most to shrink a hang with, since each takes minutes
_GENERATION = 4, 64  # the fewest and the most runs that are drawn before any of them is learnt from
_SHRINK_TIME = 0.25  # of the time budget: what shrinking gets, if the search has left it less

Search = Literal["guided", "random"]


class NotDeterministicError(InputError):
    def __init__(self, which: str) -> None:
        super().__init__(
            f"the controller or a check is not deterministic: {which} went another way when it was made again, so no "
            "find could be trusted. Look for a wall clock, random numbers that do not come from self.random, or "
            "files and other state that outlast a run"
        )


@dataclass
class Attempt:
    """One run of a hunt. Number 0 is the run with no faults."""

    number: int
    scenario: Scenario
    report: Report
    shrunk: Shrunk | None = None
    file: Path | None = None

    @property
    def failure(self) -> Failure | None:
        return self.report.failure


class Plan(NamedTuple):
    """With `insist`, the user named the kinds of fault, so none is left out."""

    budget: Budget
    search: Search = "guided"
    insist: bool = False
    seconds: float = inf


class Hunt:
    """The scenario's own faults join every drawn schedule, and are shrunk with it."""

    def __init__(self, scenario: Scenario, plan: Plan, batch: Batch, folder: Callable[[], Path]) -> None:
        """Bad input is refused before `folder` is called for the place to write to."""
        began = monotonic()
        strategies_of(scenario)
        self.checks = checks_of(scenario)
        self.horizon = Horizon.of(scenario, self.checks, scenario.max_ticks)
        if all(check.kind == "measure" for check in self.checks.values()):
            raise InputError("every check is ignored, so no run could fail")
        order = batch.shipper.pack(Job(scenario))
        identity = {
            "the release of spillswarm": order.version,
            "the scenario": scenario.model_dump_json(),
            "the budget or the search": repr(plan[:3]),
            "the code of a controller or a check": batch.shipper.fingerprint([Job(scenario)]),
        }
        self.scenario, self.plan, self.folder = scenario, plan, folder()
        self.runner = Runner(batch, self.folder, identity)
        self.runner.deadline = began + plan.seconds
        self.copies = Copies(order.files, self.folder)
        self.attempts: list[Attempt] = []
        self.guide: Guide | None = None
        self.deterministic = True
        self._fork = True

    @property
    def finds(self) -> list[Attempt]:
        return [attempt for attempt in self.attempts if attempt.failure]

    def search(self, runs: int, keep_going: bool = False, advance: Callable[[], None] = lambda: None) -> None:
        self._learn()
        if self.finds:
            return
        budget, latest = self.plan.budget, self.horizon.latest
        blind = budget.schedules(self.scenario, latest)
        while (done := len(self.attempts) - 1) < runs and not self.runner.out_of_time:
            # The size depends on nothing but `done`, so more cores, or more runs later, give the same hunt.
            size = min(max(_GENERATION[0], done // 3), _GENERATION[1]) if self.guide else _GENERATION[1]
            numbers = range(done + 1, min(done + size, runs) + 1)
            if self.guide:
                drawn = list(map(self.guide.draw, numbers))
            else:
                drawn = [(self.scenario.seed, schedule) for schedule in islice(blind, len(numbers))]
            trial = Trial(moments_before=latest if self.guide else None, fork=self._fork)
            scenarios = [self._with(seed, (*self.scenario.faults, *schedule)) for seed, schedule in drawn]
            with closing(self.runner.reports([(scenario, trial) for scenario in scenarios])) as reports:
                for (seed, schedule), scenario, report in zip(drawn, scenarios, reports, strict=True):
                    if report.refused and not _has_a_start(scenario):
                        scenario = self._with(seed := self.scenario.seed, scenario.faults)
                        report = self.runner.report(scenario, trial)
                    attempt = self._note(scenario, report)
                    advance()
                    if (attempt.failure and not keep_going) or self.runner.out_of_time:
                        return
                    if self.guide:
                        self.guide.learn(seed, schedule, report)

    def shrink(self, most: int, runs: int) -> Iterator[Attempt]:
        """Shrink up to `most` finds, each as it is ready; rare ways to fail before repeats of the common ones."""
        self.runner.deadline = max(self.runner.deadline, monotonic() + _SHRINK_TIME * self.plan.seconds)
        done: list[Shrunk] = []
        while len(done) < most and (attempt := self._most_novel(done)):
            assert attempt.failure
            if attempt.number:
                print(f"Run {attempt.number} failed ({attempt.failure.kind}); shrinking it.", file=sys.stderr)
            attempt.shrunk = self._shrunk(attempt, min(runs, _HUNG_RUNS) if attempt.failure.cause == HUNG else runs)
            done.append(attempt.shrunk)
            attempt.file = self.folder / ("minimal.toml" if len(done) == 1 else f"minimal-{len(done)}.toml")
            self.copies.save(attempt.file, attempt.shrunk.scenario, attempt.shrunk.failure.words)
            yield attempt

    def tally(self) -> dict[str, Counter[str]]:
        """For each kind of fault and for "all": the runs that held one, and how many failed in each way."""
        counts: dict[str, Counter[str]] = {kind: Counter() for kind in self.plan.budget.kinds}
        for attempt in self.attempts[1:]:
            ways = ["runs", *([attempt.failure.kind] if attempt.failure else [])]
            for kind in dict.fromkeys([*(fault.kind for fault in attempt.scenario.faults), "all"]):
                counts.setdefault(kind, Counter()).update(ways)
        return {kind: counts[kind] for kind in sorted(counts, key=lambda kind: kind == "all") if counts[kind]}

    def _learn(self) -> None:
        """Make the fault-free run twice, and see whether the controllers do the same with no readings."""
        scenario, guided = self._with(self.scenario.seed, ()), self.plan.search == "guided"
        requests = [(scenario, Trial(moments_before=self.horizon.latest)), (scenario, Trial(fork=False))]
        if guided and not scenario.spills:
            requests.append((self._with(scenario.seed, (parse_fault("loss link=sensor rate=1"),)), Trial()))
        healthy, again, *unsensing = self.runner.reports(requests)
        if not _same(healthy, again):
            self._give_up("the run with no faults")
        if self._note(scenario, healthy, confirmed=True).failure:
            return
        self.horizon = Horizon.of(scenario, self.checks, healthy.ticks)
        if guided:
            usable = tuple(moment for moment in healthy.moments if moment.tick < self.horizon.latest)
            senses = not unsensing or unsensing[0].digest != healthy.digest
            healthy = healthy._replace(moments=usable)
            self.guide = Guide(scenario, self.plan.budget, self.horizon, healthy, senses, self.plan.insist)

    def _with(self, seed: int, schedule: Schedule) -> Scenario:
        return self.scenario.model_copy(update={"seed": seed, "faults": schedule})

    def _note(self, scenario: Scenario, report: Report, confirmed: bool = False) -> Attempt:
        number = len(self.attempts)
        if report.failure and not confirmed:
            report = self._from_the_start(scenario, report, f"run {number}")
        if report.refused:
            self.copies.save(file := self.folder / "refused.toml", scenario, report.refused)
            raise InputError(f"{report.refused}\nThat was run {number} of the hunt, which is saved as {file}")
        attempt = Attempt(number, scenario, report._replace(moments=(), states=()))
        self.attempts.append(attempt)
        if report.failure:
            attempt.file = self.folder / "finds" / f"run-{number}.toml"
            self.copies.save(attempt.file, scenario, report.failure.words)
        return attempt

    def _from_the_start(self, scenario: Scenario, report: Report, which: str) -> Report:
        """The run again with no fork. If only the fork was at fault, no more runs are forked."""
        trial = Trial(losses=True, fork=False)
        again = self.runner.report(scenario, trial, "confirm")
        if not _same(report, again):
            if not (self._fork and _same(again, self.runner.report(scenario, trial, "confirm again"))):
                self._give_up(which)
            self._fork = False
        return again

    def _shrunk(self, attempt: Attempt, limit: int) -> Shrunk:
        assert attempt.failure
        if not attempt.number:
            return Shrunk(attempt.scenario, attempt.failure, 0, True)
        fixed_length = any(check.kind in ("at_end", "result") for check in self.checks.values())
        shrinker = Shrinker(self.runner, self.plan.budget, self.horizon, limit, fixed_length, self._fork)
        shrunk = shrinker.shrink(attempt.scenario, attempt.report, self.scenario.seed)
        again = self.runner.report(shrunk.scenario, Trial(fork=False), "confirm").failure
        if again and again.way == shrunk.failure.way:
            return shrunk
        if not self._fork:
            self._give_up(f"run {attempt.number}, once shrunk,")
        self._fork = False
        return self._shrunk(attempt, limit)

    def _give_up(self, which: str) -> None:
        self.deterministic = False
        raise NotDeterministicError(which)

    def _most_novel(self, done: Sequence[Shrunk]) -> Attempt | None:
        """A find is passed over if it fails like a shrunk one and holds all the kinds of fault that one needed."""
        ranked = []
        for attempt in self.finds:
            assert attempt.failure
            kinds = {fault.kind for fault in attempt.scenario.faults}
            alike = [shrunk for shrunk in done if shrunk.failure.way == attempt.failure.way]
            covered = any({fault.kind for fault in shrunk.scenario.faults} <= kinds for shrunk in alike)
            if not (covered or attempt.shrunk):
                ranked.append((len(alike), attempt.number))
        return self.attempts[min(ranked)[1]] if ranked else None


def _has_a_start(scenario: Scenario) -> bool:
    """In a crowded arena, some seeds find no place for every robot."""
    try:
        lay_out(scenario)
    except InputError:
        return False
    return True


def _same(first: Report, second: Report) -> bool:
    """Not by a failure's words, which may quote an address in memory."""
    ways = [report.failure and (report.failure.way, report.failure.tick) for report in (first, second)]
    return ways[0] == ways[1] and first.digest == second.digest
