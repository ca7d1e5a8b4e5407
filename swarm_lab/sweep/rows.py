"""What a sweep keeps of each run. Nothing in it depends on the wall clock."""

from typing import Any

from swarm_lab.batch import Outcome
from world_server.checks.verdicts import VerdictRecord
from world_server.records.drawing import share_of_oil
from world_server.records.result import Result
from world_server.scenario.schema import Scenario

FIELDS = (
    "passed", "cleaned", "k_stop", "time_to_clean", "ticks", "contacts", "controller_errors", "completeness",
    "distance", "failures", "error", "digest",
)  # fmt: skip
OIL_FIELDS = ("cleaned", "k_stop", "time_to_clean", "completeness")  # None in a run with no oil
CRASHED = "run_crashed"

# FIELDS; `trace_digest`; and by name, the outcomes of `checks`, the seconds of `recoveries` and the `measures`.
Row = dict[str, Any]


def row_of(outcome: Outcome, scenario: Scenario) -> Row:
    if outcome.error is None:
        row = _finished(outcome.summary)
    else:
        row = dict.fromkeys(FIELDS) | {"passed": False, "cleaned": False, "failures": CRASHED, "error": outcome.error}
    return restored(row if scenario.spills else row | dict.fromkeys(OIL_FIELDS))


def restored(stored: dict[str, Any]) -> Row:
    """Release 0.1 kept only FIELDS. Raises KeyError if one of those is missing."""
    by_name = {key: dict(stored.get(key, {})) for key in ("checks", "recoveries", "measures")}
    return {name: stored[name] for name in FIELDS} | {"trace_digest": stored.get("trace_digest"), **by_name}


def undecided(row: Row) -> list[str]:
    return [name for name, outcome in row["checks"].items() if outcome == "undecided"]


def _finished(summary: dict[str, Any]) -> Row:
    result, verdicts = Result._of(summary), summary["checks"]
    return {name: getattr(result, name, None) for name in (*FIELDS, "trace_digest", "measures")} | {
        "controller_errors": len(result.controller_errors),
        "completeness": round(share_of_oil(summary["spills"], "removed"), 6) if result.spills else None,
        "distance": round(summary["distance"], 6),
        "failures": " ".join(result.failures),
        "error": result.controller_errors[0].traceback.strip() if result.controller_errors else None,
        "checks": {verdict["name"]: verdict["outcome"] for verdict in verdicts},
        "recoveries": {verdict["name"]: _recovery(verdict) for verdict in verdicts if verdict["recoveries"]},
    }


def _recovery(verdict: VerdictRecord) -> float | None:
    """After the last disturbance, which is the one that no other cuts short."""
    return None if verdict["outcome"] == "undecided" else verdict["recoveries"][-1]["seconds"]
