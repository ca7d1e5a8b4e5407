"""The runs of the paper's evaluation."""

from collections.abc import Mapping, Sequence
from functools import cache
from math import inf
from typing import Any, NamedTuple

import numpy as np

from swarm_lab.batch import Batch, Job
from swarm_lab.batch.progress import progress
from swarm_lab.batch.trace import Trace
from swarm_lab.reproduce import starts
from swarm_lab.reproduce.published import AREAS, CASES, COUNTS, REACHES
from swarm_lab.running.inline import strategies_of
from world_server.errors import InputError
from world_server.scenario.load import load
from world_server.scenario.schema import Scenario

SWEEP_TICKS = 3000  # the paper names no limit for its sweeps
TITLES = {"case1": "Case 1", "case2": "Case 2"}


class Sample(NamedTuple):
    """One run."""

    scenario: Scenario
    summary: dict[str, Any]
    trace: Trace

    @property
    def k_stop(self) -> float:
        return inf if self.summary["k_stop"] is None else self.summary["k_stop"]

    @property
    def ends(self) -> list[int]:
        """Each spill's k_stop, or the last tick. Later its robots leave to look for more oil."""
        return [
            self.summary["ticks"] if spill["k_stop"] is None else spill["k_stop"] for spill in self.summary["spills"]
        ]

    def series(self, name: str) -> np.ndarray:
        return np.array(getattr(self.trace, name))


class Evaluation(NamedTuple):
    """Each list has a run for each seed. All but `scattered` start with the paper's allocation."""

    cases: dict[str, list[Sample]]
    by_count: dict[float, list[Sample]]
    by_reach: dict[float, list[Sample]]
    scattered: dict[str, list[Sample]]


Plan = dict[tuple[str, Any], list[Scenario]]  # by a field of `Evaluation` and a key in it: a scenario for each seed


def plan(settings: Mapping[str, Any], seeds: Sequence[int]) -> Plan:
    """`settings` change every scenario, except in what a sweep varies."""
    to_the_end = {**settings, "until": "max_ticks"}
    until_clean = {"max_ticks": SWEEP_TICKS, **settings, "until": "clean"}
    case2 = load("case2", to_the_end)
    if len(case2.spills) != len(AREAS):
        raise InputError(f"spills: the paper's tables need {len(AREAS)} spills")
    strategies_of(case2)
    robots = case2.robots

    @cache
    def start(count: int, seed: int) -> dict[str, Any]:
        if robots.poses is not None or robots.start != "scattered":  # the user has chosen another
            return {"seed": seed}
        team = robots.model_copy(update={"count": count})
        return {"seed": seed, "robots.poses": starts.draw(case2.model_copy(update={"seed": seed, "robots": team}))}

    def allocated(name: str, changes: dict[str, Any]) -> list[Scenario]:
        return [load(name, changes | start(changes.get("robots.count", robots.count), seed)) for seed in seeds]

    planned: Plan = {("cases", name): allocated(name, to_the_end) for name in CASES}
    # Both sweeps pass through Case 2, which is run once.
    for count in COUNTS:
        changes = until_clean | {"robots.count": count}
        planned["by_count", count] = planned["cases", "case2"] if count == robots.count else allocated("case2", changes)
    for reach in REACHES:
        # The paper's "appropriate range values": a robot sees as far beyond a longer arm.
        vision = round(robots.vision_range + max(reach - robots.reach, 0.0), 9)
        changes = until_clean | {"robots.reach": reach, "robots.vision_range": vision}
        planned["by_reach", reach] = planned["cases", "case2"] if reach == robots.reach else allocated("case2", changes)
    for name in CASES:
        planned["scattered", name] = [load(name, until_clean | {"seed": seed}) for seed in seeds]
    return planned


def evaluate(planned: Plan, batch: Batch) -> Evaluation:
    distinct = list(dict.fromkeys(scenario for scenarios in planned.values() for scenario in scenarios))
    samples: dict[Scenario, Sample] = {}
    with progress("reproduce", len(distinct)) as advance:
        for index, outcome in batch.as_completed(Job(scenario, trace=True) for scenario in distinct):
            scenario = distinct[index]
            if outcome.trace is None:
                raise OSError(f"a run of {scenario.name} with seed {scenario.seed} crashed: {outcome.error}")
            if scenario.until == "clean":
                outcome.trace.places, outcome.trace.lights = [], []  # only the two cases need these
            samples[scenario] = Sample(scenario, outcome.summary, outcome.trace)
            advance()
    runs = Evaluation({}, {}, {}, {})
    for (field, key), scenarios in planned.items():
        getattr(runs, field)[key] = [samples[scenario] for scenario in scenarios]
    return runs
