"""Users' own checks: functions that take a `Result`, and fail by an assertion or by returning False."""

import runpy
import sys
import traceback
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from swarm_lab.result import Result
from world_server.errors import InputError

Check = Callable[[Result], object]


def load(spec: str) -> Check:
    source, _, name = spec.rpartition(":")
    if not source:
        raise InputError(f"check {spec!r}: expected file.py:function or module:function")
    try:
        if source.endswith(".py"):
            sys.path.append(str(Path(source).resolve().parent))
            names = runpy.run_path(source)
        else:
            names = vars(import_module(source))
    except (Exception, SystemExit) as error:
        raise InputError(f"check {spec!r} does not load: {type(error).__name__}: {error}") from None
    if not callable(names.get(name)):
        raise InputError(f"check {spec!r}: {source} has no function named {name!r}")
    return names[name]


def apply(checks: Mapping[str, Check], summary: dict[str, Any]) -> dict[str, str]:
    """The complaint of each check that fails. One that raises anything else is itself at fault."""
    broken = {}
    for spec, check in checks.items():
        try:
            verdict = check(Result._of(summary))
        except AssertionError as error:
            broken[spec] = str(error) or traceback.extract_tb(error.__traceback__)[-1].line or "an assertion failed"
        except (Exception, SystemExit) as error:
            raise InputError(f"check {spec!r} raised {type(error).__name__}: {error}") from None
        else:
            if isinstance(verdict, str):
                raise InputError(f"check {spec!r} returned text; it must assert, or return True or False")
            if verdict is not None and not verdict:
                broken[spec] = f"it returned {verdict}"
    return broken
