"""Runs the built-in strategies under each condition, and prints them side by side as a Markdown table.

The exit status is 1 if `resilient` leaves oil, touches a hull or runs aground in more runs than a row allows.
"""

import argparse
import json
import sys
from math import inf
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

from swarm_lab.batch import Batch, Job
from swarm_lab.batch.progress import progress
from swarm_lab.cli.batch_options import parse_seeds
from world_server.errors import InputError
from world_server.scenario.load import load

STRATEGIES = ("paper", "resilient")
WORK = ("before_first_oil", "taking_oil", "between_work", "after_last_oil", "arm_fill")


class Row(NamedTuple):
    """`unclean` and `touching` are how many of 20 runs of `resilient` may fail that way."""

    title: str
    scenario: str = "case2"
    settings: dict[str, Any] = {"max_ticks": 3000}  # noqa: RUF012
    faults: tuple[str, ...] = ()
    unclean: int = 0
    touching: int = 0


def _team(count: int, ticks: int = 6000) -> Row:
    return Row(f"{count} robot{'s' * (count > 1)}, {ticks} ticks", settings={"robots.count": count, "max_ticks": ticks})


def _arm(reach: float) -> Row:
    return Row(f"d = {reach} m with r_A = 0.13 m, 6000 ticks", settings={"robots.reach": reach, "max_ticks": 6000})


def _relay(title: str, *faults: str, **radio: float) -> Row:
    return Row(f"`relay`{title}", "relay", {f"radio.{key}": value for key, value in radio.items()}, faults, unclean=1)


ROWS = {
    "case1": Row("`case1`", "case1", {}),
    "case2": Row("`case2`", "case2", {}),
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
    **{name: Row(f"`{name}`", name, {}, unclean=2, touching=2) for name in ("harbour", "offshore", "crowded")},
    "n1": _team(1, 100_000),
    "n3": _team(3, 30_000),
    **{f"n{count}": _team(count) for count in (30, 50, 60)},
    **{f"d{reach}": _arm(reach) for reach in (0.045, 0.18)},
    "relay": _relay(""),
    "relay-mute": _relay(", no radio", "loss link=radio rate=1"),
}
# What the network is worth. These run only when they are named.
CURVES = {
    **{f"loss{p}": _relay(f", {p}% radio loss", f"loss link=radio rate={p / 100}") for p in (50, 80, 95)},
    **{f"delay{s}": _relay(f", {s} s of radio delay", f"delay link=radio seconds={s}") for s in (2, 10, 40)},
    **{f"bitrate{rate}": _relay(f", {rate} bits a second", bitrate=rate) for rate in (1200, 300, 75)},
}


class Tally:
    def __init__(self, runs: list[dict[str, Any]]) -> None:
        self.runs = len(runs)
        self.unclean = sum(not run["clean"] for run in runs)
        self.touched = sum(run["touched"] for run in runs)
        self.k_stop = median(run["k_stop"] if run["clean"] else inf for run in runs)
        self.work = [fmean(run["work"][share] for run in runs) for share in WORK]

    def passes(self, row: Row) -> bool:
        return 20 * self.unclean <= row.unclean * self.runs and 20 * self.touched <= row.touching * self.runs

    def __str__(self) -> str:
        k_stop = "–" if self.k_stop == inf else f"{self.k_stop:.0f}"
        return f"{self.runs - self.unclean}/{self.runs} | {self.runs - self.touched}/{self.runs} | {k_stop}"


def measure(rows: dict[str, Row], arguments: argparse.Namespace) -> dict[tuple[str, str], Tally]:
    journal, seeds = arguments.journal, list(parse_seeds(arguments.seeds))
    lines = journal.read_text().splitlines() if journal and journal.exists() else []
    done = {tuple(run["of"]): run for run in map(json.loads, lines)}
    cells = [(key, strategy) for key in rows for strategy in arguments.strategies]
    due = [(*cell, seed) for seed in seeds for cell in cells if (*cell, seed) not in done]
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
                "clean": "not_clean" not in summary["failures"],
                "touched": bool(summary["contacts"] or summary["groundings"]),
                "work": summary["work"],
            }
            if journal:
                with journal.open("a") as file:
                    print(json.dumps(done[due[index]]), file=file)
            advance()
    return {cell: Tally([done[*cell, seed] for seed in seeds]) for cell in cells}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", default="1-20")
    parser.add_argument("--rows", nargs="+", choices=[*ROWS, *CURVES, "slick"], default=[*ROWS, "slick"])
    parser.add_argument("--strategies", nargs="+", choices=STRATEGIES, default=["resilient"])
    parser.add_argument("--slick", type=Path, help="an outline file for one more row, fitted to 2.4 m")
    parser.add_argument("--jobs", type=int, help="runs at a time; by default one a core")
    parser.add_argument("--journal", type=Path, help="keeps finished runs, to resume; delete it when code changes")
    arguments = parser.parse_args()
    rows = ROWS | CURVES
    if path := arguments.slick:
        spills = [{"shape": "file", "path": str(path.resolve()), "fit": 2.4}]
        rows["slick"] = Row(f"`{path.stem}` at 2.4 m", settings={"spills": spills, "max_ticks": 3000}, unclean=1)
    rows = {key: row for key, row in rows.items() if key in arguments.rows}
    try:
        tallies = measure(rows, arguments)
    except InputError as error:
        parser.error(str(error))

    strategies = arguments.strategies
    print("| Condition |", *(f"`{name}`: clean | no contact | median k_stop |" for name in strategies))
    print("|---" * (1 + 3 * len(strategies)) + "|")
    for key, row in rows.items():
        print(f"| {row.title} |", *(f"{tallies[key, name]} |" for name in strategies))
    print("\n| Robot-ticks | Before the first oil | Taking oil | Between | After the last | Arm filled |")
    print("|---" * (1 + len(WORK)) + "|")
    for (key, name), tally in tallies.items():
        print(f"| {rows[key].title}, `{name}` |", *(f"{share:.0%} |" for share in tally.work))
    failed = [
        rows[key].title for (key, name), tally in tallies.items() if name == "resilient" and not tally.passes(rows[key])
    ]
    if failed:
        sys.exit(f"`resilient` failed too often under: {'; '.join(failed)}")


if __name__ == "__main__":
    main()
