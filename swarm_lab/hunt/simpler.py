"""The changes that may make a failing scenario simpler. Each function proposes some, the boldest first."""

from collections.abc import Iterator, Sequence
from itertools import permutations, product
from math import ceil
from typing import Any

from swarm_lab.hunt.budget import Schedule, choices, knobs, seconds, victims_of, window
from swarm_lab.hunt.judge import Failure
from swarm_lab.hunt.trial import Report
from world_server.errors import InputError
from world_server.faults.kinds import Cut, Fault
from world_server.scenario.load import parse_fault, to_values
from world_server.scenario.schema import Scenario

FINEST = 8  # windows and values end within an eighth of the least that fails
_MILDEST = 0.01  # the severity under which a value is not cut further
_MOST_TRIES = 8  # of single messages, single links or single robots to remove
_DROPS = ("loss", "burst", "partition", "jam", "bandwidth", "corrupt", "cut")

Changes = Iterator[dict[str, Any]]


def edited(fault: Fault, change: dict[str, Any]) -> Fault | None:
    """None if no such fault exists, as with a late start that does not begin at 0."""
    values = change if "kind" in change else fault.model_dump(mode="json") | change
    try:
        return parse_fault({name: value for name, value in values.items() if value is not None})
    except InputError:
        return None


def cut_at_failure(scenario: Scenario, failure: Failure) -> Iterator[Schedule]:
    """What comes after the failure cannot have caused it."""
    if failure.tick is not None:
        end = seconds(failure.tick + 1, scenario)
        yield tuple(
            (edited(fault, {"end": end}) or fault) if fault.end is not None and fault.end > end else fault
            for fault in scenario.faults
            if fault.start < end
        )


def fewer_faults(schedule: Schedule) -> Iterator[Schedule]:
    yield from ((fault,) for fault in reversed(schedule))
    yield from (schedule[:i] + schedule[i + 1 :] for i in range(len(schedule)))
    if len(schedule) == 1:
        yield ()


def merged_faults(schedule: Schedule, most_robots: int) -> Iterator[Schedule]:
    """One fault may do the work of two, with the other's time or robots as well as its own, or in their place."""
    for kept, gone in permutations(schedule, 2):
        both: dict[str, Any] = {
            "start": min(kept.start, gone.start),
            "end": kept.end and max(kept.end, gone.end or gone.start),
        }
        changes: list[dict[str, Any]] = [
            both,
            {"start": gone.start, "end": kept.end and gone.start + kept.end - kept.start},
        ]
        for others in filter(None, (victims_of(gone), getattr(gone, "to", None))):
            robots = sorted({*victims_of(kept), *others})
            if victims_of(kept) and len(robots) <= most_robots:
                changes += [{"robots": robots}, both | {"robots": robots}]
        for change in changes:
            change |= {name: round(change[name], 9) for name in ("start", "end") if change.get(name)}
            if (merged := edited(kept, change)) and merged != kept:
                yield tuple(merged if fault is kept else fault for fault in schedule if fault is not gone)


def one_silence(scenario: Scenario) -> Iterator[Schedule]:
    """A delay and a reboot, say, may together do no more than keep some robots from being heard."""
    if len(scenario.faults) < 2:
        return
    firsts, stops = zip(*(window(fault, scenario) for fault in scenario.faults), strict=True)
    struck = {victims_of(fault): fault for fault in scenario.faults if victims_of(fault)}
    for (robots, fault), first in product(struck.items(), sorted({*firsts, min(firsts) + 1})):
        times = {"start": seconds(first, scenario), "end": seconds(max(stops), scenario), "stream": fault.stream}
        if silence := edited(fault, {"kind": "partition", "link": "radio", "robots": robots, **times}):
            yield (silence,)


def earlier(scenario: Scenario) -> Iterator[Schedule]:
    """All the faults together, so that the run can end sooner."""
    shift = min((window(fault, scenario)[0] for fault in scenario.faults), default=0) // 2
    if shift >= 5:
        moved = []
        for fault in scenario.faults:
            first, stop = (seconds(tick - shift, scenario) for tick in window(fault, scenario))
            moved.append(edited(fault, {"start": first, "end": fault.end and stop}) or fault)
        yield tuple(moved)


def fewer_robots(fault: Fault, scenario: Scenario, failure: Failure, parts: int) -> Changes:
    # One of the scenario's own faults may have a share of the team, or everyone.
    if fault.robots is None and (share := fault.fraction or 1.0) * scenario.robots.count > 1.0:
        yield from ({"robots": [robot], "fraction": None} for robot in failure.robots)
        yield {"fraction": round(share * (1.0 - 1.0 / min(parts, FINEST)), 6)}
    for key in ("robots", "to"):
        if isinstance(robots := getattr(fault, key, None), tuple):
            size = ceil(len(robots) / parts) or 1
            involved = [robot for robot in failure.robots if robot in robots]
            rests = [robots[:i] + robots[i + size :] for i in range(0, len(robots), size)]
            for kept in (*([robot] for robot in involved), involved, *rests):
                if 0 < len(kept) < len(robots):
                    yield {key: sorted(kept)}


def narrower(fault: Fault, scenario: Scenario, failure: Failure, parts: int) -> Changes:
    for name, options in choices(fault.kind).items():
        if getattr(fault, name) == "all":
            yield from ({name: option} for option in options if option != "all")
        elif name == "one_way":
            yield {name: True}
    if isinstance(fault, Cut) and not fault.one_way and fault.to and victims_of(fault):
        yield {"robots": fault.to, "to": fault.robots, "one_way": True}


def shorter(fault: Fault, scenario: Scenario, failure: Failure, parts: int) -> Changes:
    first, stop = window(fault, scenario)
    if fault.end is None:
        stop = scenario.max_ticks if failure.tick is None else failure.tick + 1
    if fault.kind == "restart" or stop - first <= 1:
        return
    step = max(1, (stop - first) // min(parts, FINEST))
    for end in (first + 1, stop - step):
        yield {"end": seconds(end, scenario)}
        if (jump := getattr(fault, "jump", 0.0)) < 0.0:
            yield {"end": seconds(end, scenario), "jump": max(jump, -seconds(end - first, scenario))}
    if fault.end is not None:  # one with no end that began later would only take away the calm
        yield {"start": seconds(first + step, scenario)}


def milder(fault: Fault, scenario: Scenario, failure: Failure, parts: int) -> Changes:
    for name, knob in knobs(scenario).get(fault.kind, {}).items():
        severity = knob.severity(getattr(fault, name))
        if severity > 0.0 or (knob.mirrored and severity):
            yield {name: knob.mild}
            less = severity * (1.0 - 1.0 / min(parts, FINEST))
            if abs(less) >= _MILDEST and abs(knob.severity(knob.value(less))) < abs(severity):
                yield {name: knob.value(less)}


def single_messages(number: int, scenario: Scenario, report: Report) -> Changes:
    """In place of a fault that drops or damages messages: a cut of just one of them, or of one of their links."""
    fault, links = scenario.faults[number], dict[tuple[int, int], list[int]]()
    lost = [(tick, sender, receiver) for blamed, tick, sender, receiver in report.lost if blamed == number]
    if fault.kind not in _DROPS or (isinstance(fault, Cut) and len(lost) <= 1):
        return
    for tick, sender, receiver in lost:
        links.setdefault((sender, receiver), []).append(tick)
    cuts = [((sender, receiver), [tick]) for tick, sender, receiver in lost] if len(lost) <= _MOST_TRIES else []
    if len(links) > 1 or not isinstance(fault, Cut):
        cuts += list(links.items())[:_MOST_TRIES]
    for (sender, receiver), ticks in cuts:
        times = {"start": seconds(ticks[0], scenario), "end": seconds(ticks[-1] + 1, scenario)}
        yield {"kind": "cut", "robots": [sender], "to": [receiver], "one_way": True, "stream": fault.stream, **times}


def smaller_teams(scenario: Scenario) -> Iterator[Scenario]:
    """Without some robots that no fault names. Those after them move down to fill the gap in the ids."""
    named = {robot for fault in scenario.faults for robot in (*victims_of(fault), *(getattr(fault, "to", None) or ()))}
    spare = [robot for robot in reversed(range(scenario.robots.count)) if robot not in named]
    half = len(spare) // 2
    groups = [spare[:half], spare[half:], spare[: half // 2]] if half > 1 else []
    for gone in (*groups, *([robot] for robot in dict.fromkeys(spare[: _MOST_TRIES - 1] + spare[-1:]))):
        if 0 < len(gone) < scenario.robots.count:
            yield _without(scenario, gone)


def _without(scenario: Scenario, gone: Sequence[int]) -> Scenario:
    kept = [robot for robot in range(scenario.robots.count) if robot not in gone]
    new_id = {robot: i for i, robot in enumerate(kept)}
    values = to_values(scenario)
    values["robots"]["count"] = len(kept)
    if scenario.robots.poses:
        values["robots"]["poses"] = [scenario.robots.poses[robot] for robot in kept]
    for table in (*values["faults"], *values["teams"]):
        for key in ("robots", "to"):
            if isinstance(table.get(key), list):
                table[key] = [new_id[robot] for robot in table[key] if robot in new_id]
    values["teams"] = [team for team in values["teams"] if team["robots"]]
    return Scenario.model_validate(values).allowing(scenario.allowed)
