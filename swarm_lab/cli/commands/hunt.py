from pathlib import Path
from typing import Annotated

import typer

from swarm_lab.cli.batch_options import MAX_RUNS, Jobs
from swarm_lab.cli.options import Faults, Out, ScenarioName, Seed, Settings, Strategy, scenario_from
from world_server.errors import InputError, did_you_mean


def command(
    scenario: ScenarioName,
    strategy: Strategy = None,
    seed: Seed = None,
    runs: Annotated[int, typer.Option(min=0, max=MAX_RUNS, metavar="N", help="How many schedules to try.")] = 100,
    kinds: Annotated[str | None, typer.Option(metavar="A,B,...", help="The kinds of fault; by default all.")] = None,
    severity: Annotated[float, typer.Option(metavar="0..1", help="How harsh and how long a fault may be.")] = 0.5,
    share: Annotated[float, typer.Option(metavar="0..1", help="The share of robots that a schedule may hit.")] = 0.5,
    max_faults: Annotated[int, typer.Option(min=1, max=50, metavar="N", help="The most faults in a schedule.")] = 3,
    check: Annotated[
        list[str] | None, typer.Option(metavar="FILE.py:FUNCTION", help="A check of your own, given each Result.")
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="CHECK", help="Leave out not_clean, contact or controller_error.")
    ] = None,
    keep_going: Annotated[bool, typer.Option("--keep-going", help="Go on after a find, and tally all runs.")] = False,
    shrink_finds: Annotated[int, typer.Option(min=1, metavar="N", help="The most finds to shrink.")] = 3,
    shrink_runs: Annotated[int, typer.Option(min=0, metavar="N", help="The most runs to shrink each with.")] = 150,
    settings: Settings = None,
    faults: Faults = None,
    jobs: Jobs = None,
    out: Out = None,
) -> None:
    """Try random faults until a run fails, and shrink that failure.

    Exits with status 1 on a find, and writes DIR/minimal.toml.
    """
    from rich.console import Console

    from swarm_lab.batch import Batch
    from swarm_lab.hunt.budget import Budget, parse_kinds
    from swarm_lab.hunt.judge import BUILT_IN_CHECKS, Judge
    from swarm_lab.hunt.search import Hunt
    from swarm_lab.hunt.words import story, tally_table
    from swarm_lab.running.inline import strategies_of
    from world_server.checks.loading import checks_of, with_checks
    from world_server.records.directory import claim, new_folder

    for flag, value in (("--severity", severity), ("--share", share)):
        if not 0.0 < value <= 1.0:
            raise InputError(f"{flag} {value:g}: expected a number above 0 and up to 1")
    ignored = [name.strip().lower() for names in ignore or () for name in names.split(",")]
    for name in ignored:
        if name not in BUILT_IN_CHECKS:
            raise InputError(f"--ignore: no check is called {name!r}; {did_you_mean(name, BUILT_IN_CHECKS)}")
    budget, judge = Budget(parse_kinds(kinds), severity, share, max_faults), Judge(tuple(check or ()), ignored)
    base = scenario_from(scenario, strategy, seed, settings, faults)
    # Bad input is refused before anything is written.
    strategies_of(base)
    checks_of(with_checks(base, judge.checks))
    folder = out or new_folder(Path("runs"), f"{base.name}-hunt")
    claim(folder)
    with Batch(jobs) as batch:
        hunt = Hunt(base, budget, judge, batch, folder)
        try:
            hunt.search(runs, keep_going)
            if keep_going and hunt.tally():
                Console().print(tally_table(hunt.tally()))
            for trial in hunt.shrink(shrink_finds, shrink_runs):
                print(story(trial), end="\n\n", flush=True)
        finally:
            if hunt.trials:
                hunt.write_record()
    tried = len(hunt.trials) - 1
    if not hunt.finds:
        print(f"No failure in {tried} runs with random faults.")
    elif tried:
        print(f"{len(hunt.finds)} of {tried} runs failed.")
    print(f"Record: {folder / 'hunt.json'}")
    raise typer.Exit(1 if hunt.finds else 0)
