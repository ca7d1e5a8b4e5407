"""A run's summary as typed objects, for users' tests and checks."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self


@dataclass(frozen=True)
class SpillResult:
    """Areas are in m², `completeness` in percent, and `distance` in metres, over the spill's `robots`."""

    initial_area: float
    residual_area: float
    completeness: float
    k_stop: int | None
    robots: int
    distance: float


@dataclass(frozen=True)
class ControllerError:
    """An exception that a controller raised. It stopped that robot only."""

    tick: int
    robot: int
    traceback: str


@dataclass(frozen=True)
class Verdict:
    """What a check came to: "held", "failed" or "undecided". Unless it held, the next three say when and why.

    For an `eventually` check, `recoveries` has the tick of each disturbance and the seconds until it held again.
    """

    outcome: str
    tick: int | None
    message: str
    last_disturbance: int | None
    recoveries: tuple[tuple[int, float | None], ...]


@dataclass(frozen=True)
class Result:
    """What a run came to. It is true if the run passed, so `assert result` means what it says."""

    passed: bool
    failures: tuple[str, ...]
    cleaned: bool
    k_stop: int | None
    time_to_clean: float | None
    ticks: int
    contacts: int
    controller_errors: tuple[ControllerError, ...]
    spills: tuple[SpillResult, ...] = field(repr=False)
    digest: str = field(repr=False)
    folder: Path | None = field(repr=False, compare=False)
    summary: dict[str, Any] = field(repr=False, compare=False)
    trace_digest: str = field(default="", repr=False)
    checks: dict[str, Verdict] = field(default_factory=dict, repr=False, compare=False)
    measures: dict[str, float | None] = field(default_factory=dict, repr=False, compare=False)

    def __bool__(self) -> bool:
        return self.passed

    @classmethod
    def _of(cls, summary: Mapping[str, Any], folder: Path | None = None) -> Self:
        def pick(kind: type, values: Mapping[str, Any]) -> Any:
            return kind(**{item.name: values[item.name] for item in fields(kind) if item.name in values})

        k_stop = summary["k_stop"]
        typed = {
            "failures": tuple(summary["failures"]),
            "time_to_clean": None if k_stop is None else round(k_stop * summary["tick"], 9),
            "controller_errors": tuple(pick(ControllerError, error) for error in summary["controller_errors"]),
            "spills": tuple(pick(SpillResult, spill) for spill in summary["spills"]),
            "checks": {verdict["name"]: _verdict(verdict) for verdict in summary.get("checks", ())},
        }
        return pick(cls, {**summary, **typed, "folder": folder, "summary": summary})


def _verdict(record: Mapping[str, Any]) -> Verdict:
    disturbance = record["last_disturbance"] and record["last_disturbance"]["tick"]
    recoveries = tuple((recovery["tick"], recovery["seconds"]) for recovery in record["recoveries"])
    return Verdict(record["outcome"], record["tick"], record["message"], disturbance, recoveries)
