"""Hunts every bug of examples/gallery and its sound twin with the default flags, and prints Markdown tables.

The exit status is 1 if a target is missed. `--short` hunts each bug on one seed and each twin briefly. `--scaling`
measures only how many more runs two processes make than one, which needs two idle cores.
"""

import argparse
import io
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from statistics import geometric_mean, median
from tempfile import TemporaryDirectory
from typing import NamedTuple

import swarm_lab
from swarm_lab.batch import Batch
from swarm_lab.hunt.budget import Budget
from swarm_lab.hunt.search import Hunt, Plan, Search
from world_server.faults.kinds import KINDS
from world_server.scenario.load import load
from world_server.scenario.schema import Scenario

GALLERY = Path(__file__).resolve().parents[1] / "examples" / "gallery"
BUDGET, RUNS, SHRINK_RUNS = Budget(tuple(KINDS), 0.5, 0.5, 3), 200, 150  # the command's defaults
RANDOM_RUNS = 2000  # a random search that finds nothing counts as this many, so the ratio is a lower bound
NEEDS_TWO_FAULTS = {"handover", "routing"}


class Bug(NamedTuple):
    """`guided` and `random` hold the number of the failing run for each seed, or None."""

    guided: list[int | None]
    random: list[int | None]
    faults: list[int]  # in each shrunk scenario
    twin_passes: list[bool]  # each shrunk scenario
    twin_finds: int
    seconds: float


@contextmanager
def hunted(scenario: Scenario, batch: Batch, runs: int, search: Search = "guided") -> Iterator[Hunt]:
    with TemporaryDirectory() as folder, redirect_stderr(io.StringIO()):
        hunt = Hunt(scenario, Plan(BUDGET, search), batch, lambda: Path(folder))
        hunt.search(runs)
        yield hunt


def runs_to_find(scenario: Scenario, batch: Batch, runs: int, search: Search = "guided") -> int | None:
    with hunted(scenario, batch, runs, search) as hunt:
        return hunt.finds[0].number if hunt.finds else None


def command(*args: object) -> tuple[float, int]:
    """The wall seconds that `swarm hunt` takes, and the runs that it makes."""
    with TemporaryDirectory() as folder:
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "swarm_lab", "hunt", *map(str, args), "--out", folder],
            capture_output=True,
            text=True,
        )
        if done.returncode not in (0, 1):
            sys.exit(done.stderr)
        return time.perf_counter() - began, len(json.loads(Path(folder, "hunt.json").read_text())["runs"])


def measure(name: str, batch: Batch, options: argparse.Namespace) -> Bug:
    file, twin = GALLERY / f"{name}.toml", f"{GALLERY / name}.py:Sound"
    guided, faults, twin_passes = [], [], []
    for seed in range(1, options.seeds + 1):
        with hunted(load(file, {"seed": seed}), batch, RUNS) as hunt:
            guided.append(hunt.finds[0].number if hunt.finds else None)
            for find in hunt.shrink(1, SHRINK_RUNS):
                faults.append(len(find.shrunk.scenario.faults))
                twin_passes.append(swarm_lab.run(find.file, strategy=twin).passed and not swarm_lab.run(find.file))
    seeds = range(1, options.random_seeds + 1)
    random = [runs_to_find(load(file, {"seed": seed}), batch, RANDOM_RUNS, "random") for seed in seeds]
    twin_finds = runs_to_find(load(file, {"strategy": twin}), batch, options.twin_runs) is not None
    seconds = 0.0 if options.short else command(file, "--jobs", 2)[0]
    return Bug(guided, random, faults, twin_passes, int(twin_finds), seconds)


def mean_runs(finds: list[int | None], most: int) -> float:
    return geometric_mean(most if run is None else max(run, 1) for run in finds)


def found(finds: list[int | None]) -> int:
    return sum(run is not None for run in finds)


def row(name: str, bug: Bug) -> str:
    random = (
        f"{found(bug.random)} of {len(bug.random)} | {mean_runs(bug.random, RANDOM_RUNS):.0f}" if bug.random else " | "
    )
    faults = " or ".join(map(str, sorted(set(bug.faults))))
    return (
        f"| `{name}` | {found(bug.guided)} of {len(bug.guided)} | {mean_runs(bug.guided, RUNS):.0f} | {random} "
        f"| {faults} | {f'{bug.seconds:.0f}' if bug.seconds else ''} |"
    )


def verdicts(bugs: dict[str, Bug], batch: Batch, options: argparse.Namespace) -> Iterator[tuple[str, str, bool]]:
    least = min(found(bug.guided) for bug in bugs.values())
    yield (
        f"Seeds with a find in {RUNS} runs, for the worst bug",
        f"{least} of {options.seeds}",
        least >= 0.9 * options.seeds,
    )
    finds = sum(bug.twin_finds for bug in bugs.values())
    yield f"Twins with a find, in {options.twin_runs} runs each", f"{finds} of {len(bugs)}", not finds
    passes = [passed for bug in bugs.values() for passed in bug.twin_passes]
    yield "Shrunk scenarios that fail, and that the twin passes", f"{sum(passes)} of {len(passes)}", all(passes)
    small = [count <= 1 + (name in NEEDS_TWO_FAULTS) for name, bug in bugs.items() for count in bug.faults]
    yield "Shrunk scenarios with no more faults than the bug needs", f"{sum(small)} of {len(small)}", all(small)
    if options.random_seeds:
        ratios = [mean_runs(bug.random, RANDOM_RUNS) / mean_runs(bug.guided, RUNS) for bug in bugs.values()]
        ratio = geometric_mean(ratios)
        yield "Runs to the find, `random` over `guided`, geometric mean", f"{ratio:.1f}", ratio >= 5.0
    if not options.short:
        seconds = median(bug.seconds for bug in bugs.values())
        yield "From the command to the explained find, median", f"{seconds:.0f} s", seconds < 60.0
        papers = [runs_to_find(load("case2", {"strategy": "paper", "seed": seed}), batch, 20) for seed in range(1, 6)]
        yield "Seeds with a find in `paper` on `case2`, in 20 runs", f"{found(papers)} of 5", found(papers) >= 4


def scaling() -> bool:
    twin = GALLERY / "handover.toml", "--strategy", f"{GALLERY / 'handover'}.py:Sound", "--minutes", "30s"
    one, two = (command(*twin, "--jobs", jobs)[1] for jobs in (1, 2))
    print(f"Runs in 30 s, start-up included: {one} with one process, {two} with two; {two / one:.2f} times as many")
    return two >= 1.8 * one


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bugs", nargs="*", default=sorted(file.stem for file in GALLERY.glob("*.toml")))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--random-seeds", type=int, default=10)
    parser.add_argument("--twin-runs", type=int, default=300)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--short", action="store_true")
    parser.add_argument("--scaling", action="store_true")
    options = parser.parse_args()
    if options.scaling:
        sys.exit(not scaling())
    if options.short:
        options.seeds, options.random_seeds, options.twin_runs = 1, 0, 20
    print(
        "| Bug | Found, guided | Runs | Found, random | Runs | Faults once shrunk | Seconds |",
        "|---" * 7 + "|",
        sep="\n",
    )
    bugs = {}
    with Batch(options.jobs) as batch:
        for name in options.bugs:
            bugs[name] = measure(name, batch, options)
            print(row(name, bugs[name]), flush=True)
            print(f"{name}: {bugs[name]}", file=sys.stderr)
        print("\n| Measure | Result |\n|---|---|")
        missed = False
        for title, result, met in verdicts(bugs, batch, options):
            print(f"| {title} | {result}{'' if met else ' (MISSED)'} |", flush=True)
            missed |= not met
    sys.exit(missed)


if __name__ == "__main__":
    main()
