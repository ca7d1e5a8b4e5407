"""The reproduction as a Markdown page."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf
from statistics import median

from swarm_lab.reproduce import published
from swarm_lab.reproduce.claims import Verdict, ticks
from swarm_lab.reproduce.evaluation import TITLES, Evaluation, Sample, median_k_stop

_SPILLS = [f"Spill {i + 1}" for i in range(len(published.AREAS))]
_METRICS = {
    "residual_area": ("Residual area at k_max (m²)", "{:.2e}"),
    "completeness": ("Completeness at k_max (%)", "{:.2f}"),
    "robots": ("Robots", "{:g}"),
    "points": ("Rendezvous points", "{:g}"),
    "k_stop": ("k_stop", "{:g}"),
    "distance": ("Distance (m)", "{:.1f}"),
}


def page(runs: Evaluation, verdicts: Sequence[Verdict], command: str, as_published: bool) -> str:
    """`as_published` is false if the user changed the strategy or a setting."""
    samples = runs.cases["case2"]
    first, seeds = samples[0], f"{len(samples)} seeds" if len(samples) > 1 else "one seed"
    start = first.trace
    parts = [
        "# The paper's evaluation, reproduced",
        f"Boundary shrink control ({published.CITATION}), run in spillswarm on {seeds}. "
        f"**{sum(verdict.held for verdict in verdicts)} of {len(verdicts)} claims held.** This page is the output of:",
        f"    {command}",
        *([] if as_published else ["**The flags above change the paper's set-up, so this is no test of the paper.**"]),
        "## Claims",
        "The paper states most claims in words. Each rule is this project's reading of one, and is computed from the "
        "runs. Medians are over the seeds, and a run that never cleaned ranks last. A close verdict can turn with "
        "other seeds.",
        _table(
            ["Claim", "Held", "Rule", "Measured"],
            ([v.claim, "yes" if v.held else "**no**", v.rule, v.measured] for v in verdicts),
        ),
        "## Geometry",
        _table(
            ["", "", *_SPILLS],
            [
                *_pair("Area (m²)", "{:.4f}", start.areas[0], published.AREAS),
                *_pair("Perimeter (m)", "{:.4f}", start.perimeters[0], published.PERIMETERS),
            ],
        ),
        "## Case 1 and Case 2",
        f"Medians over the seeds. An iteration here is {first.scenario.tick:g} s; the paper gives no length, so a "
        "comparison of k_stop rests on that calibration. The paper's start poses are not published, so the robots "
        "divide differently among the spills. Distances here are true metres. The paper's cannot be: at 0.01 m/s, "
        "13 robots cover at most 26 m in 1000 such iterations.",
        *(text for name, case in runs.cases.items() for text in _case(name, case)),
        f"The maps show seed {first.scenario.seed}. In the curves it is bold, and any other seeds are faint. "
        "A robot counts for the spill it has skimmed most of, so the Lyapunov function jumps when one changes spills. "
        "It can rise after k_stop, when robots leave to look for more oil.",
        "![The robots' trajectories in both cases](trajectories.png)",
        "![Area, perimeter and Lyapunov function against the iteration](curves.png)",
        "## Rendezvous trees",
        "![The start of Case 2, and its rendezvous trees](trees.png)",
        "## Team size and operation range",
        "Case 2, until it is clean. The paper adapts the ranges to d without giving them; here a robot with a longer "
        "arm sees as much further, and every d starts from the poses of Case 2.",
        _table(
            ["", "r_A (m)", "Cleaned", "Median k_stop", "Least", "Most", "Contacts"],
            [
                *(_sweep_row(f"N = {count:g}", group) for count, group in runs.by_count.items()),
                *(_sweep_row(f"d = {reach:g} m", group) for reach, group in runs.by_reach.items()),
            ],
        ),
        "![The area of all spills for each N and each d](sweeps.png)",
    ]
    return "\n\n".join(parts) + "\n"


def _case(name: str, samples: list[Sample]) -> Iterator[str]:
    scenario = samples[0].scenario
    robots = scenario.robots
    yield (
        f"### {TITLES[name]}: N = {robots.count}, r_A = {robots.vision_range:g} m, r_C = {robots.radio_range:g} m, "
        f"k_max = {scenario.max_ticks}"
    )
    rows = []
    for metric, theirs in published.CASES[name].items():
        ours = [median(_measure(run, metric, spill) for run in samples) for spill in range(len(theirs))]
        rows += _pair(*_METRICS[metric], ours, theirs)
    yield _table(["", "", *_SPILLS], rows)


def _measure(run: Sample, metric: str, spill: int) -> float:
    if metric == "points":
        return sum(run.summary["allocation"][robot] == spill for robot in run.summary["rendezvous"]["points"])
    value = run.summary["spills"][spill][metric]
    return inf if value is None else value


def _pair(title: str, form: str, ours: Iterable[float], theirs: Iterable[float]) -> list[list[str]]:
    here = ["never" if value == inf else form.format(value) for value in ours]
    return [[title, "here", *here], ["", "*paper*", *(f"*{form.format(value)}*" for value in theirs)]]


def _sweep_row(name: str, samples: list[Sample]) -> list[str]:
    k_stops = [run.k_stop for run in samples]
    return [
        name,
        f"{samples[0].scenario.robots.vision_range:g}",
        f"{sum(run.summary['cleaned'] for run in samples)} of {len(samples)}",
        *map(ticks, (median_k_stop(samples), min(k_stops), max(k_stops))),
        str(sum(run.summary["contacts"] for run in samples)),
    ]


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))
