"""What goes to a batch's processes, and what comes back."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from swarm_lab.batch.imports import Bundle
    from swarm_lab.batch.trace import Trace
    from world_server.scenario.schema import Scenario

STALL_SECONDS = 120  # of wall time within one tick, after which a run counts as hung
STALLED = 97  # the exit status of a process that hung
HUNG = f"the run hung: one tick took over {STALL_SECONDS} s"


class RunLostError(OSError):
    """The machinery failed under a run. That says nothing of the run, so it is never an outcome."""


class Job(NamedTuple):
    """One run. It ends at the first event named in `stop_at`; `checks` judge it only if it reaches its end."""

    scenario: "Scenario"
    stop_at: tuple[str, ...] = ()
    checks: tuple[str, ...] = ()
    trace: bool = False


@dataclass
class Outcome:
    """`error` says why the run itself crashed; then `summary` is empty. `broken` maps a check to its complaint."""

    summary: dict[str, Any] = field(default_factory=dict)
    error: str | None = None
    stopped_by: dict[str, Any] | None = None
    broken: dict[str, str] = field(default_factory=dict)
    trace: "Trace | None" = None


class Order(NamedTuple):
    """A job in plain values, with the user's files: a bundle for each file or module that it names."""

    version: str
    hash_seed: str
    values: dict[str, Any]
    stop_at: tuple[str, ...]
    checks: tuple[str, ...]
    trace: bool
    files: dict[str, "Bundle"]
