"""The claims of the paper's evaluation. The paper states most in words, so each has a rule that makes it a test."""

from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from math import inf, isinf, pi, sqrt
from statistics import median
from typing import NamedTuple

import numpy as np

from swarm import Light
from swarm_lab.reproduce import published
from swarm_lab.reproduce.evaluation import TITLES, Evaluation, Sample, median_k_stop
from world_server.physics.oil.spills import to_geometry

Finding = tuple[bool, str]  # whether the claim held, and what was measured


class Verdict(NamedTuple):
    claim: str
    rule: str
    held: bool
    measured: str


_CLAIMS: list[tuple[str, str, Callable[[Evaluation], Finding]]] = []


def judge(runs: Evaluation) -> list[Verdict]:
    verdicts = []
    for claim, rule, test in _CLAIMS:
        held, measured = test(runs)
        verdicts.append(Verdict(claim, rule, bool(held), measured))
    return verdicts


def ticks(value: float) -> str:
    return "never" if isinf(value) else f"{value:g}"


def _claim(claim: str, rule: str) -> Callable[[Callable[[Evaluation], Finding]], None]:
    return lambda test: _CLAIMS.append((claim, rule, test))


def _each_case(
    runs: Evaluation,
    measure: Callable[[Sample], float],
    form: str,
    combine: Callable[[Iterable[float]], float] = median,
) -> tuple[list[float], str]:
    values = {TITLES[name]: combine(map(measure, samples)) for name, samples in runs.cases.items()}
    return list(values.values()), ", ".join(f"{title}: {form.format(value)}" for title, value in values.items())


def _all_clean(samples: list[Sample]) -> Finding:
    cleaned = sum(sample.summary["cleaned"] for sample in samples)
    return cleaned == len(samples), f"{cleaned} of {len(samples)} runs; median k_stop {ticks(median_k_stop(samples))}"


def _falling(sweep: Mapping[float, list[Sample]]) -> Finding:
    medians = {value: median_k_stop(samples) for value, samples in sweep.items()}
    falls = all(later < earlier for earlier, later in pairwise(medians.values()))
    return falls, ", ".join(f"{value:g}: {ticks(k_stop)}" for value, k_stop in medians.items())


@_claim("Case 1 cleans all four spills", "In every run, each spill is down to 1% by k_max")
def _(runs: Evaluation) -> Finding:
    return _all_clean(runs.cases["case1"])


@_claim("Case 2 cleans all four spills", "In every run, each spill is down to 1% by k_max")
def _(runs: Evaluation) -> Finding:
    return _all_clean(runs.cases["case2"])


@_claim("Next to nothing is left at k_max", "Each spill's median completeness reaches 99.75%, the paper's lowest")
def _(runs: Evaluation) -> Finding:
    lowest = {
        TITLES[name]: np.median([[s["completeness"] for s in run.summary["spills"]] for run in samples], axis=0).min()
        for name, samples in runs.cases.items()
    }
    goal = min(min(table["completeness"]) for table in published.CASES.values())
    return min(lowest.values()) >= goal, "lowest in " + ", ".join(f"{k}: {v:.2f}%" for k, v in lowest.items())


@_claim("Robots avoid collisions", "No contact in any run of either case")
def _(runs: Evaluation) -> Finding:
    contacts, text = _each_case(runs, lambda run: run.summary["contacts"], "{} contacts", sum)
    return not any(contacts), text


@_claim("The areas fall monotonically", "No spill gains over 0.01% of its first area in a tick, and each shrinks")
def _(runs: Evaluation) -> Finding:
    def rise(run: Sample) -> float:
        areas = run.series("areas")
        return max(0.0, (np.diff(areas, axis=0) / areas[0]).max())

    rises, text = _each_case(runs, rise, "{:.4%}", max)
    shrunk = all((run.trace.areas[-1] < run.trace.areas[0]).all() for case in runs.cases.values() for run in case)
    return max(rises) <= 1e-4 and shrunk, f"largest rise in {text}{'' if shrunk else '; a spill did not shrink'}"


@_claim("The boundaries shrink away", "The median total perimeter at k_max is at most 10% of the first, in each case")
def _(runs: Evaluation) -> Finding:
    shares, text = _each_case(
        runs, lambda run: run.trace.perimeters[-1].sum() / run.trace.perimeters[0].sum(), "{:.1%}"
    )
    peaks, _ = _each_case(runs, lambda run: (totals := run.series("perimeters").sum(axis=1)).max() / totals[0], "")
    return max(shares) <= 0.1, f"{text}; on the way it peaks at {max(peaks):.0%}"


def _lyapunov_left(run: Sample, tick: float = inf) -> float:
    values = run.series("lyapunov")
    return sum(values[int(min(tick, end)), spill] for spill, end in enumerate(run.ends)) / (values[0].sum() or inf)


@_claim(
    "The robots converge: the Lyapunov function tends to zero, as far as hulls allow",
    "Taken at each spill's k_stop, its median sum is at most a third of the first, in each case",
)
def _(runs: Evaluation) -> Finding:
    shares, text = _each_case(runs, _lyapunov_left, "{:.0%}")
    return max(shares) <= 1.0 / 3.0, text


@_claim(
    "The robots end near their spill's centroid",
    "At its spill's k_stop, the median robot is within half a radius (of a disc of that area) of the first centroid",
)
def _(runs: Evaluation) -> Finding:
    def radii(run: Sample) -> float:
        spills = [to_geometry(outline) for outline in run.trace.outlines[0]]
        return median(
            float(np.hypot(*(run.trace.places[run.ends[i]][robot] - spills[i].centroid.coords[0])))
            / sqrt(spills[i].area / pi)
            for robot, i in enumerate(run.summary["allocation"])
        )

    distances, text = _each_case(runs, radii, "{:.2f} radii")
    return max(distances) <= 0.5, text


@_claim("With long vision, no hierarchy is needed", "No robot has a parent in any run of Case 1")
def _(runs: Evaluation) -> Finding:
    most = max(len(run.summary["rendezvous"]["edges"]) for run in runs.cases["case1"])
    return most == 0, f"at most {most} robots with a parent"


@_claim("With short vision, robots gather along multi-hop trees", "Every run of Case 2 has a tree of depth 2 or more")
def _(runs: Evaluation) -> Finding:
    trees = [run.summary["rendezvous"] for run in runs.cases["case2"]]
    depths, points = [tree["depth"] for tree in trees], median(len(tree["points"]) for tree in trees)
    theirs = sum(published.CASES["case2"]["points"])
    return min(depths) >= 2, f"depth {min(depths)} to {max(depths)}; {points:g} rendezvous points (paper: {theirs})"


@_claim(
    "Rendezvous is an early phase of Case 2",
    "In the median run, the last robot has left it, for searching or tracking, by half of k_stop",
)
def _(runs: Evaluation) -> Finding:
    def ends(run: Sample) -> float:
        working = np.isin(run.series("lights"), (Light.SEARCHING, Light.TRACKING))
        return float(working.argmax(axis=0).max()) if working.any(axis=0).all() else inf

    end, k_stop = median(map(ends, runs.cases["case2"])), median_k_stop(runs.cases["case2"])
    text = f"ends: {ticks(end)} (paper: {published.RENDEZVOUS_ENDS}); k_stop: {ticks(k_stop)}"
    return end <= k_stop / 2.0 < inf, text


@_claim("Case 2 converges less sharply at first", "At tick 100, more of its median Lyapunov sum is left than in Case 1")
def _(runs: Evaluation) -> Finding:
    (first, second), text = _each_case(runs, lambda run: _lyapunov_left(run, 100), "{:.0%}")
    return second > first, text


@_claim("Case 2 takes longer than Case 1", "Its median k_stop is larger")
def _(runs: Evaluation) -> Finding:
    first, second = map(median_k_stop, runs.cases.values())
    return first < second, f"Case 1: {ticks(first)}, Case 2: {ticks(second)}"


@_claim("More robots clean faster", "The median k_stop falls at each step of N")
def _(runs: Evaluation) -> Finding:
    return _falling(runs.by_count)


@_claim("More robots make for shallower trees", "The median depth never rises with N, and ends lower")
def _(runs: Evaluation) -> Finding:
    depths = {n: median(run.summary["rendezvous"]["depth"] for run in group) for n, group in runs.by_count.items()}
    steps = [earlier - later for earlier, later in pairwise(depths.values())]
    return min(steps) >= 0 < max(steps), ", ".join(f"{n}: {depth:g}" for n, depth in depths.items())


@_claim(
    "Beyond 50 robots the gain is much smaller", "Both steps before 50 gain ticks, and 50 to 60 under half of either"
)
def _(runs: Evaluation) -> Finding:
    medians = [median_k_stop(samples) for samples in runs.by_count.values()]
    if inf in medians:
        return False, "not every N cleaned"
    *before, last = gains = [earlier - later for earlier, later in pairwise(medians)]
    return min(before) > 0.0 and last < min(before) / 2.0, "ticks gained: " + ", ".join(f"{gain:g}" for gain in gains)


@_claim("The method works for each operation range", "Every run of the sweep over d cleans")
def _(runs: Evaluation) -> Finding:
    cleaned = {d: sum(run.summary["cleaned"] for run in samples) for d, samples in runs.by_reach.items()}
    seeds = len(runs.cases["case2"])
    return min(cleaned.values()) == seeds, ", ".join(f"{d:g}: {n} of {seeds}" for d, n in cleaned.items())


@_claim("A longer arm cleans faster (implied, not stated)", "The median k_stop falls at each step of d")
def _(runs: Evaluation) -> Finding:
    return _falling(runs.by_reach)


@_claim(
    "Spill 3 does not stay convex, yet is cleaned",
    "In most runs of the two cases it fills under 95% of its convex hull before 1% is left, and is cleaned",
)
def _(runs: Evaluation) -> Finding:
    def dented_and_cleaned(run: Sample) -> bool:
        shapes = [to_geometry(outlines[2]) for outlines in run.trace.outlines]
        dented = any(0.01 * shapes[0].area < shape.area < 0.95 * shape.convex_hull.area for shape in shapes)
        return dented and run.summary["spills"][2]["k_stop"] is not None

    found = [dented_and_cleaned(run) for samples in runs.cases.values() for run in samples]
    return 2 * sum(found) > len(found), f"{sum(found)} of {len(found)} runs"
