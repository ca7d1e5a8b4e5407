"""Random fault schedules. Their values follow the scenario's hardware, so one budget suits any scale."""

from collections.abc import Iterator
from itertools import count
from math import log
from random import Random
from typing import Any, Literal, NamedTuple, get_args, get_origin

from world_server import random_streams
from world_server.errors import InputError, did_you_mean
from world_server.faults.kinds import KINDS, Fault
from world_server.scenario.load import parse_fault
from world_server.scenario.schema import Scenario

Schedule = tuple[Fault, ...]


class Knob(NamedTuple):
    """A fault's number, from `mild` at severity 0 to `harsh` at 1. A `mirrored` one goes to either side of `mild`."""

    mild: float
    harsh: float
    mirrored: bool = False
    geometric: bool = False

    def value(self, severity: float) -> float:
        mild, harsh = self.mild, self.harsh
        value = mild * (harsh / mild) ** severity if self.geometric else mild + severity * (harsh - mild)
        return float(f"{value:.3g}")

    def severity(self, value: float) -> float:
        if self.geometric:
            return log(value / self.mild) / log(self.harsh / self.mild)
        return (value - self.mild) / (self.harsh - self.mild)


def knobs(scenario: Scenario) -> dict[str, dict[str, Knob]]:
    hardware = scenario.hardware()
    crossing = max(hardware.diameter / hardware.max_speed, hardware.tick)  # seconds to move by one hull
    full_payloads = hardware.max_payload / hardware.tick
    return {
        "loss": {"rate": Knob(0.0, 1.0)},
        "burst": {"rate": Knob(0.0, 0.66), "length": Knob(2.0, 20.0)},
        "delay": {"seconds": Knob(0.0, crossing / 1.5), "jitter": Knob(0.0, crossing / 3.0)},
        "duplicate": {"rate": Knob(0.0, 1.0)},
        "corrupt": {"rate": Knob(0.0, 1.0)},
        "bandwidth": {
            "bytes_per_second": Knob(full_payloads, full_payloads / 100.0, geometric=True),
            "queue": Knob(0.0, crossing),
        },
        "jam": {"radius": Knob(0.0, min(scenario.arena.size))},
        "noise": {"sigma": Knob(0.0, hardware.diameter / 3.0)},
        "stuck_thruster": {"speed": Knob(0.0, 1.0, mirrored=True)},
        "biased_thruster": {"gain": Knob(1.0, 0.0, mirrored=True)},
    }


def choices(kind: str) -> dict[str, tuple[Any, ...]]:
    """The fault's own keys that take one of a few values."""
    fields = {name: field.annotation for name, field in KINDS[kind].model_fields.items() if name != "kind"}
    return {
        name: (False, True) if annotation is bool else get_args(annotation)
        for name, annotation in fields.items()
        if annotation is bool or get_origin(annotation) is Literal
    }


def parse_kinds(text: str | None) -> tuple[str, ...]:
    kinds = [kind.strip().lower() for kind in text.split(",")] if text is not None else list(KINDS)
    for kind in kinds:
        if kind not in KINDS:
            raise InputError(f"--kinds: no fault is called {kind!r}; {did_you_mean(kind, KINDS)}")
    return tuple(kind for kind in KINDS if kind in kinds)


class Budget(NamedTuple):
    """All the faults of a schedule together hit at most `share` of the robots, or else just one robot."""

    kinds: tuple[str, ...]
    severity: float
    share: float
    max_faults: int

    def schedules(self, scenario: Scenario, ticks: int) -> Iterator[Schedule]:
        """Endless, and the same for a seed. Every window lies within the first `ticks`."""
        team, deck = scenario.robots.count, list(self.kinds)
        Random(random_streams.key(scenario.seed, "hunt")).shuffle(deck)
        for number in count():
            random = Random(random_streams.key(scenario.seed, "hunt", number))
            exposed = random.sample(range(team), max(1, int(self.share * team + 1e-9)))
            # The kinds take turns to come first, so that even a short hunt tries them all.
            kinds = [deck[number % len(deck)], *random.choices(deck, k=random.randrange(self.max_faults))]
            yield tuple(self._fault(kind, scenario, max(ticks, 1), exposed, random) for kind in kinds)

    def _fault(self, kind: str, scenario: Scenario, ticks: int, exposed: list[int], random: Random) -> Fault:
        values: dict[str, Any] = {name: random.choice(options) for name, options in choices(kind).items()}
        for name, knob in knobs(scenario).get(kind, {}).items():
            side = random.choice((-1.0, 1.0)) if knob.mirrored else 1.0
            values[name] = knob.value(side * self.severity * random.uniform(0.2, 1.0))
        if kind == "jam":
            values["center"] = [float(f"{random.uniform(-0.4, 0.4) * side:.3g}") for side in scenario.arena.size]
        length = max(1, round(ticks * self.severity * random.uniform(0.2, 1.0)))
        first = 0 if kind == "late_start" else random.randint(0, ticks - length)
        values["start"] = seconds(first, scenario)
        if not (kind == "restart" or (kind == "crash" and random.random() < 0.5)):
            values["end"] = seconds(first + length, scenario)
        victims = sorted(random.sample(exposed, random.randint(1, len(exposed))))
        # A stream of its own, which shrinking keeps, so that cutting one fault down never reshuffles another.
        return parse_fault({"kind": kind, **values, "robots": victims, "stream": random.randrange(1000, 2**20)})


def seconds(ticks: int, scenario: Scenario) -> float:
    time = ticks * scenario.tick
    return short if abs((short := round(time, 6)) / scenario.tick - ticks) < 1e-10 else time
