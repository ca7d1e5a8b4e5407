import json
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from swarm_lab.cli import options
from world_server.errors import InputError

if TYPE_CHECKING:
    from world_server.records.summary import Summary

VIEW_SPEED = 5.0


class Mode(StrEnum):
    processes = "processes"
    inline = "inline"


class Clock(StrEnum):
    lockstep = "lockstep"
    realtime = "realtime"


def command(
    scenario: options.ScenarioName = "case2",
    mode: Annotated[
        Mode, typer.Option(case_sensitive=False, help="A process for each robot, or all in this one.")
    ] = Mode.processes,
    clock: Annotated[
        Clock, typer.Option(case_sensitive=False, help="Wait for every robot, or let the wall clock pace the ticks.")
    ] = Clock.lockstep,
    speed: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            help="Simulated seconds for each wall second. By default 1 in realtime; in lockstep, flat out, "
            f"or {VIEW_SPEED:g} with --view.",
        ),
    ] = None,
    strategy: options.Strategy = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    faults: options.Faults = None,
    checks: options.Checks = None,
    ignore: options.Ignore = None,
    allow: options.Allow = None,
    out: options.Out = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary alone on stdout.")] = False,
    view: Annotated[bool, typer.Option("--view", help="Serve a live view on 127.0.0.1.")] = False,
    timeout: Annotated[
        str | None,
        typer.Option(metavar="S", help="Evict a robot process that is silent this long. By default 10; in realtime 3."),
    ] = None,
) -> None:
    """Run a scenario, and leave a run directory with its report.

    Exit status: 0 no check failed; 1 a check failed; 2 bad input or a broken check; 3 the emulator failed.
    """
    from world_server.serving.signals import exit_on_signals

    if view and speed is None and clock is Clock.lockstep:
        speed = VIEW_SPEED
    with exit_on_signals():
        from swarm_lab.cli import terminal
        from swarm_lab.running.session import execute
        from world_server.records.directory import check_vacant, run_folder
        from world_server.records.event_text import compilation_told
        from world_server.scenario.outlines.frames import position

        silence = options.seconds("--timeout", timeout)
        with compilation_told(lambda line: typer.echo(line, err=True)):
            chosen = options.scenario_from(scenario, strategy, seed, settings, faults, checks, ignore, allow)
        for number, spill in enumerate(chosen.spills[:20]):
            if place := position(spill):
                typer.echo(f"Spill {number} is centred at {place}", err=True)
        with run_folder(out, chosen.name) as folder:
            check_vacant(folder)
            try:
                with terminal.stdout_kept_clean(), terminal.watching(chosen) as (say, on_tick):
                    summary = execute(
                        chosen, folder, mode.value, on_tick,
                        clock=clock.value, speed=speed, view=view, timeout=silence, say=say,
                    )  # fmt: skip
            except KeyboardInterrupt:
                if (folder / "summary.json").exists():
                    _conclude(json.loads((folder / "summary.json").read_bytes()), folder, as_json)
                raise
            except InputError as error:
                if (folder / "summary.json").exists():
                    raise InputError(f"{error}\nThe recording up to there is in {folder}") from None
                raise
            _conclude(summary, folder, as_json)
    raise typer.Exit(0 if summary["passed"] else 1)


def _conclude(summary: "Summary", folder: Path, as_json: bool) -> None:
    from swarm_lab.cli.terminal import show_result
    from swarm_lab.report import write_report

    write_report(folder)
    if as_json:
        print(json.dumps(summary, indent=2))
        typer.echo(f"The run is in {folder}", err=True)
    else:
        show_result(summary, folder)
