"""What a person drives: the `swarm` command and the Python API. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from swarm_lab.api import run
    from swarm_lab.result import ControllerError, Result, SpillResult
    from world_server.errors import InputError

__all__ = ["ControllerError", "InputError", "Result", "SpillResult", "run"]


def __getattr__(name: str) -> Any:
    # On first use, so that the command line does not wait for numpy and numba.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from swarm_lab import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
