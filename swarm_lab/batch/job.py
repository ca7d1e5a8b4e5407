"""What goes to a batch's processes, and what comes back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from world_server.errors import InputError

if TYPE_CHECKING:
    from swarm_lab.batch.imports import Bundle
    from swarm_lab.batch.trace import Trace
    from swarm_lab.simulation import Simulation
    from world_server.scenario.schema import Scenario

STALL_SECONDS = 120  # of wall time within one tick, after which a run counts as hung
STALLED = 97  # the exit status of a process that hung
HUNG = f"the run hung: one tick took over {STALL_SECONDS} s"


class RunRefusedError(InputError):
    """A run met bad input, such as a broken check. `index` is its place among the jobs."""

    index: int


class RunLostError(OSError):
    """The machinery failed under a run. That says nothing of the run, so it is never an outcome."""


Watch = Callable[["Simulation"], None]  # names the simulation that is being stepped, so that a hang is noticed
Task = Callable[["Scenario", Watch], Any]


class Job(NamedTuple):
    """One run to its end; or a `task`, which makes the run its own way and must pickle."""

    scenario: "Scenario"
    trace: bool = False
    task: Task | None = None


@dataclass
class Outcome:
    """`error` says why the run itself crashed; then the rest is empty. `value` is what a task returned."""

    summary: dict[str, Any] = field(default_factory=dict)
    error: str | None = None
    trace: "Trace | None" = None
    value: Any = None


class Order(NamedTuple):
    """A job in plain values, with the user's files: a bundle for each file or module that it names."""

    version: str
    hash_seed: str
    values: dict[str, Any]
    allowed: frozenset[str]
    trace: bool
    task: Task | None
    files: dict[str, "Bundle"]
