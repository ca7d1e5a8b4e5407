import json
import sys
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from swarm_lab.cli.batch_options import Jobs, Seeds, parse_seeds
from swarm_lab.cli.options import Faults, Out, ScenarioName, Settings, Strategy
from world_server.errors import InputError


class Criterion(StrEnum):
    cleaned = "cleaned"
    passed = "passed"


def command(
    scenario: ScenarioName,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,...", help="A scenario key, strategy, or a fault's parameter as loss.rate."),
    ] = None,
    seeds: Seeds = "1-20",
    strategy: Strategy = None,
    settings: Settings = None,
    faults: Faults = None,
    bisect: Annotated[
        str | None, typer.Option(metavar="KEY=MILD,HARSH", help="Find the breaking point between two values.")
    ] = None,
    criterion: Annotated[
        Criterion, typer.Option(case_sensitive=False, help="What --bisect counts as success.")
    ] = Criterion.cleaned,
    target: Annotated[float, typer.Option(metavar="SHARE", help="The share of seeds that --bisect asks for.")] = 0.9,
    steps: Annotated[int, typer.Option(min=0, max=40, metavar="N", help="How often --bisect halves the range.")] = 5,
    jobs: Jobs = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    out: Out = None,
) -> None:
    """Vary settings over seeds, and write tables and plots.

    The same command with the same --out resumes an interrupted sweep.
    """
    from rich.console import Console

    from swarm_lab.batch import Batch
    from swarm_lab.sweep.grid import Grid, parse_axes
    from swarm_lab.sweep.journal import FORMAT, Journal, identify, replace
    from swarm_lab.sweep.plots import write_plots
    from swarm_lab.sweep.study import Bisection, Study, parse_range
    from swarm_lab.sweep.tables import overview, write_tables
    from world_server.records.directory import new_folder
    from world_server.scenario.load import parse_setting

    if not 0.0 < target <= 1.0:
        raise InputError(f"--target {target:g}: expected a share above 0 and up to 1, such as 0.9")
    fixed = dict(map(parse_setting, settings or ())) | ({} if strategy is None else {"strategy": strategy})
    if "seed" in fixed:
        raise InputError("--set seed: give the seeds with --seeds")
    axes = parse_axes(vary or ())
    grid = Grid(scenario, fixed, faults or (), axes, parse_seeds(seeds))
    search = Bisection(*parse_range(bisect, axes), criterion.value, target, steps) if bisect else None
    scenarios = [grid.scenario(point) for point in (search.ends(grid) if search else grid.points)]
    with Batch(jobs, scheduler) as batch:
        identity = identify(scenarios, batch.shipper) | {"vary": axes, "bisect": search and search._asdict()}
        folder = out or new_folder(Path("runs"), f"{scenarios[0].name}-sweep")
        journal = Journal(folder, identity, grid.seeds)
        if journal:
            print(f"Resuming: {len(journal)} runs are already done.", file=sys.stderr)
        study = Study(grid, journal, batch)
        try:
            if search:
                brackets = search.run(study)
            else:
                study.measure(grid.points)
        except (KeyboardInterrupt, OSError):
            print(f"{len(journal)} runs are kept. To resume, repeat the command with --out {folder}", file=sys.stderr)
            raise
        finally:
            if study.points:
                write_tables(study, folder)
    plots = write_plots(study, folder, [search.key] if search else list(axes))
    Console().print(overview(study))
    if search:
        found = {"format": FORMAT, **search._asdict(), "brackets": list(map(asdict, brackets))}
        replace(folder / "bisect.json", json.dumps(found, indent=2) + "\n")
        print(*(search.describe(study, bracket) for bracket in brackets), sep="\n")
    crashed = sum(row["failures"] == "run_crashed" for point in study.points for row in study.rows(point).values())
    if crashed:
        print(f"{crashed} runs crashed and count as failures; the error column of results.csv says why.")
    print(f"Results: {folder / 'results.csv'}\nPlots:   {', '.join(map(str, plots))}")
