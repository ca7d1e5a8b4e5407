"""From the checks that a scenario names to the checks of a run, each under its name."""

import runpy
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from world_server.checks.built_in import BUILT_IN, applicable
from world_server.checks.definitions import Check
from world_server.errors import InputError, about, did_you_mean
from world_server.scenario.error_messages import explain
from world_server.scenario.limits import MAX_CHECKS
from world_server.scenario.paths import anchored
from world_server.scenario.schema import Scenario
from world_server.scenario.syntax import fault_table

Functions = Mapping[str, Callable[[Any], object]]


def checks_of(scenario: Scenario, given: Functions | None = None) -> dict[str, Check]:
    """`given` holds functions that are loaded already: under the scenario's words for them, or under a mere name."""
    given, files = given or {}, dict[str, dict[str, Any]]()
    checks = dict(BUILT_IN)
    for spec in dict.fromkeys([*(scenario.checks or ()), *given]):
        with about(f"check {spec!r:.200}"):
            name, found = (spec.rpartition(":")[2], given[spec]) if spec in given else _load(spec, files)
        numbered = (f"{name}_{number}" if number > 1 else name for number in count(1))
        checks[next(free for free in numbered if free not in checks)] = (
            found if isinstance(found, Check) else Check("result", found)
        )
    for name in scenario.ignore or ():
        if name not in checks:
            raise InputError(f"ignore: no check is called {name!r:.100}; {did_you_mean(name, checks)}")
    left_out = {*(scenario.ignore or ()), *(BUILT_IN.keys() - applicable(scenario).keys())}
    return {name: check for name, check in checks.items() if name not in left_out}


def with_checks(scenario: Scenario, checks: Iterable[str] = (), ignore: Iterable[str] = ()) -> Scenario:
    """With what `--check` and `--ignore` add to its own. A path is taken from the working directory."""
    named = dict.fromkeys([*(scenario.checks or ()), *(anchored(spec, Path()) for spec in checks)])
    ignored = [name.strip() for names in ignore for name in names.split(",")]
    ignored = [*(scenario.ignore or ()), *(name.lower() if name.lower() in BUILT_IN else name for name in ignored)]
    if len(named) > MAX_CHECKS:
        raise InputError(f"checks: {len(named)} are more than the limit of {MAX_CHECKS}")
    return scenario.model_copy(update={"checks": tuple(named) or None, "ignore": tuple(dict.fromkeys(ignored)) or None})


def _load(spec: str, files: dict[str, dict[str, Any]]) -> tuple[str, Callable[[Any], object]]:
    source, _, name = spec.rpartition(":")
    if not source or ("=" in source and not source.endswith(".py")):
        return _ready_made(spec)
    if source not in files:
        files[source] = _names_in(source)
    if not callable(files[source].get(name)):
        known = [known for known, value in files[source].items() if isinstance(value, Check)]
        hint = f"; {did_you_mean(name, known)}" if known else ""
        raise InputError(f"{Path(source).name} has no function named {name!r}{hint}")
    return name, files[source][name]


def _names_in(source: str) -> dict[str, Any]:
    """A file is run afresh for each run, so that nothing a check remembers reaches the next."""
    try:
        if not source.endswith(".py"):
            return vars(import_module(source))
        if (folder := str(Path(source).resolve().parent)) not in sys.path:
            sys.path.append(folder)
        return runpy.run_path(source)
    except (Exception, SystemExit) as error:
        lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == source]
        where = f" at line {lines[-1]}" if lines else ""
        raise InputError(f"does not load{where}: {type(error).__name__}: {error}") from None


def _ready_made(spec: str) -> tuple[str, Check]:
    from world_server.checks import rendezvous  # noqa: F401 (it enters itself)
    from world_server.checks.ready_made import READY_MADE

    if spec.endswith(".py"):
        raise InputError(f"name the function too, as {Path(spec).name}:function")
    values = fault_table(spec)
    kind = str(values.pop("kind")).lower().replace("-", "_")
    if kind not in READY_MADE:
        hint = did_you_mean(kind, READY_MADE)
        raise InputError(f"expected file.py:function, module:function or a ready-made check; {hint}")
    try:
        made = READY_MADE[kind].model_validate(values)
    except ValidationError as error:
        raise InputError(explain(error, READY_MADE[kind])) from None
    return made.name(), made.check()
