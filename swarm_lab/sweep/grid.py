"""The scenarios of a sweep: one for each combination of the varied values."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

from swarm_lab.cli.batch_options import MAX_RUNS
from swarm_lab.running.inline import strategies_of
from world_server.checks.loading import checks_of
from world_server.errors import InputError
from world_server.scenario.load import parse_value
from world_server.scenario.overrides import without_unit
from world_server.scenario.schema import Scenario

Point = dict[str, Any]  # a value for each varied key


def written(value: Any) -> str:
    return (
        value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=str)
    )


def label(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={written(value)}" for key, value in point.items())


def is_number(value: Any) -> bool:
    return type(value) in (int, float)


def parse_axes(texts: Iterable[str], flag: str = "--vary") -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    for text in texts:
        key, equals, rest = map(str.strip, text.partition("="))
        parts = _split(rest)
        if not (key and equals and all(parts)):
            raise InputError(f"{flag} {text}: expected KEY=A,B,... with no empty value")
        if key == "seed":
            raise InputError(f"{flag} seed: give the seeds with --seeds")
        if key in axes:
            raise InputError(f"{flag} {key}: given twice; list all its values at once")
        if re.search(r"\d,000\b", rest):
            raise InputError(f"{flag} {text}: commas separate the values; write 1000, not 1,000")
        axes[key] = values = [without_unit(key, parse_value(part)) for part in parts]
        for i, value in enumerate(values):
            if value in values[:i]:
                raise InputError(f"{flag} {key}: the value {parts[i]} is listed twice")
    return axes


def _split(text: str) -> list[str]:
    """At the commas outside brackets and quotes."""
    parts, depth, quote = [""], 0, ""
    for letter in text:
        if quote:
            quote = "" if letter == quote else quote
        elif letter in "\"'" and (depth or not parts[-1].strip()):
            quote = letter
        elif letter == "," and not depth:
            parts.append("")
            continue
        else:
            depth += (letter in "[{") - (letter in "]}")
        parts[-1] += letter
    return [part.strip() for part in parts]


class Grid:
    """`load` makes a scenario from settings: the fixed `settings`, and those of a point."""

    def __init__(
        self,
        load: Callable[[Mapping[str, Any]], Scenario],
        settings: Mapping[str, Any],
        axes: Mapping[str, Sequence[Any]],
        seeds: Sequence[int],
    ) -> None:
        if (runs := prod(map(len, axes.values())) * len(seeds)) > MAX_RUNS:
            raise InputError(f"the sweep has {runs} runs, and the limit is {MAX_RUNS}")
        self.axes, self.seeds = axes, seeds
        self.points: list[Point] = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
        self._load, self._settings = load, settings
        self._scenarios: dict[str, Scenario] = {}

    def scenario(self, point: Point) -> Scenario:
        """The point's scenario, on the first seed. Whatever would stop it from starting is refused here."""
        name = written(point)
        if name not in self._scenarios:
            try:
                scenario = self._load({**self._settings, **point, "seed": self.seeds[0]})
                strategies_of(scenario)
                checks_of(scenario)
            except InputError as error:
                raise InputError(f"with {label(point)}: {error}" if point else str(error)) from None
            self._scenarios[name] = scenario
        return self._scenarios[name]

    def strategy(self, point: Point) -> str:
        """As the user wrote it."""
        return {**self._settings, **point}.get("strategy") or self.scenario(point).strategy
