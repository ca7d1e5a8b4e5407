"""The reproduction as a Markdown page."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf

from swarm_lab.reproduce import published
from swarm_lab.reproduce.claims import Verdict, tally
from swarm_lab.reproduce.evaluation import TITLES, Evaluation, Sample
from swarm_lab.reproduce.evidence import Median, median_of, share
from swarm_lab.sweep.estimates import FEWEST

_SPILLS = [f"Spill {i + 1}" for i in range(len(published.AREAS))]
_METRICS = {
    "residual_area": ("Residual area at k_max (m²)", ".2e"),
    "completeness": ("Completeness at k_max (%)", ".2f"),
    "robots": ("Robots that skimmed most there", "g"),
    "k_stop": ("k_stop", "g"),
    "distance": ("Distance (m)", ".1f"),
}


def page(runs: Evaluation, verdicts: Sequence[Verdict], command: str, as_published: bool) -> str:
    """`as_published` is false if the user changed the strategy or a setting."""
    samples = runs.cases["case2"]
    first, seeds = samples[0], f"{len(samples)} seeds" if len(samples) > 1 else "one seed"
    robots, points = (", ".join(map(str, published.CASES["case2"][name])) for name in ("robots", "points"))
    parts = [
        "# The paper's evaluation, reproduced",
        f"Boundary shrink control ({published.CITATION}), run in spillswarm on {seeds}. "
        f"**{tally(verdicts)}** This page is the output of:",
        f"    {command}",
        *([] if as_published else ["**The flags above change the paper's set-up, so this is no test of the paper.**"]),
        f"The paper's poses are not published. Each seed draws a start with its allocation: {robots} robots at the "
        f"four spills, of which {points} see the boundary in Case 2. These numbers are inputs here, not findings. "
        "Another N is shared out in proportion.",
        "## Claims",
        "The paper states most claims in words, and each rule is this project's reading of one. Figures are medians "
        "over the seeds, with 95% intervals in brackets where these have a width; a run that never cleaned ranks last. "
        "Two conditions are compared seed by seed. A rule about a median holds or fails only if the whole interval "
        f"does, which takes at least {FEWEST} seeds. A rule about every run fails on one run.",
        _table(
            ["Claim", "Verdict", "Rule", "Measured"],
            ([v.claim, v.verdict if v.verdict == "held" else f"**{v.verdict}**", v.rule, v.measured] for v in verdicts),
        ),
        "## Geometry",
        _table(
            ["", "", *_SPILLS],
            [
                *_pair("Area (m²)", ".4f", first.trace.areas[0], published.AREAS),
                *_pair("Perimeter (m)", ".4f", first.trace.perimeters[0], published.PERIMETERS),
            ],
        ),
        "## Case 1 and Case 2",
        f"An iteration here is {first.scenario.tick:g} s; the paper gives no length, so a comparison of k_stop rests "
        "on that calibration. Distances here are true metres. The paper's cannot be: at 0.01 m/s, 13 robots cover at "
        "most 26 m in 1000 such iterations.",
        *(text for name, case in runs.cases.items() for text in _case(name, case)),
        f"The maps show seed {first.scenario.seed}. In the curves it is bold, and any other seeds are faint. "
        "A robot counts for the spill it has skimmed most of, so the Lyapunov function jumps when one changes spills. "
        "It can rise after k_stop, when robots leave to look for more oil.",
        "![The robots' trajectories in both cases](trajectories.png)",
        "![Area, perimeter and Lyapunov function against the iteration](curves.png)",
        "## From scattered starts",
        "The shipped `case1` and `case2` do not balance the team. Here they run on the same seeds, until clean.",
        _table(
            ["", "Start", "Clean by k_max", "k_stop", "Slowest", "Fewest robots at a large spill", "Contacts"],
            [
                _start_row(TITLES[name], start, group[name], case[0].scenario.max_ticks)
                for name, case in runs.cases.items()
                for start, group in (("the paper's allocation", runs.cases), ("scattered", runs.scattered))
            ],
        ),
        "## Rendezvous trees",
        "![The start of Case 2, and its rendezvous trees](trees.png)",
        "## Team size and operation range",
        "Case 2. The paper adapts the ranges to d without giving them; here a robot with a longer arm sees as much "
        "further, and every d starts from the poses of Case 2.",
        _table(
            ["", "r_A (m)", "Cleaned", "k_stop", "Slowest", "Contacts"],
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
    for metric, (title, form) in _METRICS.items():
        by_run = [[spill[metric] for spill in run.summary["spills"]] for run in samples]
        ours = [median_of(inf if value is None else value for value in spill) for spill in zip(*by_run, strict=True)]
        rows += _pair(title, form, ours, published.CASES[name][metric])
    yield _table(["", "", *_SPILLS], rows)


def _pair(title: str, form: str, ours: Iterable[float | Median], theirs: Iterable[float]) -> list[list[str]]:
    return [
        [title, "here", *(format(value, form) for value in ours)],
        ["", "*paper*", *(f"*{value:{form}}*" for value in theirs)],
    ]


def _start_row(title: str, start: str, samples: list[Sample], k_max: int) -> list[str]:
    fewest = [min(spill["robots"] for spill in run.summary["spills"][:3]) for run in samples]
    in_time = share(run.k_stop <= k_max for run in samples)
    return [title, start, in_time, *_times(samples), f"{min(fewest)} to {max(fewest)}", _contacts(samples)]


def _sweep_row(name: str, samples: list[Sample]) -> list[str]:
    cleaned = share(run.summary["cleaned"] for run in samples)
    return [name, f"{samples[0].scenario.robots.vision_range:g}", cleaned, *_times(samples), _contacts(samples)]


def _times(samples: list[Sample]) -> tuple[str, str]:
    slowest = max(run.k_stop for run in samples)
    return format(median_of(run.k_stop for run in samples)), "never" if slowest == inf else f"{slowest:g}"


def _contacts(samples: list[Sample]) -> str:
    return str(sum(run.summary["contacts"] for run in samples))


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))
