import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from swarm_lab.cli.batch_options import Jobs, Seeds, parse_seeds
from swarm_lab.cli.options import Allow, Checks, Faults, Ignore, Out, ScenarioName, Settings, Strategy
from world_server.errors import InputError, about

if TYPE_CHECKING:
    from swarm_lab.sweep.journal import Journal
    from swarm_lab.sweep.study import Study
    from world_server.scenario.schema import Scenario


def command(
    scenario: ScenarioName,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,...", help="A scenario key, such as strategy, params.gain or loss.rate."),
    ] = None,
    seeds: Seeds = "1-20",
    strategy: Strategy = None,
    settings: Settings = None,
    faults: Faults = None,
    checks: Checks = None,
    ignore: Ignore = None,
    bisect: Annotated[
        str | None, typer.Option(metavar="KEY=MILD,HARSH", help="Find the breaking point between two values.")
    ] = None,
    criterion: Annotated[
        str | None,
        typer.Option(
            metavar="cleaned|passed|CHECK",
            help="What --bisect counts as success: by default cleaned, or passed with checks of yours or no oil.",
        ),
    ] = None,
    target: Annotated[str, typer.Option(metavar="SHARE", help="The share of seeds that --bisect asks for.")] = "0.9",
    steps: Annotated[int, typer.Option(min=0, max=40, metavar="N", help="How often --bisect halves the range.")] = 5,
    jobs: Jobs = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    allow: Allow = None,
    out: Out = None,
) -> None:
    """Vary settings over seeds, and write tables and plots.

    The same command with the same --out resumes an interrupted sweep.
    """
    from swarm_lab.batch import Batch
    from swarm_lab.sweep.bisection import Bisection, choose_criterion, ends, parse_range
    from swarm_lab.sweep.grid import Grid, parse_axes
    from swarm_lab.sweep.journal import FORMAT, Journal, identify, replace
    from swarm_lab.sweep.plots import write_plots
    from swarm_lab.sweep.study import Study
    from world_server.checks.loading import with_checks
    from world_server.records.directory import new_folder
    from world_server.scenario.load import load, parse_setting

    def load_with(changes: Mapping[str, Any]) -> "Scenario":
        return with_checks(load(scenario, changes, faults or (), allow or ()), checks or (), ignore or ())

    share = _share(target)
    fixed = dict(map(parse_setting, settings or ())) | ({} if strategy is None else {"strategy": strategy})
    if "seed" in fixed:
        raise InputError("--set seed: give the seeds with --seeds")
    axes = parse_axes(vary or ())
    grid = Grid(load_with, fixed, axes, parse_seeds(seeds))
    span = parse_range(bisect, axes) if bisect else None
    scenarios = [grid.scenario(point) for point in (ends(grid, *span) if span else grid.points)]
    criterion = choose_criterion(criterion, scenarios)
    search = Bisection(*span, criterion, share, steps) if span else None
    with Batch(jobs, scheduler) as batch:
        identity = identify(scenarios, batch.shipper) | {"vary": axes, "bisect": search and search._asdict()}
        folder = out or new_folder(Path("runs"), f"{scenarios[0].name}-sweep")
        journal = Journal(folder, identity, grid.seeds)
        study = Study(grid, journal, batch)
        with _tabulated(study, journal):
            if search:
                brackets = search.run(study)
            else:
                study.measure(grid.points)
    plots = write_plots(study, folder, [search.key] if search else list(axes))
    _show(study, journal)
    if search:
        found = {"format": FORMAT, **search._asdict(), "brackets": list(map(asdict, brackets))}
        replace(folder / "bisect.json", json.dumps(found, indent=2) + "\n")
        print(*(search.describe(study, bracket) for bracket in brackets), sep="\n")
    print(f"Results: {folder / 'results.csv'}\nPlots:   {', '.join(map(str, plots))}")


def _share(typed: str) -> float:
    from world_server.scenario import units

    with about("--target"):
        share = units.quantity(typed, units.SHARE)
    if not 0.0 < share <= 1.0:
        raise InputError(f"--target {typed}: expected a share above 0 and up to 1, such as 0.9 or 90%")
    return share


@contextmanager
def _tabulated(study: "Study", journal: "Journal") -> Iterator[None]:
    """However the runs end, those that were made are written to the tables."""
    from swarm_lab.sweep.tables import write_tables

    if journal and not journal.made_by:
        print(f"Resuming: {len(journal)} runs are already done.", file=sys.stderr)
    try:
        yield
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt | OSError):
            again = f"To resume, repeat the command with --out {journal.folder}"
            print(f"{len(journal)} runs are kept. {again}", file=sys.stderr)
        elif journal and not journal.made_by:
            print(f"{len(journal)} runs are kept in {journal.folder}.", file=sys.stderr)
        if journal and study.points and not journal.made_by:
            write_tables(study, journal.folder)
        raise
    write_tables(study, journal.folder)


def _show(study: "Study", journal: "Journal") -> None:
    from rich.console import Console

    from swarm_lab.sweep.tables import notes, overview

    for table in overview(study):
        Console().print(table)
    for note in notes(study):
        print(note)
    if journal.made_by:
        print(f"These runs were made by {journal.made_by}, with the code of that time. For new ones, change --out.")
