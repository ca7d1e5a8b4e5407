"""The claims of the paper's evaluation. The paper states most in words, so each has a rule that makes it a test."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from math import inf, pi, sqrt
from statistics import median
from typing import NamedTuple

import numpy as np

from swarm import Light
from swarm_lab.reproduce import published
from swarm_lab.reproduce.evaluation import TITLES, Evaluation, Sample
from swarm_lab.reproduce.evidence import Median, Outcome, all_of, certain, differences, median_of, share
from world_server.physics.oil.spills import to_geometry

Finding = tuple[Outcome, str]  # with what was measured


class Verdict(NamedTuple):
    claim: str
    rule: str
    verdict: Outcome
    measured: str


_CLAIMS: list[tuple[str, str, Callable[[Evaluation], Finding]]] = []


def judge(runs: Evaluation) -> list[Verdict]:
    return [Verdict(claim, rule, *test(runs)) for claim, rule, test in _CLAIMS]


def tally(verdicts: Sequence[Verdict]) -> str:
    outcomes = [verdict.verdict for verdict in verdicts]
    return (
        f"Of {len(outcomes)} claims, {outcomes.count('held')} held and {outcomes.count('did not hold')} did not; "
        f"for {outcomes.count('cannot tell')}, the runs cannot tell."
    )


def _claim(claim: str, rule: str) -> Callable[[Callable[[Evaluation], Finding]], None]:
    return lambda test: _CLAIMS.append((claim, rule, test))


def _each_case(runs: Evaluation, measure: Callable[[Sample], float], form: str) -> tuple[list[Median], str]:
    medians = {TITLES[name]: median_of(map(measure, samples)) for name, samples in runs.cases.items()}
    return list(medians.values()), ", ".join(f"{title}: {value:{form}}" for title, value in medians.items())


def _every_run(runs: Evaluation) -> list[Sample]:
    return [run for samples in runs.cases.values() for run in samples]


def _k_stops(samples: Iterable[Sample]) -> list[float]:
    return [run.k_stop for run in samples]


def _all_clean(samples: list[Sample]) -> Finding:
    cleaned = [run.summary["cleaned"] for run in samples]
    return certain(all(cleaned)), f"{share(cleaned)}; k_stop {median_of(_k_stops(samples))}"


def _gains(sweep: Mapping[float, list[Sample]]) -> list[list[float]]:
    """For each step of a sweep, the ticks that it saves on each seed."""
    return [differences(*step) for step in pairwise(map(_k_stops, sweep.values()))]


def _falling(sweep: Mapping[float, list[Sample]]) -> Finding:
    gains = list(map(median_of, _gains(sweep)))
    return all_of(gain.above(0.0) for gain in gains), "ticks saved: " + ", ".join(map(format, gains))


@_claim("Case 1 cleans all four spills", "In every run, each spill is down to 1% by k_max")
def _(runs: Evaluation) -> Finding:
    return _all_clean(runs.cases["case1"])


@_claim("Case 2 cleans all four spills", "In every run, each spill is down to 1% by k_max")
def _(runs: Evaluation) -> Finding:
    return _all_clean(runs.cases["case2"])


@_claim("Next to nothing is left at k_max", "Each spill's median completeness reaches 99.75%, the paper's lowest")
def _(runs: Evaluation) -> Finding:
    medians = [
        median_of(run.summary["spills"][spill]["completeness"] for run in samples)
        for samples in runs.cases.values()
        for spill in range(len(published.AREAS))
    ]
    goal = min(min(table["completeness"]) for table in published.CASES.values())
    return all_of(found.at_least(goal) for found in medians), f"lowest: {min(medians):.2f}%"


@_claim("Robots avoid collisions", "No contact in any run of either case")
def _(runs: Evaluation) -> Finding:
    clear = [not run.summary["contacts"] for run in _every_run(runs)]
    return certain(all(clear)), f"no contact in {share(clear)}"


@_claim("The areas fall monotonically", "No spill gains over 0.01% of its first area in a tick, and each shrinks")
def _(runs: Evaluation) -> Finding:
    series = [run.series("areas") for run in _every_run(runs)]
    rise = max(0.0, *((np.diff(areas, axis=0) / areas[0]).max() for areas in series))
    shrunk = all((areas[-1] < areas[0]).all() for areas in series)
    return certain(rise <= 1e-4 and shrunk), f"largest rise: {rise:.4%}{'' if shrunk else '; a spill did not shrink'}"


@_claim("The boundaries shrink away", "The median total perimeter at k_max is at most 10% of the first, in each case")
def _(runs: Evaluation) -> Finding:
    left, text = _each_case(runs, lambda run: run.trace.perimeters[-1].sum() / run.trace.perimeters[0].sum(), ".1%")
    peaks, _ = _each_case(runs, lambda run: (totals := run.series("perimeters").sum(axis=1)).max() / totals[0], "g")
    return all_of(found.at_most(0.1) for found in left), f"{text}; on the way it peaks at {max(peaks):.0%}"


def _lyapunov_left(run: Sample, tick: float = inf) -> float:
    values = run.series("lyapunov")
    return sum(values[int(min(tick, end)), spill] for spill, end in enumerate(run.ends)) / (values[0].sum() or inf)


@_claim(
    "The robots converge: the Lyapunov function tends to zero, as far as hulls allow",
    "Taken at each spill's k_stop, its median sum is at most a third of the first, in each case",
)
def _(runs: Evaluation) -> Finding:
    left, text = _each_case(runs, _lyapunov_left, ".0%")
    return all_of(found.at_most(1.0 / 3.0) for found in left), text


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

    distances, text = _each_case(runs, radii, ".2f")
    return all_of(found.at_most(0.5) for found in distances), f"{text} radii"


@_claim("With long vision, no hierarchy is needed", "No robot has a parent in any run of Case 1")
def _(runs: Evaluation) -> Finding:
    flat = [not run.summary["rendezvous"]["edges"] for run in runs.cases["case1"]]
    return certain(all(flat)), f"no parent in {share(flat)}"


def _depths(samples: Iterable[Sample]) -> list[float]:
    return [run.summary["rendezvous"]["depth"] for run in samples]


@_claim("With short vision, robots gather along multi-hop trees", "Every run of Case 2 has a tree of depth 2 or more")
def _(runs: Evaluation) -> Finding:
    depths = _depths(runs.cases["case2"])
    return certain(min(depths) >= 2), f"depth {min(depths)} to {max(depths)}"


def rendezvous_ends(lights: np.ndarray) -> float:
    """The tick by which every robot that began with a rendezvous has left it; infinite if none began so.

    A follower shows SEARCHING while it first looks round, so that light says nothing. One that has tracked a boundary
    may follow a leader again later, and that is another rendezvous.
    """
    ends = []
    for shown in lights.T.tolist():
        early = shown[: shown.index(Light.TRACKING)] if Light.TRACKING in shown else shown
        if Light.RENDEZVOUS in early:
            began = early.index(Light.RENDEZVOUS)
            ends.append(next((tick for tick in range(began, len(shown)) if shown[tick] != Light.RENDEZVOUS), inf))
    return max(ends, default=inf)


@_claim("Rendezvous is an early phase of Case 2", "In the median run, the last follower has left it by half of k_stop")
def _(runs: Evaluation) -> Finding:
    samples = runs.cases["case2"]
    ends = [rendezvous_ends(run.series("lights")) for run in samples]
    part = median_of(end / run.k_stop if run.k_stop < inf else inf for end, run in zip(ends, samples, strict=True))
    return part.at_most(0.5), f"ends at {median_of(ends)} (paper: {published.RENDEZVOUS_ENDS}), {part:.0%} of k_stop"


@_claim("Case 2 converges less sharply at first", "At tick 100, more of its Lyapunov sum is left than in Case 1")
def _(runs: Evaluation) -> Finding:
    first, second = ([100.0 * _lyapunov_left(run, 100) for run in samples] for samples in runs.cases.values())
    more = median_of(differences(second, first))
    return more.above(0.0), f"Case 1: {median(first):.0f}%, Case 2: {median(second):.0f}%; {more:.1f} points more"


@_claim("Case 2 takes longer than Case 1", "Its k_stop is larger")
def _(runs: Evaluation) -> Finding:
    first, second = map(_k_stops, runs.cases.values())
    longer = median_of(differences(second, first))
    return longer.above(0.0), f"{longer} ticks longer"


@_claim("More robots clean faster", "k_stop falls at each step of N")
def _(runs: Evaluation) -> Finding:
    return _falling(runs.by_count)


@_claim("More robots make for shallower trees", "The depth never rises with N, and ends lower")
def _(runs: Evaluation) -> Finding:
    depths = list(map(_depths, runs.by_count.values()))
    steps = [median_of(differences(*step)).at_least(0.0) for step in pairwise(depths)]
    fall = median_of(differences(depths[0], depths[-1]))
    text = ", ".join(f"{count:g}: {median(found):g}" for count, found in zip(runs.by_count, depths, strict=True))
    return all_of([*steps, fall.above(0.0)]), f"{text}; a fall of {fall}"


@_claim(
    "Beyond 50 robots the gain is much smaller", "Both steps before 50 save ticks, and 50 to 60 under half of either"
)
def _(runs: Evaluation) -> Finding:
    *before, last = _gains(runs.by_count)
    margins = [median_of(differences([gain / 2.0 for gain in step], last)) for step in before]
    outcome = all_of(found.above(0.0) for found in (*map(median_of, before), *margins))
    return outcome, "half of each earlier saving, less the last: " + " and ".join(map(format, margins))


@_claim("The method works for each operation range", "Every run of the sweep over d cleans")
def _(runs: Evaluation) -> Finding:
    cleaned = [run.summary["cleaned"] for samples in runs.by_reach.values() for run in samples]
    return certain(all(cleaned)), share(cleaned)


@_claim("A longer arm cleans faster (implied, not stated)", "k_stop falls at each step of d")
def _(runs: Evaluation) -> Finding:
    return _falling(runs.by_reach)


@_claim(
    "Spill 3 does not stay convex, yet is cleaned",
    "In most runs of each case it fills under 95% of its convex hull before 1% is left, and is cleaned",
)
def _(runs: Evaluation) -> Finding:
    def dented_and_cleaned(run: Sample) -> bool:
        shapes = [to_geometry(outlines[2]) for outlines in run.trace.outlines]
        dented = any(0.01 * shapes[0].area < shape.area < 0.95 * shape.convex_hull.area for shape in shapes)
        return dented and run.summary["spills"][2]["k_stop"] is not None

    found = {TITLES[name]: list(map(dented_and_cleaned, samples)) for name, samples in runs.cases.items()}
    outcome = all_of(median_of(flags).above(0.5) for flags in found.values())
    return outcome, ", ".join(f"{title}: {share(flags)}" for title, flags in found.items())
