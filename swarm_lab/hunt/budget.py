"""The faults that a hunt may draw. Their values follow the scenario's hardware, so one budget suits any scale."""

from collections.abc import Iterator, Mapping
from itertools import count
from math import ceil, log
from random import Random
from typing import Any, Literal, NamedTuple, Self, get_args, get_origin

from world_server import random_streams
from world_server.checks.definitions import Check
from world_server.errors import InputError, did_you_mean
from world_server.faults.kinds import KINDS, Clock, Fault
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
        "clock": {"jump": Knob(0.0, 100.0 * hardware.tick, mirrored=True), "drift": Knob(0.0, 0.5, mirrored=True)},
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


def parse_kinds(text: str | None, team: int) -> tuple[str, ...]:
    kinds = [kind.strip().lower() for kind in text.split(",")] if text is not None else list(KINDS)
    for kind in kinds:
        if kind not in KINDS:
            raise InputError(f"--kinds: no fault is called {kind!r}; {did_you_mean(kind, KINDS)}")
    if team < 2 and set(kinds) == {"cut"}:
        raise InputError("--kinds: a cut needs two robots")
    return tuple(kind for kind in KINDS if kind in kinds and (kind != "cut" or team > 1))


class Horizon(NamedTuple):
    """The ticks of the fault-free run; the tick by which every fault is over; and the calm that the checks need."""

    span: int
    latest: int
    calm: int

    @classmethod
    def of(cls, scenario: Scenario, checks: Mapping[str, Check], span: int) -> Self:
        """An `eventually` check gets its time and some to spare. A plain function says no time, and gets half."""
        within, name = max(((check.within or 0.0, name) for name, check in checks.items()), default=(0.0, ""))
        calm = ticks(within, scenario)
        if calm + 2 > scenario.max_ticks:
            raise InputError(
                f"check {name!r} needs {within:g} s of calm after the last fault, and the run lasts only "
                f"{scenario.max_ticks * scenario.tick:g} s; give it room, as with --set max_ticks={3 * calm}"
            )
        calm += min(calm // 2, (scenario.max_ticks - calm) // 8)
        if any(check.kind == "result" for check in checks.values()):
            calm = max(calm, span // 2)
        return cls(span, max(1, span - calm, min(span // 2, scenario.max_ticks - calm)), calm)


class Budget(NamedTuple):
    """All the faults of a schedule together hit at most `share` of the robots, or else just one robot."""

    kinds: tuple[str, ...]
    severity: float
    share: float
    max_faults: int

    def most_robots(self, team: int) -> int:
        return max(1, int(self.share * team + 1e-9))

    def schedules(self, scenario: Scenario, latest: int) -> Iterator[Schedule]:
        """Drawn blindly. Endless, and the same for a seed. Every window lies within the first `latest` ticks."""
        team, deck = scenario.robots.count, list(self.kinds)
        Random(random_streams.key(scenario.seed, "hunt")).shuffle(deck)
        for number in count():
            random = Random(random_streams.key(scenario.seed, "hunt", number))
            exposed = random.sample(range(team), self.most_robots(team))
            # The kinds take turns to come first, so that even a short hunt tries them all.
            kinds = [deck[number % len(deck)], *random.choices(deck, k=random.randrange(self.max_faults))]
            yield tuple(self._fault(kind, scenario, latest, exposed, random) for kind in kinds)

    def _fault(self, kind: str, scenario: Scenario, latest: int, exposed: list[int], random: Random) -> Fault:
        values: dict[str, Any] = {name: random.choice(options) for name, options in choices(kind).items()}
        for name, knob in knobs(scenario).get(kind, {}).items():
            side = random.choice((-1.0, 1.0)) if knob.mirrored else 1.0
            values[name] = knob.value(side * self.severity * random.uniform(0.2, 1.0))
        if kind == "jam":
            values["center"] = [float(f"{random.uniform(-0.4, 0.4) * side:.3g}") for side in scenario.arena.size]
        length = max(1, round(latest * self.severity * random.uniform(0.2, 1.0)))
        first = 0 if kind == "late_start" else random.randint(0, latest - length)
        endless = kind == "crash" and random.random() < 0.5
        victims = sorted(random.sample(exposed, random.randint(1, len(exposed))))
        if kind == "cut":
            others = [robot for robot in range(scenario.robots.count) if robot not in victims] or victims
            values["to"] = sorted(random.sample(others, random.randint(1, len(others))))
        return timed({"kind": kind, **values, "robots": victims}, first, None if endless else length, scenario, random)


def timed(values: dict[str, Any], first: int, length: int | None, scenario: Scenario, random: Random) -> Fault:
    """The fault that has these values, from the tick `first` on for `length` ticks."""
    values = values | {"start": seconds(first, scenario)}
    if length is not None and values["kind"] != "restart":
        values["end"] = seconds(first + length, scenario)
    if values["kind"] == "clock" and length is not None:
        values["jump"] = max(values["jump"], -seconds(length, scenario))  # see `outlasts_its_effect`
    # A stream of its own, which shrinking keeps, so that cutting one fault down never reshuffles another.
    return parse_fault(values | {"stream": random.randrange(1000, 2**20)})


def outlasts_its_effect(fault: Fault) -> bool:
    """A clock that is set back stalls every timer until it has caught up, so that time must count as disturbed."""
    return not isinstance(fault, Clock) or fault.end is None or fault.end - fault.start >= -fault.jump - 1e-6


def window(fault: Fault, scenario: Scenario) -> tuple[int, int]:
    """The first tick that the fault disturbs, and the one after the last. One with no end disturbs only its first."""
    first = ticks(fault.start, scenario)
    return first, first + 1 if fault.end is None else max(ticks(fault.end, scenario), first + 1)


def victims_of(fault: Fault) -> tuple[int, ...]:
    return fault.robots if isinstance(fault.robots, tuple) else ()


def ticks(time: float, scenario: Scenario) -> int:
    return ceil(time / scenario.tick - 1e-9)


def seconds(ticks: int, scenario: Scenario) -> float:
    time = ticks * scenario.tick
    return short if abs((short := round(time, 6)) / scenario.tick - ticks) < 1e-10 else time
