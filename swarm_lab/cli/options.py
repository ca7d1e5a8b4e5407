"""The arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from world_server.scenario.schema import Scenario

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A shipped scenario's name, or a TOML file.")]
RunFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A run directory.")]
Strategy = Annotated[str | None, typer.Option(help='NAME, module:Class, file.py:Class or "exec:COMMAND".')]
Seed = Annotated[int | None, typer.Option(help="In place of the scenario's seed.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a scenario key, as robots.count=60."),
]
Faults = Annotated[
    list[str] | None,
    typer.Option("--fault", metavar='"KIND KEY=VALUE ..."', help="Add a fault; see `swarm faults`."),
]
Checks = Annotated[
    list[str] | None,
    typer.Option(
        "--check", metavar="FILE.py:FUNCTION", help='Add a check: yours, or one like "agreement belief=term".'
    ),
]
Ignore = Annotated[
    list[str] | None, typer.Option("--ignore", metavar="CHECK", help="Leave out a check, such as not_clean or contact.")
]
Allow = Annotated[
    list[str] | None,
    typer.Option("--allow", metavar='"exec:COMMAND"', help="Let the scenario or the recording start this command."),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where results go; by default a new folder in runs/.")]


def scenario_from(
    name: str,
    strategy: str | None = None,
    seed: int | None = None,
    settings: list[str] | None = None,
    faults: list[str] | None = None,
    checks: list[str] | None = None,
    ignore: list[str] | None = None,
    allow: list[str] | None = None,
) -> "Scenario":
    from world_server.checks.loading import with_checks
    from world_server.scenario.load import load, parse_setting

    flags = {key: value for key, value in (("strategy", strategy), ("seed", seed)) if value is not None}
    scenario = load(name, dict(map(parse_setting, settings or ())) | flags, faults or (), allow or ())
    return with_checks(scenario, checks or (), ignore or ())


def seconds(flag: str, typed: str | None) -> float | None:
    """A flag's value, which may have a unit."""
    from world_server.errors import about
    from world_server.scenario import units

    with about(flag):
        return None if typed is None else units.quantity(typed, units.TIME)
