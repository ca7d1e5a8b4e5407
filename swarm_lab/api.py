"""`swarm_lab.run`: one run from Python."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

from swarm import Controller
from swarm_lab.running.arguments import Arguments
from swarm_lab.simulation import Simulation
from world_server.errors import InputError, did_you_mean
from world_server.records.result import Result

_MODES = ("inline", "processes")


def run(
    scenario: str | os.PathLike[str],
    *,
    strategy: str | type[Controller] | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    faults: Iterable[str | Mapping[str, Any]] = (),
    checks: Iterable[str | Callable[[Any], object]] = (),
    mode: Literal["inline", "processes"] = "inline",
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """Run a shipped scenario or a TOML file in lockstep.

    `settings` takes the dotted keys of `--set`, `faults` the text of `--fault` or the tables of a scenario, and
    `checks` functions or the text of `--check`. Inline, a controller class may stand wherever a strategy is named.
    Nothing is written unless `out` names a run directory. A run that fails is a `Result` too; only bad input and a
    broken check raise, as `InputError`.
    """
    if mode not in _MODES:
        raise InputError(f"mode {mode!r} is unknown; {did_you_mean(str(mode), _MODES)}")
    folder = None if out is None else Path(out)
    with Arguments(mode) as arguments:
        loaded, functions = arguments.resolve(scenario, strategy, seed, settings, faults, checks)
        if mode == "inline" and folder is None:
            return Simulation._of(loaded, functions).run()
        from swarm_lab.running.session import execute

        summary = execute(loaded, folder, mode, checks=functions)
    if folder is not None:
        from swarm_lab.report import write_report

        write_report(folder)
    return Result._of(summary, folder)
