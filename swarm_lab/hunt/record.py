"""hunt.json: what a hunt tried and what it found. It holds no times, so the same hunt gives the same file."""

import json
from collections import Counter
from collections.abc import Sequence
from typing import Any, TypedDict

from swarm_lab.hunt.budget import seconds
from swarm_lab.hunt.judge import Failure
from swarm_lab.hunt.search import Attempt, Hunt
from world_server.scenario.schema import Scenario

FORMAT = 1


class Coverage(TypedDict):
    starts: int  # different seeds
    faults_until: float  # seconds
    states: int | None
    undecided: dict[str, int]  # the runs, by check
    left_out: dict[str, str]  # the reason, by kind of fault


def coverage(hunt: Hunt) -> Coverage:
    tally, reasons = hunt.tally(), hunt.guide.left_out() if hunt.guide else {}
    return {
        "starts": len({attempt.scenario.seed for attempt in hunt.attempts}),
        "faults_until": seconds(hunt.horizon.latest, hunt.scenario),
        "states": len(hunt.guide.states) if hunt.guide else None,
        "undecided": dict(Counter(name for attempt in hunt.attempts for name in attempt.report.undecided)),
        "left_out": {
            kind: reasons.get(kind, "its turn did not come") for kind in hunt.plan.budget.kinds if kind not in tally
        },
    }


def write_record(hunt: Hunt, typed_checks: Sequence[str] = ()) -> None:
    """A plain function among `typed_checks` is called as it was typed, and any other check by its name."""
    plain = {name for name, check in hunt.checks.items() if check.kind == "result"}
    names = {name: spec for spec in reversed(typed_checks) if (name := spec.rpartition(":")[2]) in plain}

    def story(scenario: Scenario, failure: Failure | None) -> dict[str, Any]:
        return {
            "seed": scenario.seed,
            "faults": list(map(str, hunt.copies.relative(scenario).faults)),
            "failure": failure and names.get(failure.kind, failure.kind),
            "what": failure and failure.words,
        }

    def entry(attempt: Attempt) -> dict[str, Any]:
        minimal = None
        if (shrunk := attempt.shrunk) and attempt.file:
            size = {"robots": shrunk.scenario.robots.count, "max_ticks": shrunk.scenario.max_ticks}
            effort = {"file": attempt.file.name, "runs": shrunk.runs, "settled": shrunk.settled}
            minimal = story(shrunk.scenario, shrunk.failure) | size | effort
        return {"run": attempt.number, **story(attempt.scenario, attempt.failure), "minimal": minimal}

    scenario = hunt.copies.relative(hunt.scenario)
    record = {
        "format": FORMAT,
        "scenario": scenario.name,
        "strategy": scenario.strategy,
        "seed": scenario.seed,
        "search": hunt.plan.search,
        "budget": hunt.plan.budget._asdict(),
        "checks": scenario.checks or (),
        "ignored": scenario.ignore or (),
        "deterministic": hunt.deterministic,
        "coverage": coverage(hunt),
        "tally": {kind: {names.get(way, way): n for way, n in ways.items()} for kind, ways in hunt.tally().items()},
        "runs": list(map(entry, hunt.attempts)),
    }
    draft = hunt.folder / ".hunt.json"
    draft.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
    draft.replace(hunt.folder / "hunt.json")
