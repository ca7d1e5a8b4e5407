"""From the arguments of `swarm_lab.run` and `Simulation` to a scenario, in which code has only names."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from itertools import count
from types import ModuleType
from typing import Any

from swarm import Controller
from world_server.checks.definitions import Check
from world_server.checks.loading import Functions, with_checks
from world_server.errors import InputError
from world_server.scenario.load import load
from world_server.scenario.schema import Scenario

_lent = count()


class Arguments(ExitStack):
    """The names that it gives to classes load until the `with` block ends."""

    def __init__(self, mode: str) -> None:
        super().__init__()
        self._mode = mode

    def resolve(
        self,
        scenario: str | os.PathLike[str],
        strategy: str | type[Controller] | None,
        seed: int | None,
        settings: Mapping[str, Any] | None,
        faults: Iterable[str | Mapping[str, Any]],
        checks: Iterable[str | Callable[[Any], object]],
    ) -> tuple[Scenario, Functions]:
        flags = {key: value for key, value in (("strategy", strategy), ("seed", seed)) if value is not None}
        listed = [faults] if isinstance(faults, str | Mapping) else list(faults)
        changes, added = self.name_classes([dict(settings or {}) | flags, listed])
        specs, functions = [], dict[str, Callable[[Any], object]]()
        for check in [checks] if isinstance(checks, str) or callable(checks) else checks:
            if isinstance(check, str):
                specs.append(check)
            elif not callable(check):
                raise InputError(f'checks: expected a function or its name, as "file.py:function", not {check!r:.80}')
            elif spec := _spec_of(check):
                specs.append(spec)
                functions[spec] = check
            elif check not in functions.values():
                name = getattr(check.function if isinstance(check, Check) else check, "__name__", "check")
                functions[f"{len(functions)}:{name.strip('<>')}"] = check
        return with_checks(load(os.fspath(scenario), changes, added), specs), functions

    def name_classes(self, value: Any) -> Any:
        """`value` with each class replaced by a `module:Class` that loads it."""
        if isinstance(value, Mapping):
            return {key: self.name_classes(item) for key, item in value.items()}
        if isinstance(value, list | tuple | range):
            return [self.name_classes(item) for item in value]
        if isinstance(value, Controller):
            name = type(value).__name__
            raise InputError(f"strategy: give the class {name} itself; each robot makes its own instance")
        if not isinstance(value, type):
            return value
        name = value.__name__
        if self._mode != "inline":
            raise InputError(
                f'strategy: a class cannot pass to other processes; give "file.py:{name}" or "module:{name}"'
            )
        if getattr(sys.modules.get(value.__module__), name, None) is value:
            return f"{value.__module__}:{name}"
        # A class made inside a function has no import path, so it borrows one.
        module = ModuleType(f"spillswarm_local_{next(_lent)}")
        setattr(module, name, value)
        sys.modules[module.__name__] = module
        self.callback(sys.modules.pop, module.__name__)
        return f"{module.__name__}:{name}"


def _spec_of(check: Callable[[Any], object]) -> str | None:
    """How a stored scenario can name the function, if it can. To load a script would run it again."""
    function = check.function if isinstance(check, Check) else check
    module, name = sys.modules.get(getattr(function, "__module__", "")), getattr(function, "__name__", "")
    if module is None or module.__name__ == "__main__" or getattr(module, name, None) is not check:
        return None
    if "." in module.__name__:
        return f"{module.__name__}:{name}"
    return f"{os.path.realpath(file)}:{name}" if (file := getattr(module, "__file__", None)) else None
