"""Names the first thing that went wrong in a run, and says it in plain words."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from swarm_lab.batch import Job, Outcome
from world_server.scenario.schema import Scenario

BUILT_IN_CHECKS = ("not_clean", "contact", "controller_error")
_FRAME = re.compile(r'^  File "(?:.*[/\\])?(.*)", line (\d+), in (.*)\n(?:    .*\n?)*', re.MULTILINE)


class Failure(NamedTuple):
    """Two runs fail the same way if `kind` and `cause` agree. `tick` is None for a verdict on the whole run."""

    kind: str
    cause: str
    words: str
    tick: int | None = None
    robots: tuple[int, ...] = ()

    @property
    def way(self) -> tuple[str, str]:
        return self.kind, self.cause


class Judge(NamedTuple):
    checks: tuple[str, ...] = ()
    ignored: Sequence[str] = ()

    def job(self, scenario: Scenario) -> Job:
        stop_at = tuple(event for event in ("contact", "controller_error") if event not in self.ignored)
        return Job(scenario, stop_at, self.checks)

    def failure(self, outcome: Outcome) -> Failure | None:
        if outcome.error is not None:
            cause, words = _exception(outcome.error)
            return Failure("run_crashed", cause, f"The run itself crashed: {words}")
        summary, event = outcome.summary, outcome.stopped_by
        if event:
            tick = event["tick"]
            when = f"At {tick * summary['tick']:g} s (tick {tick})"
            if event["event"] == "contact":
                first, second = robots = tuple(event["robots"])
                return Failure("contact", "", f"{when}, robots {first} and {second} collided.", tick, robots)
            cause, words = _exception(event["traceback"])
            words = f"{when}, the controller of robot {event['robot']} raised {words}"
            return Failure("controller_error", cause, words, tick, (event["robot"],))
        if not summary["cleaned"] and "not_clean" not in self.ignored:
            left = ", ".join(
                f"{100.0 - spill['completeness']:.1f}% of spill {i}"
                for i, spill in enumerate(summary["spills"])
                if spill["k_stop"] is None
            )
            limit = f"{summary['ticks'] * summary['tick']:g} s ({summary['ticks']} ticks)"
            return Failure("not_clean", "", f"The oil was not cleaned in time: after {limit}, {left} remained.")
        for check, complaint in outcome.broken.items():
            return Failure(check, "", f"Your check {check} failed: {complaint}")
        return None


def _exception(traceback: str) -> tuple[str, str]:
    """Its type and place, which tell one bug from another; and those with its message."""
    frames = list(_FRAME.finditer(traceback))
    if not frames:
        return (last := traceback.strip().splitlines()[-1]), f"{last}."
    file, line, function = frames[-1].groups()
    message = traceback[frames[-1].end() :].strip()
    place = f"in {function}, {file} line {line}"
    return f"{message.partition(':')[0]} {place}", f"{message[:300]} ({place})."
