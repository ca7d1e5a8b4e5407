"""What a person drives: the `swarm` command and the Python API. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from swarm_lab.api import run
    from swarm_lab.simulation import Simulation
    from world_server.checks.definitions import always, eventually, measure
    from world_server.checks.state import State
    from world_server.errors import InputError
    from world_server.records.result import ControllerError, Result, SpillResult, Verdict

__all__ = [
    "ControllerError",
    "InputError",
    "Result",
    "Simulation",
    "SpillResult",
    "State",
    "Verdict",
    "always",
    "eventually",
    "measure",
    "run",
]

_HOMES = {
    "swarm_lab.api": ("run",),
    "swarm_lab.simulation": ("Simulation",),
    "world_server.checks.definitions": ("always", "eventually", "measure"),
    "world_server.checks.state": ("State",),
    "world_server.errors": ("InputError",),
    "world_server.records.result": ("ControllerError", "Result", "SpillResult", "Verdict"),
}


def __getattr__(name: str) -> Any:
    # On first use, so that neither the command line nor a robot whose file holds checks waits for numpy and numba.
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(home), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
