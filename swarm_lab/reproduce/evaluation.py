"""The runs of the paper's evaluation."""

from collections.abc import Mapping, Sequence
from math import inf
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from swarm_lab.batch import Batch, Job
from swarm_lab.batch.progress import progress
from swarm_lab.batch.trace import Trace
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
    """Each list has a run for each seed."""

    cases: dict[str, list[Sample]]
    by_count: dict[float, list[Sample]]
    by_reach: dict[float, list[Sample]]


def median_k_stop(samples: Sequence[Sample]) -> float:
    """Infinite unless most runs cleaned."""
    return median(sample.k_stop for sample in samples)


def plan(settings: Mapping[str, Any]) -> dict[Any, Scenario]:
    """The scenarios, by a case's name or by (key, value). `settings` change them all, except in what a sweep varies."""
    scenarios: dict[Any, Scenario] = {name: load(name, {**settings, "until": "max_ticks"}) for name in CASES}
    base = {"max_ticks": SWEEP_TICKS, **settings, "until": "clean"}
    robots = load("case2", base).robots
    for count in COUNTS:
        scenarios["count", count] = load("case2", base | {"robots.count": count})
    for reach in REACHES:
        # The paper's "appropriate range values": a robot sees as far beyond a longer arm, and starts as in Case 2.
        wider = {
            "robots.vision_range": round(robots.vision_range + reach - robots.reach, 9),
            "robots.start_vision_range": robots.start_vision_range or robots.vision_range,
        }
        scenarios["reach", reach] = load(
            "case2", base | {"robots.reach": reach} | (wider if reach > robots.reach else {})
        )
    for scenario in scenarios.values():
        if len(scenario.spills) != len(AREAS):
            raise InputError(f"spills: the paper's tables need {len(AREAS)} spills")
        strategies_of(scenario)
    return scenarios


def evaluate(scenarios: Mapping[Any, Scenario], seeds: Sequence[int], batch: Batch) -> Evaluation:
    def seeded(key: Any) -> list[Scenario]:
        return [scenarios[key].model_copy(update={"seed": seed}) for seed in seeds]

    # The two sweeps cross at Case 2, which is run once.
    distinct = list(dict.fromkeys(scenario for key in scenarios for scenario in seeded(key)))
    samples: dict[Scenario, Sample] = {}
    with progress("reproduce", len(distinct)) as advance:
        for index, outcome in batch.as_completed(Job(scenario, trace=True) for scenario in distinct):
            scenario = distinct[index]
            if outcome.trace is None:
                raise OSError(f"a run of {scenario.name} with seed {scenario.seed} crashed: {outcome.error}")
            if scenario.until == "clean":
                outcome.trace.places, outcome.trace.lights = [], []  # the sweeps need only areas
            samples[scenario] = Sample(scenario, outcome.summary, outcome.trace)
            advance()

    def runs(key: Any) -> list[Sample]:
        return [samples[scenario] for scenario in seeded(key)]

    return Evaluation(
        {name: runs(name) for name in CASES},
        {count: runs(("count", count)) for count in COUNTS},
        {reach: runs(("reach", reach)) for reach in REACHES},
    )
