from math import inf
from pathlib import Path
from typing import Annotated

import typer

from swarm_lab.cli import options
from swarm_lab.cli.batch_options import MAX_RUNS, Jobs
from world_server.errors import InputError, about, did_you_mean

_RUNS = 200
_SEARCHES = ("guided", "random")


def command(
    scenario: options.ScenarioName,
    strategy: options.Strategy = None,
    seed: options.Seed = None,
    search: Annotated[
        str, typer.Option(metavar="guided|random", help="Aim the faults, or draw them blindly.")
    ] = "guided",
    runs: Annotated[
        int | None,
        typer.Option(min=0, max=MAX_RUNS, metavar="N", help=f"How many schedules to try; by default {_RUNS}."),
    ] = None,
    minutes: Annotated[
        str | None, typer.Option(metavar="M", help="Search for this long, or for --runs if fewer.")
    ] = None,
    kinds: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="The kinds of fault; by default all that can matter.")
    ] = None,
    severity: Annotated[str, typer.Option(metavar="0..1", help="How harsh and how long a fault may be.")] = "0.5",
    share: Annotated[str, typer.Option(metavar="0..1", help="The share of robots that a schedule may hit.")] = "0.5",
    max_faults: Annotated[int, typer.Option(min=1, max=50, metavar="N", help="The most faults in a schedule.")] = 3,
    check: options.Checks = None,
    ignore: options.Ignore = None,
    keep_going: Annotated[bool, typer.Option("--keep-going", help="Go on after a find, and tally all runs.")] = False,
    shrink_finds: Annotated[int, typer.Option(min=1, metavar="N", help="The most finds to shrink.")] = 3,
    shrink_runs: Annotated[int, typer.Option(min=0, metavar="N", help="The most runs to shrink each with.")] = 150,
    settings: options.Settings = None,
    faults: options.Faults = None,
    allow: options.Allow = None,
    jobs: Jobs = None,
    out: options.Out = None,
) -> None:
    """Look for faults under which a check fails, shrink them, and say why it fails.

    Exits with status 1 on a find, and writes DIR/minimal.toml. The same command with the same --out resumes.
    """
    import sys

    from rich.console import Console

    from swarm_lab.batch import Batch
    from swarm_lab.batch.progress import progress
    from swarm_lab.hunt import words
    from swarm_lab.hunt.budget import Budget, parse_kinds
    from swarm_lab.hunt.record import write_record
    from swarm_lab.hunt.search import Hunt, Plan
    from world_server.records.directory import new_folder

    if (search := search.strip().lower()) not in _SEARCHES:
        raise InputError(f"--search {search}: {did_you_mean(search, _SEARCHES)}")
    limits, seconds = (_share("--severity", severity), _share("--share", share)), _seconds(minutes)
    if runs is None and minutes is None:
        runs = _RUNS
    base = options.scenario_from(scenario, strategy, seed, settings, faults, check, ignore, allow)
    budget = Budget(parse_kinds(kinds, base.robots.count), *limits, max_faults)
    plan = Plan(budget, "guided" if search == "guided" else "random", kinds is not None, seconds)
    with Batch(jobs) as batch:
        hunt = Hunt(base, plan, batch, lambda: out or new_folder(Path("runs"), f"{base.name}-hunt"))
        if hunt.runner.resumed:
            print(f"Resuming: {hunt.runner.resumed} runs are made already.", file=sys.stderr)
        try:
            with progress("hunt", runs) as advance:
                hunt.search(MAX_RUNS if runs is None else runs, keep_going, advance)
            if keep_going and hunt.tally():
                Console().print(words.tally_table(hunt.tally()))
            for attempt in hunt.shrink(shrink_finds, shrink_runs):
                print(words.story(attempt, hunt), end="\n\n", flush=True)
        except (KeyboardInterrupt, OSError):
            print(f"To resume, give the same command with --out {hunt.folder}", file=sys.stderr)
            raise
        finally:
            write_record(hunt, check or ())
    if first := next((find for find in hunt.finds if find.file == hunt.folder / "minimal.toml"), None):
        print(words.explanation(first), end="\n\n")
    if not hunt.finds:
        print(words.covered(hunt))
    elif tried := len(hunt.attempts) - 1:
        print(f"{len(hunt.finds)} of {tried} runs failed.")
    print(f"Record: {hunt.folder / 'hunt.json'}")
    raise typer.Exit(1 if hunt.finds else 0)


def _share(flag: str, typed: str) -> float:
    from world_server.scenario import units

    with about(flag):
        value = units.quantity(typed, units.SHARE)
    if not 0.0 < value <= 1.0:
        raise InputError(f"{flag} {typed}: expected a number above 0 and up to 1")
    return value


def _seconds(minutes: str | None) -> float:
    from world_server.scenario import units

    if minutes is None:
        return inf
    with about("--minutes"):
        value = units.quantity(minutes, units.Dimension("a time", ("min", "s", "h")))
    if not 0.0 < value < inf:
        raise InputError(f"--minutes {minutes}: expected a time above 0")
    return 60.0 * value
