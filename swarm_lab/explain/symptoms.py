"""Which robots, and which of their beliefs or motions, a failed check is about."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from swarm_lab.explain.trace import BROADCAST, ERROR, POSE, Aspect, Trace
from swarm_lab.explain.twins import Case
from world_server.beliefs import FrozenDict
from world_server.checks.state import State

MOST_TRIALS = 40  # of the check, each with one value taken from the twin


class Symptom(NamedTuple):
    """`tick` is that of the last step before the failure."""

    robot: int
    tick: int
    aspect: Aspect


def symptoms(case: Case) -> list[Symptom]:
    """The most telling first."""
    run, failure = case.run, case.run.failure
    if not (failure and failure["tick"]):
        return []
    tick, named = failure["tick"] - 1, named_robots(failure["message"], run.scenario.robots.count)
    if failure["name"] in ("contact", "grounding", "controller_error"):
        aspect = ERROR if failure["name"] == "controller_error" else POSE
        return [Symptom(robot, tick, aspect) for robot in named[: 2 if failure["name"] == "contact" else 1]]
    twin = case.twin if case.comparable else None
    if failure["name"] == "not_clean":
        return [Symptom(_idlest(run, twin), tick, POSE)] if twin else []
    return _of_own_check(run, twin, tick, named)


def named_robots(message: str, count: int) -> list[int]:
    lists = re.findall(r"\b(?:robot|node|hull|id)s?[ :=#]*[\[({]?((?:\d+(?:, and |, | and |,)?)+)", message, re.I)
    robots = [int(number) for text in lists for number in re.findall(r"\d{1,9}", text)]
    return [robot for robot in dict.fromkeys(robots) if robot < count]


def differs(run: Trace, twin: Trace, robot: int, tick: int, aspect: Aspect) -> bool:
    return bool(run.value(robot, tick, aspect) != twin.value(robot, min(tick, twin.last - 1), aspect))


def _idlest(run: Trace, twin: Trace) -> int:
    """The robot that skimmed for the fewest ticks, against what it did in the twin."""
    ours, theirs = (np.sum([one.skimming for one in trace.ticks[: twin.last + 1]], axis=0) for trace in (run, twin))
    return int(np.argmax(theirs - ours))


def _of_own_check(run: Trace, twin: Trace | None, tick: int, named: list[int]) -> list[Symptom]:
    """Watch what the check reads. Then give it the twin's value of each of those in turn, and see if it relents."""
    judge, read, moves = _watched(run)
    everyone, after = range(run.scenario.robots.count), run.ticks[tick + 1]
    if not (read or moves):
        read = [(robot, Aspect("belief", name)) for robot in everyone for name in after.beliefs[robot]]
    suspects = list(dict.fromkeys([*reversed(read), *((robot, POSE) for robot in everyone if moves or not read)]))
    suspects.sort(key=lambda suspect: suspect[0] not in named)
    if twin is None:
        return [Symptom(robot, tick, aspect) for robot, aspect in suspects]
    original, scores = judge({}), dict[tuple[int, Aspect], float]()
    for robot, aspect in suspects:
        score = 2.0 * (robot in named)
        if differs(run, twin, robot, tick, aspect):
            score += 2.5
            if original and len(scores) < MOST_TRIALS:
                verdict = judge(_from_twin(run, twin, robot, tick, aspect))
                score += 3.0 if verdict is None else 1.0 * (verdict != original)
            # Of equals, the one that began to differ last has the longest chain to show.
            score += (
                next((k for k in range(tick, -1, -1) if not differs(run, twin, robot, k, aspect)), 0) / (tick + 1) / 9
            )
        scores[robot, aspect] = score
    ranked = sorted(scores, key=lambda suspect: -scores[suspect])
    if not read and not any(differs(run, twin, robot, tick, aspect) for robot, aspect in ranked):
        ranked = [(robot, BROADCAST) for robot in named or everyone]
    return [Symptom(robot, tick, aspect) for robot, aspect in ranked]


def _from_twin(run: Trace, twin: Trace, robot: int, tick: int, aspect: Aspect) -> dict[str, Any]:
    state, theirs = run.state, twin.ticks[min(tick + 1, twin.last)]
    assert state
    if aspect is POSE:
        poses, lights = state.poses.copy(), state.lights.copy()
        poses[robot], lights[robot] = theirs.poses[robot], theirs.lights[robot]
        return {"poses": poses, "lights": lights}
    table = {name: value for name, value in state.beliefs[robot].items() if name != aspect.name}
    table |= {name: value for name, value in theirs.beliefs[robot].items() if name == aspect.name}
    return {"beliefs": FrozenDict({**state.beliefs, robot: FrozenDict(table)})}


def _watched(run: Trace) -> tuple[Callable[[dict[str, Any]], str | None], list[tuple[int, Aspect]], bool]:
    """A function that judges the failing state with some parts replaced; the beliefs read; and whether a pose was."""
    state, check = run.state, run.run.checks.get(run.failure["name"] if run.failure else "")
    if state is None or check is None or check.kind == "result":
        return lambda parts: None, [], False
    read: list[tuple[int, Aspect]] = []
    touched: set[str] = set()

    class WatchedState(State):
        def __getattribute__(self, name: str) -> Any:
            touched.add(name)
            return super().__getattribute__(name)

    class WatchedBeliefs(FrozenDict):
        robot: int

        def __getitem__(self, name: str) -> Any:
            read.append((self.robot, Aspect("belief", name)))
            return super().__getitem__(name)

        def get(self, name: str, default: Any = None) -> Any:
            read.append((self.robot, Aspect("belief", name)))
            return super().get(name, default)

    def judge(parts: dict[str, Any]) -> str | None:
        trial = object.__new__(WatchedState)
        vars(trial).update(vars(state), **parts)
        try:
            answer = check.function(trial)
            return None if answer is None or answer else "false"
        except (Exception, SystemExit) as error:
            return repr(error)

    tables = {robot: WatchedBeliefs(table) for robot, table in state.beliefs.items()}
    for robot, table in tables.items():
        table.robot = robot
    judge({"beliefs": FrozenDict(tables)})
    moves = bool(touched & {"poses", "lights", "areas", "outlines", "sees_oil"} or ("graph" in touched and not read))
    return judge, list(read), moves
