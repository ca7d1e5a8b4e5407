"""Makes the runs of a sweep that its journal lacks, and bisects for a breaking point."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, log10
from typing import Any, NamedTuple

from swarm_lab.batch import Batch, Job
from swarm_lab.batch.progress import progress
from swarm_lab.sweep.grid import Grid, Point, is_number, label, parse_axes, written
from swarm_lab.sweep.journal import Journal, Row, row_of
from world_server.errors import InputError


class Study:
    """`points` holds every point asked for so far."""

    def __init__(self, grid: Grid, journal: Journal, batch: Batch) -> None:
        self.grid, self._journal, self._batch = grid, journal, batch
        self.points: list[Point] = []

    def measure(self, points: Sequence[Point], title: str = "sweep") -> None:
        self.points += points
        # Seed by seed, so that an interrupted sweep already covers every point.
        due = [(point, seed) for seed in self.grid.seeds for point in points if not self._journal.get(point, seed)]
        jobs = (Job(self.grid.scenario(point).model_copy(update={"seed": seed})) for point, seed in due)
        with progress(title, len(due)) as advance:
            for index, outcome in self._batch.as_completed(jobs):
                self._journal.add(*due[index], row_of(outcome))
                advance()

    def rows(self, point: Point) -> dict[int, Row]:
        """The point's finished runs, by seed."""
        return {seed: row for seed in self.grid.seeds if (row := self._journal.get(point, seed))}


@dataclass
class Bracket:
    """For one point of the grid: the harshest value seen to meet the target, and the mildest seen to miss it."""

    point: Point
    held: float | None = None
    broke: float | None = None


class Bisection(NamedTuple):
    """Looks for where the share of runs that are `criterion` falls under `target`, from `mild` towards `harsh`."""

    key: str
    mild: float
    harsh: float
    criterion: str
    target: float
    steps: int

    def ends(self, grid: Grid) -> list[Point]:
        return [point | {self.key: value} for point in grid.points for value in (self.mild, self.harsh)]

    def run(self, study: Study) -> list[Bracket]:
        brackets = [Bracket(point) for point in study.grid.points]
        study.measure(self.ends(study.grid), "both ends")
        for bracket in brackets:
            if self._narrow(study, bracket, self.mild):
                self._narrow(study, bracket, self.harsh)
        for step in range(1, self.steps + 1):
            trials = [(b, value) for b in brackets if (value := self._middle(study.grid, b)) is not None]
            study.measure([b.point | {self.key: value} for b, value in trials], f"step {step} of {self.steps}")
            for bracket, value in trials:
                self._narrow(study, bracket, value)
        study.points.sort(key=lambda point: (study.grid.points.index(self._without(point)), point[self.key]))
        return brackets

    def describe(self, study: Study, bracket: Bracket) -> str:
        def score(value: float) -> str:
            return f"{self._successes(study, bracket, value)} of {len(study.grid.seeds)}"

        verb = "cleans" if self.criterion == "cleaned" else "passes"
        who = label(bracket.point) or study.grid.strategy({self.key: self.mild})
        if bracket.held is None:
            return f"{who} {verb} in only {score(self.mild)} runs even at {self.key} = {written(self.mild)}."
        way = "up" if self.mild < self.harsh else "down"
        held = f"{who} {verb} in {score(bracket.held)} runs {way} to {self.key} = {written(bracket.held)}"
        if bracket.broke is None:
            return f"{held}, the end of the range: no breaking point was found."
        return f"{held}, and in {score(bracket.broke)} at {written(bracket.broke)}."

    def _without(self, point: Point) -> Point:
        return {key: value for key, value in point.items() if key != self.key}

    def _successes(self, study: Study, bracket: Bracket, value: float) -> int:
        return sum(row[self.criterion] for row in study.rows(bracket.point | {self.key: value}).values())

    def _narrow(self, study: Study, bracket: Bracket, value: float) -> bool:
        held = self._successes(study, bracket, value) >= self.target * len(study.grid.seeds) - 1e-9
        setattr(bracket, "held" if held else "broke", value)
        return held

    def _middle(self, grid: Grid, bracket: Bracket) -> float | None:
        if bracket.held is None or bracket.broke is None:
            return None
        low, high = sorted((bracket.held, bracket.broke))
        middle = round((low + high) / 2.0, 2 - floor(log10(high - low)))
        if type(low) is type(high) is int and self._whole(grid, bracket.point, low):
            middle = int(middle)
        return middle if low < middle < high else None

    def _whole(self, grid: Grid, point: Point, low: int) -> bool:
        """Whether the key takes whole numbers only, as `robots.count` does."""
        try:
            grid.scenario(point | {self.key: low + 0.5})
        except InputError:
            return True
        return False


def parse_range(text: str, axes: dict[str, Any]) -> tuple[str, float, float]:
    ((key, values),) = parse_axes([text], "--bisect").items()
    if len(values) != 2 or not all(map(is_number, values)):
        raise InputError(f"--bisect {text}: expected KEY=MILD,HARSH with two numbers, such as loss.rate=0,1")
    if key in axes:
        raise InputError(f"--bisect {key}: it is also in --vary")
    return key, values[0], values[1]
