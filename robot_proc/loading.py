"""Finds the code of a strategy: a class from a name, `module:Class` or `file.py:Class`, or an `exec:COMMAND`."""

import hashlib
import os
import sys
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from types import ModuleType

from swarm.controller import Controller
from swarm.strategies import BUILT_IN

ENTRY_POINT_GROUP = "spillswarm.strategies"
COMMAND_PREFIX, ENDPOINT = "exec:", "{endpoint}"


class StrategyError(ValueError):
    """A strategy that cannot or may not be loaded."""


class Strategies:
    """The code one robot may run: installed names, and whatever its own user named. Never the world's paths."""

    def __init__(self, allowed: Iterable[str] = ()) -> None:
        specs = dict.fromkeys(allowed)
        self.commands = {spec: command_of(spec) for spec in specs if spec.startswith(COMMAND_PREFIX)}
        self._classes = {spec: load(spec) for spec in specs if spec not in self.commands}

    def get(self, spec: str) -> type[Controller]:
        if spec not in self._classes:
            self._classes[spec] = self._own_copy(spec) if ":" in spec else load(spec)
        return self._classes[spec]

    def add(self, others: "Strategies") -> None:
        self._classes = others._classes | self._classes
        self.commands.update(others.commands)

    def _own_copy(self, spec: str) -> type[Controller]:
        """The world names a file by its own path. On another host, the allowed file of that name is meant."""
        copies = {found for known, found in self._classes.items() if _without_folder(known) == _without_folder(spec)}
        if len(copies) != 1:
            raise StrategyError(
                f"strategy {spec!r} was named by the world only; a robot loads code only when its own "
                "command line names it, with --strategy or --allow"
            )
        return copies.pop()


def installed() -> dict[str, str]:
    """Every strategy that has a plain name, with its import path."""
    from importlib.metadata import entry_points  # slow to import, and built-in strategies never need it

    return {point.name: point.value for point in entry_points(group=ENTRY_POINT_GROUP)} | BUILT_IN


def load(spec: str) -> type[Controller]:
    source, _, name = (spec if ":" in spec else _look_up(spec)).rpartition(":")
    try:
        module = _run_file(Path(source)) if source.endswith(".py") else import_module(source)
    except (Exception, SystemExit) as error:
        raise StrategyError(f"strategy {spec!r} does not load: {type(error).__name__}: {error}") from error
    found = getattr(module, name, None)
    if not (isinstance(found, type) and issubclass(found, Controller)):
        raise StrategyError(f"strategy {spec!r}: {source} has no subclass of swarm.Controller named {name!r}")
    if found.__abstractmethods__:
        raise StrategyError(f"strategy {spec!r}: {name} has no step(self, observation) method")
    return found


def command_of(spec: str) -> list[str]:
    """Its words. Quotes group them as in a shell, but no shell ever sees them."""
    import shlex
    from shutil import which

    if sys.platform == "win32":
        raise StrategyError(f"strategy {spec!r}: commands need Linux or macOS; here, start the robots yourself")
    try:
        program, *arguments = shlex.split(spec.removeprefix(COMMAND_PREFIX)) or [""]
    except ValueError as error:
        raise StrategyError(f"strategy {spec!r}: {str(error).lower()}") from None
    if not program or "\0" in spec:
        raise StrategyError(f'strategy {spec!r}: expected a command, as in "exec:./robot {ENDPOINT}"')
    program = os.path.expanduser(program)
    if which(program):
        return [program, *arguments]
    if not os.path.isfile(program):
        cause = f"was not found {f'from {os.getcwd()}' if os.sep in program else 'on the PATH'}"
    elif os.access(program, os.X_OK):
        cause = f"was not found on the PATH; did you mean ./{program}?"
    else:
        cause = "is not executable; use `chmod +x`, or name its interpreter first"
    raise StrategyError(f"strategy {spec!r}: the program {program!r} {cause}")


def _without_folder(spec: str) -> str:
    return spec.replace("\\", "/").rpartition("/")[2]


def _look_up(name: str) -> str:
    known = BUILT_IN if name in BUILT_IN else installed()
    if name in known:
        return known[name]
    from difflib import get_close_matches

    close = get_close_matches(name, known, n=1)
    hint = (
        f"did you mean {close[0]!r}?"
        if close
        else f"use {', '.join(known)}, module:Class, file.py:Class or exec:COMMAND"
    )
    raise StrategyError(f"strategy {name!r} is unknown; {hint}")


def _run_file(path: Path) -> ModuleType:
    # Compiled from source each time: cached bytecode can miss an edit made within the same second.
    source = path.read_bytes()
    module = ModuleType(f"spillswarm_user_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    folder = str(path.resolve().parent)
    if folder not in sys.path:
        sys.path.append(folder)
    exec(compile(source, str(path), "exec"), module.__dict__)
    return module
