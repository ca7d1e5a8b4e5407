"""Runs a scenario or a recording with full tracing, and beside it the runs that show what it would have done."""

from contextlib import closing
from copy import copy
from dataclasses import dataclass, field
from typing import Any

from robot_proc.loading import Strategies
from swarm_lab.explain.trace import AFTER, Trace
from swarm_lab.running.inline import Team
from swarm_lab.running.playback import Recorded, play
from swarm_lab.running.replay import replay_recorded, run_of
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
        while not (trace.run.done or trace.enough()):
            team.answer(trace.run.world)
            trace.run.step()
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
        while not (twin.run.done or (twin.enough() and (not failure or _failed_at(twin.run, failure["name"])))):
            team.answer(twin.run.world)
            twin.run.step()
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


def _failed_at(run: Run, check: str) -> bool:
    if run.monitor.holding().get(check, True):
        return False
    return any(one["name"] == check and one["outcome"] == "failed" for one in run.monitor.verdicts(run.world))


def _needless(case: Case) -> set[int | str]:
    """Leave out one fault after another, while the check still fails about as soon. Only a small run can pay."""
    run, recorded, failure = case.run, case.recorded, case.run.failure
    assert failure and failure["tick"] is not None
    limit, name = failure["tick"] * 5 // 4 + AFTER, failure["name"]
    suspects: list[int | str] = [event["number"] for event in run.events if event["event"] == "fault_began"]
    live = any(event["event"] in ("injected", "lifted") for event in run.events)  # which fixes the faults' numbers
    others = len(suspects) + ("departures" in case.removed)
    suspects = [*([LATE] if "late" in case.removed and others else []), *(() if live else suspects)]
    cost = limit * run.scenario.robots.count * (OIL_COST if run.scenario.spills else 1)
    needless: set[int | str] = set()
    for suspect in suspects[: SPARE_STEPS // cost] if others + ("late" in case.removed) > 1 else ():
        faults = tuple(fault for i, fault in enumerate(run.scenario.faults) if i not in {*needless, suspect})
        scenario = run.scenario.model_copy(update={"faults": faults})
        if name in _failures_until(limit, scenario, recorded, LATE in {*needless, suspect}):
            needless.add(suspect)
    return needless


def _failures_until(limit: int, scenario: Scenario, recorded: Recorded | None, on_time: bool) -> list[str]:
    with closing(Team(scenario)) as team:
        if recorded:
            recorded = copy(recorded)
            recorded.scenario, recorded.realtime = scenario, recorded.realtime and not on_time
            run = run_of(recorded)
            any(run.world.tick >= limit for _ in play(recorded, run, team))
        else:
            run = Run(scenario, None, "inline")
            while not run.done and run.world.tick < limit:
                team.answer(run.world)
                run.step()
    verdicts = [one for one in run.summary()["checks"] if run.world.done or one["kind"] != "at_end"]
    return [one["name"] for one in verdicts if one["outcome"] == "failed"]
