"""`always`, `eventually` and `measure`. A controller's file may hold its checks too, so this imports nothing heavy."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, Any, Literal

from world_server.errors import InputError, about

if TYPE_CHECKING:
    from world_server.checks.state import State

Kind = Literal["always", "eventually", "at_end", "result", "measure"]
OfState = Callable[["State"], object]


@dataclass(frozen=True)
class Check:
    """A function, and when it must hold. "at_end" gets the last state, and "result" the `Result`.

    A check that is about `belief` is undecided if no robot ever publishes it.
    """

    kind: Kind
    function: Callable[[Any], object]
    within: float | None = None
    belief: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.function, Check) or not callable(self.function):
            raise InputError(f"{self.kind} takes one plain function of the state, not {self.function!r:.80}")

    def __call__(self, state: Any) -> Any:
        return self.function(state)


def always(function: OfState) -> Check:
    """A check that must hold at every tick."""
    return Check("always", function)


def eventually(within: float | str) -> Callable[[OfState], Check]:
    """A check that must hold at every tick that comes `within` seconds or more after the last disturbance."""
    if isinstance(within, str):
        from world_server.scenario import units

        with about("eventually: within"):
            within = units.quantity(within, units.TIME)
    if isinstance(within, bool) or not hasattr(within, "__float__") or not 0.0 <= within < inf:
        raise InputError(f"eventually needs a number of seconds, as in @eventually(within=10), not {within!r:.80}")
    seconds = float(within)
    return lambda function: Check("eventually", function, seconds)


def measure(function: OfState) -> Check:
    """A number to follow over time."""
    return Check("measure", function)
