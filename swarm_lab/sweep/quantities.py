"""What a sweep estimates at each point. The tables, the plots and the bisection all go by this one list."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from swarm_lab.sweep.estimates import Estimate, median_time, wilson
from swarm_lab.sweep.rows import Row, undecided
from world_server.checks.built_in import BUILT_IN


class Counts(NamedTuple):
    held: int
    failed: int
    undecided: int


@dataclass(frozen=True)
class Share:
    """Of the runs that were decided: those that "cleaned" or "passed", or those in which a check held."""

    name: str
    of_check: bool = False

    @property
    def column(self) -> str:
        return f"check.{self.name}" if self.of_check else self.name

    @property
    def title(self) -> str:
        return f"{self.name} held" if self.of_check else self.name

    def outcome(self, row: Row) -> str | None:
        """None if the run has nothing to say about it."""
        if self.of_check:
            return row["checks"].get(self.name)
        if not row[self.name]:
            return None if row[self.name] is None else "failed"
        return "undecided" if self.name == "passed" and undecided(row) else "held"

    def counts(self, rows: Iterable[Row]) -> Counts:
        outcomes = list(map(self.outcome, rows))
        return Counts(*map(outcomes.count, Counts._fields))

    def estimate(self, rows: Iterable[Row]) -> Estimate | None:
        held, failed, _ = self.counts(rows)
        return wilson(held, held + failed) if held + failed else None


@dataclass(frozen=True)
class Median:
    """Of the time to clean, of a check's time to hold again, or of a measure's last value."""

    name: str
    kind: Literal["time_to_clean", "recovery", "measure"]

    @property
    def column(self) -> str:
        return f"recovery.{self.name}" if self.kind == "recovery" else self.name

    @property
    def title(self) -> str:
        return {"time_to_clean": "time to clean", "recovery": f"{self.name} recovery"}.get(self.kind, self.name)

    @property
    def is_time(self) -> bool:
        return self.kind != "measure"

    def values(self, rows: Iterable[Row]) -> list[float | None]:
        """None is a time that was never reached. A run with no such value is left out."""
        if self.kind == "time_to_clean":
            return [row["time_to_clean"] for row in rows if row["cleaned"] is not None]
        if self.kind == "recovery":
            return [row["recoveries"][self.name] for row in rows if self.name in row["recoveries"]]
        return [value for row in rows if (value := row["measures"].get(self.name)) is not None]

    def estimate(self, rows: Iterable[Row]) -> Estimate | None:
        return median_time(values) if (values := self.values(rows)) else None


Quantity = Share | Median
CLEANED, PASSED = Share("cleaned"), Share("passed")


def quantities(rows: Sequence[Row]) -> list[Quantity]:
    """All that some run has a value for."""
    found: list[Quantity] = [PASSED]
    if any(row["cleaned"] is not None for row in rows):
        found = [CLEANED, PASSED, Median("time_to_clean", "time_to_clean")]
    recovering = names_in(rows, "recoveries")
    for name in names_in(rows, "checks"):
        found += [Share(name, of_check=True), *[Median(name, "recovery")] * (name in recovering)]
    return found + [Median(name, "measure") for name in names_in(rows, "measures")]


def worth_showing(rows: Sequence[Row]) -> list[Quantity]:
    """Without `not_clean`, which repeats "cleaned", and the other built-in checks if they never failed."""

    def idle(one: Quantity) -> bool:
        built_in = isinstance(one, Share) and one.of_check and one.name in BUILT_IN
        return built_in and (one.name == "not_clean" or not Share(one.name, of_check=True).counts(rows).failed)

    return [one for one in quantities(rows) if not idle(one)]


def names_in(rows: Iterable[Row], table: str) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row[table]))
