"""Runs a scenario or a recording with full tracing, and beside it the runs that show what it would have done."""

from collections.abc import Iterator
from contextlib import closing
from copy import copy
from dataclasses import dataclass, field
from typing import Any

from robot_proc.loading import Strategies
from swarm_lab.explain.trace import AFTER, Trace
from swarm_lab.running.inline import Team
from swarm_lab.running.playback import Recorded, play
from swarm_lab.running.replay import replay_recorded
from world_server.errors import InputError
from world_server.run import Run, refuse_broken_checks
from world_server.scenario.schema import Scenario

SPARE_STEPS = 30_000  # of one robot each, for finding out which faults are needed
OIL_COST = 15  # a step among oil counts as this many
LATE = "late"  # stands for the realtime clock's late commands where the number of a fault would


@dataclass
class Case:
    """A traced run, and what is known of it.

    `twin` lacks `removed`. `comparable` says that its differences from the run can explain the failure.
    """

    run: Trace
    strategies: Strategies | None  # None if the controllers did not run
    recorded: Recorded | None = None
    twin: Trace | None = None
    removed: str = ""
    comparable: bool = False
    needless: set[int | str] = field(default_factory=set)  # the check fails without these faults too
    obstacle: str = ""  # why there is no twin


def investigate(subject: Scenario | Recorded, check: str | None = None) -> Case:
    case = _of_recording(subject, check) if isinstance(subject, Recorded) else _of_scenario(subject, check)
    run, disturbances = case.run, _disturbances(case)
    if case.strategies is None:
        return case
    bare = run.scenario.model_copy(update={"faults": ()})
    if disturbances:
        _add_twin(case, bare, " and ".join(disturbances))
    if run.failure and not (case.comparable or case.obstacle) and run.summary["messages"]["radio"]["collided"]:
        clear = bare.model_copy(update={"radio": bare.radio.model_copy(update={"bitrate": None})})
        _add_twin(case, clear, " and ".join([*disturbances, "collisions"]))
    elif run.failure and case.comparable:
        case.needless = {"collided", *_needless(case)}
    return case


def _of_scenario(scenario: Scenario, check: str | None) -> Case:
    with closing(Team(scenario)) as team:
        trace = Trace(Run(scenario, None, "inline"), check)
        for _ in _steps(trace.run, team):
            if trace.enough():
                break
    trace.finish()
    refuse_broken_checks(trace.summary)
    return Case(trace, team.strategies)


def _of_recording(recorded: Recorded, check: str | None) -> Case:
    cases: list[Case] = []
    verdicts = (recorded.summary or {}).get("checks", ())
    failed = [one for one in verdicts if one["outcome"] == "failed" and check in (None, one["name"])]
    first = min(failed, key=lambda verdict: verdict["tick"], default=None)

    def watch(run: Run, team: Team | None) -> Any:
        trace = Trace(run, first["name"] if first else check, first["tick"] + AFTER if first else None)
        cases[:] = [Case(trace, team.strategies if team else None, recorded)]
        return trace.enough

    result = replay_recorded(recorded, watch)
    if not (result.world_alone or result).same_run:
        raise InputError(
            f"{recorded.folder}: the run does not replay here, and `swarm replay` says why. "
            f"To explain what its scenario does today, give {recorded.folder / 'scenario.toml'}"
        )
    (case,) = cases
    case.run.finish()
    refuse_broken_checks(case.run.summary)
    if first and first["tick"] <= case.run.last and (not case.run.failure or case.run.end != first["tick"]):
        case.run.failure, case.run.state = first, None  # the check's code is gone, or has changed
    if result.world_alone:
        case.obstacle = f"the controllers no longer do as recorded, from tick {result.first_difference}"
    case.obstacle = case.obstacle or result.obstacle
    return case


def _disturbances(case: Case) -> list[str]:
    kinds, ticks = {event["event"] for event in case.run.events}, case.run.ticks[:-1]
    late = any(
        robot not in one.replies or one.replies[robot].tick != tick
        for tick, one in enumerate(ticks if case.recorded and case.recorded.realtime else ())
        for robot in one.inputs
    )
    found = {"faults": "fault_began" in kinds, "departures": "left" in kinds, "late commands": late}
    return [name for name, there in found.items() if there]


def _add_twin(case: Case, scenario: Scenario, removed: str) -> None:
    run, failure = case.run, case.run.failure
    with closing(Team(scenario)) as team:
        twin = Trace(Run(scenario, None, "inline"), failure["name"] if failure else None, run.last)
        for _ in _steps(twin.run, team):
            if failure and twin.enough() and _has_failed(twin.run, failure["name"]):
                break
    twin.finish()
    if not removed.endswith(("late commands", "collisions")) and (tick := _differs_unprompted(run, twin)) is not None:
        case.obstacle = f"the controllers are not deterministic, and two runs differ at tick {tick}, before any fault"
        return
    case.twin, case.removed = twin, removed
    case.comparable = not (failure and twin.failure) or twin.end > run.end


def _differs_unprompted(run: Trace, twin: Trace) -> int | None:
    calm = min((event["tick"] for event in run.events if event["event"] in ("fault_began", "left")), default=0)
    pairs = enumerate(zip(run.ticks[:calm], twin.ticks[:-1], strict=False))
    # The second test is for NaN.
    return next((tick for tick, (a, b) in pairs if a.replies != b.replies and repr(a.replies) != repr(b.replies)), None)


def _has_failed(run: Run, check: str) -> bool:
    if run.monitor.holding().get(check, True):
        return False
    return any(one["name"] == check and one["outcome"] == "failed" for one in run.monitor.verdicts(run.world))


def _needless(case: Case) -> set[int | str]:
    """Leave out one fault after another, while the check still fails about as soon. A long run cannot pay for all."""
    run, twin = case.run, case.twin
    assert twin
    numbers = [event["number"] for event in run.events if event["event"] == "fault_began" and event["tick"] <= run.end]
    if len(numbers) + ("departures" in case.removed) + ("late" in case.removed) < 2:
        return set()
    live = any(event["event"] in ("injected", "lifted") for event in run.events)  # which fixes the faults' numbers
    suspects: list[int | str] = [*[LATE] * ("late" in case.removed), *(() if live else numbers)]
    limit, saved = run.end * 5 // 4 + AFTER, twin.run.world.tick - run.last  # by stopping at the failure
    cost = run.scenario.robots.count * (OIL_COST if run.scenario.spills else 1)
    ticks, needless, doubtful = max(SPARE_STEPS // cost, saved), set[int | str](), list[int | str]()
    for suspect in suspects:
        if ticks < limit:
            return needless
        failed = _fails_at(case, {*needless, suspect}, limit)
        ticks -= limit if failed is None else failed
        if failed is not None and failed <= run.end:
            needless.add(suspect)
        elif failed is not None:  # it may be this failure's cause, and another fault the cause of a later one
            doubtful.append(suspect)
    for suspect in doubtful:
        if not needless or (ticks >= limit and _fails_at(case, {*needless, suspect}, limit) is not None):
            needless.add(suspect)
        ticks -= limit
    return needless


def _fails_at(case: Case, left_out: set[int | str], limit: int) -> int | None:
    """The tick at which the run's check fails without some of its faults, if it does by `limit`."""
    assert case.run.failure
    name, faults = case.run.failure["name"], enumerate(case.run.scenario.faults)
    scenario = case.run.scenario.model_copy(update={"faults": tuple(one for i, one in faults if i not in left_out)})
    with closing(Team(scenario)) as team:
        run = Run(scenario, None, "inline")
        steps: Iterator[object] = _steps(run, team)
        if case.recorded:
            recorded = copy(case.recorded)
            recorded.realtime = recorded.realtime and LATE not in left_out
            steps = play(recorded, run, team)
        for _ in steps:
            if _has_failed(run, name):
                return run.world.tick
            if run.world.tick >= limit:
                break
    return run.world.tick if run.world.done and name in run.summary()["failures"] else None


def _steps(run: Run, team: Team) -> Iterator[None]:
    while not run.done:
        team.answer(run.world)
        run.step()
        yield
