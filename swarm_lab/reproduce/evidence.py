"""From a value for each seed to one of three verdicts, by the 95% interval of their median."""

from collections.abc import Iterable, Sequence
from math import inf
from typing import Literal, NamedTuple

from swarm_lab.sweep.estimates import FEWEST, median_time, wilson

Outcome = Literal["held", "did not hold", "cannot tell"]


class Median(NamedTuple):
    value: float
    low: float
    high: float
    runs: int

    def above(self, limit: float) -> Outcome:
        return self._outcome(self.low > limit, self.high <= limit)

    def at_least(self, limit: float) -> Outcome:
        return self._outcome(self.low >= limit, self.high < limit)

    def at_most(self, limit: float) -> Outcome:
        return self._outcome(self.high <= limit, self.low > limit)

    def _outcome(self, holds: bool, fails: bool) -> Outcome:
        return certain(holds) if self.runs >= FEWEST and (holds or fails) else "cannot tell"

    def __format__(self, form: str) -> str:
        value, low, high = ("never" if abs(part) == inf else format(part, form or "g") for part in self[:3])
        return f"{value} [{low}, {high}]" if self.runs >= FEWEST and low != high else value


def median_of(values: Iterable[float]) -> Median:
    listed = [float(value) for value in values]
    return Median(*median_time(listed), len(listed))


def differences(first: Sequence[float], second: Sequence[float]) -> list[float]:
    """Seed by seed. Two runs that never ended are a tie."""
    return [0.0 if a == b else a - b for a, b in zip(first, second, strict=True)]


def share(flags: Iterable[bool]) -> str:
    """A count of runs, with the interval of their share."""
    listed = list(flags)
    estimate = wilson(sum(listed), len(listed))
    return f"{sum(listed)} of {len(listed)} [{estimate.low:.0%}, {estimate.high:.0%}]"


def certain(holds: object) -> Outcome:
    """For a claim about every run, which one run can refute."""
    return "held" if holds else "did not hold"


def all_of(outcomes: Iterable[Outcome]) -> Outcome:
    found = set(outcomes)
    return "did not hold" if "did not hold" in found else "cannot tell" if "cannot tell" in found else "held"
