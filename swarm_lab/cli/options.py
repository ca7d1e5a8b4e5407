"""The arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from world_server.scenario.schema import Scenario

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A shipped scenario's name, or a TOML file.")]
RunFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A run directory.")]
Strategy = Annotated[str | None, typer.Option(help="NAME, module:Class or file.py:Class.")]
Seed = Annotated[int | None, typer.Option(help="In place of the scenario's seed.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a scenario key, as robots.count=60."),
]
Faults = Annotated[
    list[str] | None,
    typer.Option("--fault", metavar='"KIND KEY=VALUE ..."', help="Add a fault; see `swarm faults`."),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where results go; by default a new folder in runs/.")]


def scenario_from(
    name: str,
    strategy: str | None = None,
    seed: int | None = None,
    settings: list[str] | None = None,
    faults: list[str] | None = None,
) -> "Scenario":
    from world_server.scenario.load import load, parse_setting

    flags = {key: value for key, value in (("strategy", strategy), ("seed", seed)) if value is not None}
    return load(name, dict(map(parse_setting, settings or ())) | flags, faults or ())
