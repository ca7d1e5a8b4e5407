"""Names the first thing that went wrong in a run, and says it in plain words."""

import re
from typing import NamedTuple

from world_server.records.summary import Summary

_FRAME = re.compile(r'^  File "(?:.*[/\\])?(.*)", line (\d+), in (.*)\n(?:    .*\n?)*', re.MULTILINE)
_AT_THE_END = ("at_end", "result")


class Failure(NamedTuple):
    """Two runs fail the same way if `kind` and `cause` agree: the check, and its assertion or the exception.

    `tick` is None for a verdict on the whole run. `safety` says that no calm after the faults could have mended it.
    """

    kind: str
    cause: str
    words: str
    tick: int | None = None
    robots: tuple[int, ...] = ()
    safety: bool = False

    @property
    def way(self) -> tuple[str, str]:
        return self.kind, self.cause


def first_failure(summary: Summary, contacts: tuple[int, ...] = ()) -> Failure | None:
    """An undecided check is none, and neither is a verdict on the whole of a run that was stopped early."""
    failed = [
        verdict
        for verdict in summary["checks"]
        if verdict["outcome"] == "failed" and not (summary["interrupted"] and verdict["kind"] in _AT_THE_END)
    ]
    if not failed:
        return None
    verdict = min(failed, key=lambda verdict: (verdict["kind"] in _AT_THE_END, verdict["tick"]))
    name, message, tick = verdict["name"], verdict["message"].rstrip("."), verdict["tick"] or 0
    when = f"{tick * summary['tick']:g} s (tick {tick})"
    if name == "not_clean":
        return Failure(name, "", f"The oil was not cleaned in time: at {when}, {message}.")
    if name == "contact":
        return Failure(name, "", f"At {when}, {message}.", tick, contacts, safety=True)
    if name == "controller_error":
        error = summary["controller_errors"][0]
        cause, words = _exception(error["traceback"])
        when = f"{error['tick'] * summary['tick']:g} s (tick {error['tick']})"
        words = f"At {when}, the controller of robot {error['robot']} raised {words}"
        return Failure(name, cause, words, tick, (error["robot"],), safety=True)
    if verdict["kind"] in _AT_THE_END:
        return Failure(name, verdict["place"], f"Your check {name} failed: {message}.")
    if verdict["kind"] == "eventually" and verdict["last_disturbance"]:
        when += f", {(tick - verdict['last_disturbance']['tick']) * summary['tick']:g} s after the last disturbance"
    words = f"At {when}, {name} failed: {message}."
    return Failure(name, verdict["place"], words, tick, safety=verdict["kind"] == "always")


def crash(error: str) -> Failure:
    cause, words = _exception(error)
    return Failure("run_crashed", cause, f"The run itself crashed: {words}")


def _exception(traceback: str) -> tuple[str, str]:
    """Its type and place, which tell one bug from another; and those with its message."""
    frames = list(_FRAME.finditer(traceback))
    if not frames:
        last = (traceback.strip().splitlines() or ["an error"])[-1]
        return re.sub(r"\d+", "N", last), f"{last}."
    file, line, function = frames[-1].groups()
    message = traceback[frames[-1].end() :].strip()
    place = f"in {function}, {file} line {line}"
    return f"{message.partition(':')[0]} {place}", f"{message[:300]} ({place})."
