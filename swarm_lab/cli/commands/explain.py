from pathlib import Path
from typing import Annotated

import typer

from swarm_lab.cli import options
from world_server.errors import InputError


def command(
    subject: Annotated[
        str, typer.Argument(metavar="DIR|SCENARIO", help="A run's or a hunt's directory, or a scenario's name or file.")
    ],
    strategy: options.Strategy = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    faults: options.Faults = None,
    checks: options.Checks = None,
    ignore: options.Ignore = None,
    allow: options.Allow = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where explain.html goes; by default the directory, or a new one in runs/."),
    ] = None,
) -> None:
    """Say why a run failed, beside a twin without its faults, and write explain.html.

    Exit status: 0 it is explained, whether the run passed or failed; 2 bad input or a broken check.
    """
    from swarm_lab.cli.recorded import open_recorded
    from swarm_lab.explain import explain
    from world_server.records.directory import run_folder
    from world_server.scenario.load import shipped

    folder, changes = Path(subject), (strategy, seed, settings, faults, checks, ignore)
    if (folder / "run.mcap").is_file():
        if any(change is not None and change != [] for change in changes):
            raise InputError(
                f"{folder}: a recording cannot be changed; give {folder / 'scenario.toml'} with these flags"
            )
        recorded = open_recorded(folder, allow)
        print(*explain(recorded, _made(out or folder)), sep="\n")
        return
    if (folder / "minimal.toml").is_file():
        subject, out = str(folder / "minimal.toml"), out or folder
    elif folder.is_dir() and subject not in shipped():
        raise InputError(
            f"{folder}: not a run directory, nor that of a hunt's find; it has no run.mcap or minimal.toml"
        )
    scenario = options.scenario_from(subject, *changes, allow=allow)
    with run_folder(out, f"{scenario.name}-explained") as place:
        print(*explain(scenario, _made(place)), sep="\n")


def _made(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    return folder
