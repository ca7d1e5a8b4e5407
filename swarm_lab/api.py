"""`swarm_lab.run`: one run from Python."""

import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType
from typing import Any, Literal
from uuid import uuid4

from swarm import Controller
from swarm_lab.result import ControllerError, Result, SpillResult
from swarm_lab.running.session import execute
from world_server.errors import InputError, did_you_mean
from world_server.scenario.load import load

__all__ = ["ControllerError", "InputError", "Result", "SpillResult", "run"]

_MODES = ("inline", "processes")


def run(
    scenario: str | os.PathLike[str],
    *,
    strategy: str | type[Controller] | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    faults: Iterable[str | Mapping[str, Any]] = (),
    mode: Literal["inline", "processes"] = "inline",
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """Run a shipped scenario or a TOML file in lockstep.

    `settings` takes the dotted keys of `--set`, and `faults` the text of `--fault` or the tables of a scenario.
    Inline, a controller class may stand wherever a strategy is named. Nothing is written unless `out` names a
    run directory. A run that fails is a `Result` too; only bad input raises, as `InputError`.
    """
    if mode not in _MODES:
        raise InputError(f"mode {mode!r} is unknown; {did_you_mean(str(mode), _MODES)}")
    flags = {key: value for key, value in (("strategy", strategy), ("seed", seed)) if value is not None}
    listed = [faults] if isinstance(faults, str | Mapping) else list(faults)
    folder = None if out is None else Path(out)
    with ExitStack() as lent:
        changes, added = _name_classes([dict(settings or {}) | flags, listed], mode, lent)
        summary = execute(load(os.fspath(scenario), changes, added), folder, mode)
    if folder is not None:
        from swarm_lab.report import write_report

        write_report(folder)
    return Result._of(summary, folder)


def _name_classes(value: Any, mode: str, lent: ExitStack) -> Any:
    """`value` with each class replaced by a `module:Class` that loads it."""
    if isinstance(value, Mapping):
        return {key: _name_classes(item, mode, lent) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_name_classes(item, mode, lent) for item in value]
    if isinstance(value, Controller):
        raise InputError(f"strategy: give the class {type(value).__name__} itself; each robot makes its own instance")
    if not isinstance(value, type):
        return value
    name = value.__name__
    if mode != "inline":
        raise InputError(f'strategy: a class cannot pass to other processes; give "file.py:{name}" or "module:{name}"')
    if getattr(sys.modules.get(value.__module__), name, None) is value:
        return f"{value.__module__}:{name}"
    # A class made inside a function has no import path, so it borrows one for the run.
    module = ModuleType(f"spillswarm_local_{uuid4().hex}")
    setattr(module, name, value)
    sys.modules[module.__name__] = module
    lent.callback(sys.modules.pop, module.__name__)
    return f"{module.__name__}:{name}"
