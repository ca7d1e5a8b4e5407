"""`--bisect`: halves a range of one key, to find where the runs stop meeting a target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import floor, log10
from typing import Any, NamedTuple

from swarm_lab.sweep.grid import Grid, Point, is_number, label, parse_axes, written
from swarm_lab.sweep.quantities import Counts, Share
from swarm_lab.sweep.study import Study
from world_server.checks.loading import checks_of
from world_server.errors import InputError, did_you_mean
from world_server.scenario.schema import Scenario

_VERBS = {"cleaned": "cleans", "passed": "passes"}


@dataclass
class Bracket:
    """For one point of the grid: the harshest value seen to meet the target, and the mildest seen to miss it.

    At `undecided` the answer hung on undecided runs, so the search stopped there.
    """

    point: Point
    held: float | None = None
    broke: float | None = None
    undecided: float | None = None


class Bisection(NamedTuple):
    """Looks for where the share of runs that meet `criterion` falls under `target`, from `mild` towards `harsh`."""

    key: str
    mild: float
    harsh: float
    criterion: str
    target: float
    steps: int

    def run(self, study: Study) -> list[Bracket]:
        brackets = [Bracket(point) for point in study.grid.points]
        study.measure(ends(study.grid, self.key, self.mild, self.harsh), "both ends")
        for bracket in brackets:
            self._narrow(study, bracket, self.mild)
            if bracket.held is not None:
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
            return f"{self._counts(study, bracket, value).held} of {len(study.grid.seeds)}"

        who = label(bracket.point) or study.grid.strategy({self.key: self.mild})
        who += f" {_VERBS.get(self.criterion, f'meets {self.criterion}')}"
        way, sentences = "up" if self.mild < self.harsh else "down", []
        if bracket.held is not None:
            held = f"{who} in {score(bracket.held)} runs {way} to {self.key} = {written(bracket.held)}"
            if bracket.broke is not None:
                held += f", and in {score(bracket.broke)} at {written(bracket.broke)}"
            elif bracket.undecided is None:
                held += ", the end of the range: no breaking point was found"
            sentences.append(f"{held}.")
        elif bracket.broke is not None:
            sentences.append(f"{who} in only {score(self.mild)} runs even at {self.key} = {written(self.mild)}.")
        if (value := bracket.undecided) is not None:
            sentences.append(
                f"The search stopped at {label(bracket.point | {self.key: value})}, where "
                f"{self._counts(study, bracket, value).undecided} of {len(study.grid.seeds)} runs were undecided; "
                "`swarm run` with those settings says why."
            )
        return " ".join(sentences)

    def _without(self, point: Point) -> Point:
        return {key: value for key, value in point.items() if key != self.key}

    def _counts(self, study: Study, bracket: Bracket, value: float) -> Counts:
        share = Share(self.criterion, of_check=self.criterion not in _VERBS)
        return share.counts(study.rows(bracket.point | {self.key: value}))

    def _narrow(self, study: Study, bracket: Bracket, value: float) -> None:
        counts, needed = self._counts(study, bracket, value), self.target * len(study.grid.seeds) - 1e-9
        if counts.held >= needed:
            bracket.held = value
        elif counts.held + counts.undecided < needed:
            bracket.broke = value
        else:
            bracket.undecided = value

    def _middle(self, grid: Grid, bracket: Bracket) -> float | None:
        if bracket.held is None or bracket.broke is None or bracket.undecided is not None:
            return None
        low, high = sorted((bracket.held, bracket.broke))
        middle = round((low + high) / 2.0, 2 - floor(log10(high - low)))
        if low % 1 == high % 1 == 0 and self._whole(grid, bracket.point, low):
            middle = floor(middle)
        return middle if low < middle < high else None

    def _whole(self, grid: Grid, point: Point, low: float) -> bool:
        """Whether the key takes whole numbers only, as `robots.count` and a parameter of type `int` do."""
        try:
            grid.scenario(point | {self.key: low + 0.5})
        except InputError:
            return True
        return False


def ends(grid: Grid, key: str, mild: float, harsh: float) -> list[Point]:
    return [point | {key: value} for point in grid.points for value in (mild, harsh)]


def parse_range(text: str, axes: Mapping[str, Any]) -> tuple[str, float, float]:
    ((key, values),) = parse_axes([text], "--bisect").items()
    if len(values) != 2 or not all(map(is_number, values)):
        raise InputError(f"--bisect {text}: expected KEY=MILD,HARSH with two numbers, such as loss.rate=0,1")
    if key in axes:
        raise InputError(f"--bisect {key}: it is also in --vary")
    return key, values[0], values[1]


def choose_criterion(typed: str | None, scenarios: Sequence[Scenario]) -> str:
    """One that every run can miss. By default "cleaned", unless there is no oil or the user chose the checks."""
    oil = all(scenario.spills for scenario in scenarios)
    if typed is None:
        return "cleaned" if oil and not any(one.checks or one.ignore for one in scenarios) else "passed"
    typed = typed.lower() if typed.lower() in _VERBS else typed
    if typed == "cleaned" and not oil:
        raise InputError("--criterion cleaned: there is no oil to clean; choose passed, or the name of a check")
    for scenario in scenarios:
        known = [*_VERBS, *(name for name, check in checks_of(scenario).items() if check.kind != "measure")]
        if typed not in known:
            raise InputError(f"--criterion: no check is called {typed!r:.100}; {did_you_mean(typed, known)}")
    return typed
