import io
import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from swarm_lab.cli import options
from world_server.errors import InputError, about


def command(
    scenario: options.ScenarioName,
    strategy: options.Strategy = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    faults: options.Faults = None,
    checks: options.Checks = None,
    ignore: options.Ignore = None,
    out: Annotated[
        Path, typer.Option(metavar="FILE.png|DIR", help="Where the picture goes; in a folder it is NAME-start.png.")
    ] = Path("runs"),
) -> None:
    """Validate a scenario, say what it holds, and draw its start."""
    from swarm_lab.report.preview import describe, draw
    from swarm_lab.running.inline import strategies_of
    from world_server.checks.loading import checks_of

    chosen = options.scenario_from(scenario, strategy, seed, settings, faults, checks, ignore)
    with about(scenario):
        strategies_of(chosen.allowing(chosen.named_strategies()))  # a check starts no command
        checks_of(chosen)
    if out.suffix.lower() != ".png":
        if out.suffix and not out.is_dir():
            raise InputError(f"--out {out}: the picture is a PNG; name a .png file or a folder")
        out /= re.sub(r"[^\w-]+", "_", chosen.name)[:50] + "-start.png"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    print("\n".join(describe(chosen)))
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        draw(chosen, out)
    except OSError as error:
        raise InputError(f"{out}: cannot write the picture there: {error.strerror}; choose another --out") from None
    print(f"\nThe scenario is valid. Its start is drawn in {out}")
