"""Runs `paper` and `resilient` under each condition, and prints them side by side as a Markdown table.

The exit status is 1 if `resilient` misses a target. The targets are set over 20 seeds. With fewer, as many runs may
fail, and the medians of k_stop are printed but not judged: they mostly show which starts were drawn.
"""

import argparse
import json
import sys
from math import floor, inf
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from swarm_lab.batch import Batch, Job
from swarm_lab.batch.progress import progress
from swarm_lab.cli.batch_options import parse_seeds
from world_server.errors import InputError
from world_server.scenario.load import load

STRATEGIES = ("paper", "resilient")
CASES = ("case1", "case2")
SEEDS = 20


class Row(NamedTuple):
    """`unclean` and `touching` are how many runs may fail that way."""

    title: str
    scenario: str = "case2"
    settings: dict[str, Any] = {"max_ticks": 3000}  # noqa: RUF012
    faults: tuple[str, ...] = ()
    unclean: int = 0
    touching: float = inf


def _team(count: int, ticks: int = 6000) -> Row:
    return Row(f"{count} robot{'s' * (count > 1)}, {ticks} ticks", settings={"robots.count": count, "max_ticks": ticks})


ROWS = {
    "case1": Row("`case1`, run on to 1000 ticks", "case1", {"until": "max_ticks"}, touching=0),
    "case2": Row("`case2`, run on to 1300 ticks", "case2", {"until": "max_ticks"}, touching=0),
    "links": Row(
        "30% loss, 0.4 ± 0.2 s delay, all links",
        faults=("loss link=all rate=0.3", "delay link=all seconds=0.4 jitter=0.2"),
        touching=2,
    ),
    "half": Row("Half crash at 20 s", faults=("crash fraction=0.5 start=20",)),
    "points": Row("Every rendezvous point crashes at 20 s", faults=("crash robots=rendezvous start=20",)),
    "mute": Row("No radio", faults=("loss link=radio rate=1",), unclean=1),
    "partition": Row("A partition", faults=("partition fraction=0.5",), unclean=1),
    "liars": Row("4 liars", faults=("rogue fraction=0.1 strategy=liar",), unclean=1),
    **{
        name: Row(f"`{name}`", name, unclean=1)
        for name in ("dock", "drift", "dumbbell", "crescent", "ring", "patches", "field")
    },
    "n1": _team(1, 100_000),
    "n3": _team(3, 30_000),
    **{f"n{count}": _team(count) for count in (30, 50, 60)},
    **{
        f"d{reach}": Row(f"d = {reach} m, 6000 ticks", settings={"robots.reach": reach, "max_ticks": 6000})
        for reach in (0.045, 0.18)
    },
}


class Tally:
    def __init__(self, runs: list[dict[str, Any]]) -> None:
        self.runs = len(runs)
        self.clean = sum(run["k_stop"] is not None for run in runs)
        self.touched = sum(run["contacts"] > 0 for run in runs)
        self.k_stop = median(inf if run["k_stop"] is None else run["k_stop"] for run in runs)
        self.completeness = min(map(median, zip(*(run["completeness"] for run in runs), strict=True)))

    def __str__(self) -> str:
        k_stop = "–" if self.k_stop == inf else f"{self.k_stop:.0f}"
        return f"{self.clean}/{self.runs} | {self.runs - self.touched}/{self.runs} | {k_stop}"


def misses(key: str, row: Row, tallies: dict[tuple[str, str], Tally]) -> list[str]:
    ours = tallies[key, "resilient"]

    def k_stop(other: str, strategy: str = "resilient") -> float:
        return tallies[other, strategy].k_stop if (other, strategy) in tallies else inf

    held = {"cleaning": ours.runs - ours.clean <= row.unclean, "contact": ours.touched <= row.touching}
    if key in CASES:
        held["99.9%"] = ours.completeness >= 99.9
    if ours.runs >= SEEDS:
        if key in CASES:
            held["600 ticks"] = ours.k_stop <= 600
            held["0.75 × `paper`"] = ours.k_stop <= 0.75 * k_stop(key, "paper")
        if key == "links":
            held["2 × fault-free"] = ours.k_stop <= 2.0 * k_stop("case2")
        if fewer := {"n3": "n1", "n30": "n3", "n50": "n30", "n60": "n50"}.get(key):
            held["faster than fewer"] = ours.k_stop < k_stop(fewer)
    return [target for target, met in held.items() if not met]


def measure(rows: dict[str, Row], arguments: argparse.Namespace) -> dict[tuple[str, str], Tally]:
    def seeds(key: str, strategy: str) -> list[int]:
        fewer = arguments.paper_seeds if strategy == "paper" and key not in CASES else None
        return list(parse_seeds(fewer or arguments.seeds))

    journal = arguments.journal
    lines = journal.read_text().splitlines() if journal and journal.exists() else []
    done = {tuple(run["of"]): run for run in map(json.loads, lines)}
    cells = [(key, strategy) for key in rows for strategy in arguments.strategies]
    due = [(*cell, seed) for cell in cells for seed in seeds(*cell) if (*cell, seed) not in done]
    jobs = (
        Job(load(rows[key].scenario, rows[key].settings | {"strategy": strategy, "seed": seed}, rows[key].faults))
        for key, strategy, seed in due
    )
    with Batch(arguments.jobs) as batch, progress("strategies", len(due)) as advance:
        for index, outcome in batch.as_completed(jobs):
            summary = outcome.summary
            if error := outcome.error or summary["controller_errors"]:
                sys.exit(f"{due[index]}: {error}")
            done[due[index]] = {
                "of": due[index],
                "k_stop": summary["k_stop"],
                "contacts": summary["contacts"],
                "completeness": [spill["completeness"] for spill in summary["spills"]],
            }
            if journal:
                with journal.open("a") as file:
                    print(json.dumps(done[due[index]]), file=file)
            advance()
    return {cell: Tally([done[*cell, seed] for seed in seeds(*cell)]) for cell in cells}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", default=f"1-{SEEDS}")
    parser.add_argument("--paper-seeds", help="fewer for `paper` in the rows where no target rests on it, to save time")
    parser.add_argument("--rows", nargs="+", choices=[*ROWS, "slick"], default=[*ROWS, "slick"])
    parser.add_argument("--strategies", nargs="+", choices=STRATEGIES, default=STRATEGIES)
    parser.add_argument("--slick", type=Path, help="an outline file for one more row, fitted to 2.4 m")
    parser.add_argument("--jobs", type=int, help="runs at a time; by default one a core")
    parser.add_argument("--journal", type=Path, help="keeps finished runs, to resume; delete it when code changes")
    arguments = parser.parse_args()
    rows = dict(ROWS)
    if path := arguments.slick:
        spills = [{"shape": "file", "path": str(path.resolve()), "fit": 2.4}]
        rows["slick"] = Row(f"`{path.stem}` at 2.4 m", settings={"spills": spills, "max_ticks": 3000}, unclean=1)
    rows = {key: row for key, row in rows.items() if key in arguments.rows}
    try:
        tallies = measure(rows, arguments)
    except InputError as error:
        parser.error(str(error))

    strategies, missed = arguments.strategies, False
    print("| Condition |", *(f"`{name}`: clean | no contact | median k_stop |" for name in strategies), "Target |")
    print("|---" * (2 + 3 * len(strategies)) + "|")
    for key, row in rows.items():
        failed = misses(key, row, tallies) if "resilient" in strategies else None
        missed |= bool(failed)
        verdict = "" if failed is None else f"missed: {', '.join(failed)}" if failed else "met"
        print(f"| {row.title} |", *(f"{tallies[key, name]} |" for name in strategies), f"{verdict} |")
    print()
    for (key, name), tally in tallies.items():
        if key in CASES:
            least = floor(tally.completeness * 100.0) / 100.0
            print(f"- `{key}`, `{name}`: the median completeness of each spill is at least {least:.2f}%.")
    if len(parse_seeds(arguments.seeds)) < SEEDS:
        print(f"- With fewer than {SEEDS} seeds, the targets for median k_stop are not judged.")
    sys.exit(missed)


if __name__ == "__main__":
    main()
