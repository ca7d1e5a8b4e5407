"""Cuts a failing scenario down while it still fails the same way, and leaves the calm that its checks need.

Each move proposes simpler scenarios, and the first that still fails is kept. The moves repeat until none gains
anything; then their steps get finer. So the coarse gains come first, and a cap on runs costs only the last polish.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from swarm_lab.hunt import simpler
from swarm_lab.hunt.budget import Budget, Horizon, Schedule, outlasts_its_effect, victims_of, window
from swarm_lab.hunt.judge import Failure
from swarm_lab.hunt.runner import Runner
from swarm_lab.hunt.trial import Report, Trial
from world_server.scenario.schema import Scenario

_SLACK = 25  # ticks past the failure, for which a run with the same faults is given the chance to fail too


class Shrunk(NamedTuple):
    """`settled` is false if the cap on runs or on time ended the shrinking."""

    scenario: Scenario
    failure: Failure
    runs: int
    settled: bool


class Shrinker:
    """The result does not depend on how many runs the runner makes at a time.

    With `fixed_length`, some check judges the run's end, so a shorter run would be another question.
    """

    def __init__(
        self, runner: Runner, budget: Budget, horizon: Horizon, limit: int, fixed_length: bool, fork: bool
    ) -> None:
        self._runner, self._budget, self._horizon, self._limit = runner, budget, horizon, limit
        self._fixed_length, self._fork = fixed_length, fork

    def shrink(self, scenario: Scenario, report: Report, seed: int) -> Shrunk:
        """`seed` is the user's own, which the find gets back if its start does not matter."""
        assert report.failure
        self._scenario, self._report, self._failure = scenario, report, report.failure
        self._tried, self._runs, self._settled = {scenario.model_dump_json()}, 0, True
        self._adopt([scenario.model_copy(update={"seed": seed})])
        self._simplify_faults(2)
        while self._adopt(simpler.smaller_teams(self._scenario), self._could_succeed):
            pass
        while not self._fixed_length and self._adopt_faults(simpler.earlier(self._scenario)):
            pass
        parts = 2
        while parts <= simpler.FINEST or any(len(victims_of(fault)) > parts // 2 for fault in self._scenario.faults):
            self._simplify_faults(parts)
            parts *= 2
        return Shrunk(self._shortened(), self._failure, self._runs, self._settled)

    def _simplify_faults(self, parts: int) -> None:
        before = None
        while before != self._scenario:
            before = self._scenario
            most = self._budget.most_robots(before.robots.count)
            while self._adopt_faults(simpler.fewer_faults(self._scenario.faults)):
                pass
            if parts == 2 and self._adopt_faults(simpler.merged_faults(self._scenario.faults, most)):
                continue
            may_silence = parts in (2, simpler.FINEST) and "partition" in self._budget.kinds
            if may_silence and self._adopt_faults(simpler.one_silence(self._scenario)):
                continue
            self._adopt_faults(simpler.cut_at_failure(self._scenario, self._failure))
            for move in (simpler.fewer_robots, simpler.narrower, simpler.shorter, simpler.milder):
                for i in range(len(self._scenario.faults)):
                    while self._change(i, move(self._scenario.faults[i], self._scenario, self._failure, parts)):
                        pass
            for i in range(len(self._scenario.faults) if "cut" in self._budget.kinds else 0):
                self._change(i, simpler.single_messages(i, self._scenario, self._report))

    def _change(self, i: int, changes: simpler.Changes) -> bool:
        faults = self._scenario.faults
        edits = filter(None, (simpler.edited(faults[i], change) for change in changes))
        return self._adopt_faults((*faults[:i], fault, *faults[i + 1 :]) for fault in edits)

    def _adopt_faults(self, schedules: Iterable[Schedule]) -> bool:
        scenario = self._scenario
        latest = max(self._horizon.latest, _last_disturbance(scenario))
        candidates = (
            scenario.model_copy(update={"faults": schedule})
            for schedule in schedules
            if all(outlasts_its_effect(fault) or fault in scenario.faults for fault in schedule)
        )
        return self._adopt(candidate for candidate in candidates if _last_disturbance(candidate) <= latest)

    def _adopt(self, candidates: Iterable[Scenario], fair: Callable[[Scenario], bool] = lambda _: True) -> bool:
        """Take the first candidate that fails the same way. Those run beside it, but after it, are not counted."""
        fresh = self._untried(candidates)
        while group := list(islice(fresh, self._runner.width)):
            requests = [(candidate, self._trial(candidate)) for candidate in group[: max(0, self._limit - self._runs)]]
            reports = [] if self._runner.out_of_time else list(self._runner.reports(requests))
            for i, candidate in enumerate(group):
                if i >= len(reports) or not self._spend():
                    self._settled = False
                    return False
                self._tried.add(candidate.model_dump_json())
                failure = reports[i].failure
                if failure and failure.way == self._failure.way and fair(candidate):
                    self._scenario, self._report, self._failure = candidate, reports[i], failure
                    return True
        return False

    def _untried(self, candidates: Iterable[Scenario]) -> Iterator[Scenario]:
        seen = set(self._tried)
        for candidate in candidates:
            if (key := candidate.model_dump_json()) not in seen:
                seen.add(key)
                yield candidate

    def _spend(self) -> bool:
        if self._runs >= self._limit:
            return False
        self._runs += 1
        return True

    def _trial(self, candidate: Scenario) -> Trial:
        tick, fewer = self._failure.tick, len(candidate.faults) < len(self._scenario.faults)
        return Trial(None if tick is None or fewer else tick + _SLACK, losses=True, fork=self._fork)

    def _could_succeed(self, smaller: Scenario) -> bool:
        """A team may be too small for its job, as for a quorum. So the faults must still be within the budget, and it
        must pass without them. If it fails to recover, it must also pass when those that never end begin at once."""
        hit = {robot for fault in smaller.faults if fault.kind != "cut" for robot in victims_of(fault)}
        if len(hit) > self._budget.share * smaller.robots.count + 1e-9:
            return False
        endless = [fault for fault in smaller.faults if fault.end is None and fault.kind != "restart"]
        controls: list[Schedule] = [()] if smaller.faults else []
        if endless and not self._failure.safety:
            controls.append(tuple(fault.model_copy(update={"start": 0.0}) for fault in endless))
        for faults in controls:
            if not self._spend():
                return False
            report = self._runner.report(smaller.model_copy(update={"faults": faults}), Trial())
            if report.failure or report.refused or report.undecided:
                return False
        return bool(controls)

    def _shortened(self) -> Scenario:
        scenario, tick = self._scenario, self._failure.tick
        if self._fixed_length or tick is None:
            return scenario
        needed = max(tick + 1, _last_disturbance(scenario) + self._horizon.calm)
        return scenario.model_copy(update={"max_ticks": min(needed, scenario.max_ticks)})


def _last_disturbance(scenario: Scenario) -> int:
    return max((window(fault, scenario)[1] for fault in scenario.faults), default=0)
