"""What happens in a run, in plain words."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from time import monotonic

from numba.core import event as numba_events

from swarm.protocol import printable
from world_server.checks.built_in import BUILT_IN
from world_server.checks.verdicts import VerdictRecord
from world_server.records.events import Event, Joined, Left
from world_server.records.summary import Summary
from world_server.world import World

Say = Callable[[str], None]

_LEFT = {
    "disconnected": "its connection closed",
    "silent": "it stopped answering",
    "quit": "its process was told to stop",
    "refused": "it broke the protocol",
    "absent": "no process came for it",
}
_MOST = {"controller_error": 5, "contact": 10}  # lines of a kind; for the other kinds, 200


class EventPrinter:
    """A listener for `Run.on_event`. It tires of each kind of event; the log has them all."""

    def __init__(self, say: Say) -> None:
        self._say = say
        self._told: Counter[str] = Counter()

    def __call__(self, event: Event) -> None:
        kind, words = event["event"], describe(event)
        if words is None:
            return
        self._told[kind] += 1
        most = _MOST.get(kind, 200)
        if self._told[kind] <= most:
            more = " (any more of these go only to world.log)" if self._told[kind] == most else ""
            self._say(printable(f"tick {event['tick']}: {words}{more}"))


class Progress:
    """A listener for `Run.on_tick`, for where no bar can be drawn: a line at the first tick, then now and then."""

    def __init__(self, say: Say, seconds: float = 5.0) -> None:
        self._say, self._seconds, self._next = say, seconds, 0.0

    def __call__(self, world: World) -> None:
        if monotonic() >= self._next:
            self._next = monotonic() + self._seconds
            oil = f": {world.metrics.oil_left:.1%} of the oil is left" if world.scenario.spills else ""
            self._say(f"tick {world.tick} of {world.scenario.max_ticks}{oil}")


def verdict(summary: Summary) -> str:
    """One line. A run that tested nothing, or could not decide, says so."""
    spills, ticks = summary["spills"], summary["ticks"]
    own = [check for check in summary.get("checks", ()) if check["name"] not in BUILT_IN]
    findings = []
    for outcome in ("failed", "broken", "undecided", "held"):
        if names := [check["name"] for check in own if check["outcome"] == outcome]:
            findings.append(f"{', '.join(names) if len(names) <= 3 else count(len(names), 'check')} {outcome}")
    if not spills:
        if not own:
            findings.append(f"there was no oil to clean and no check of yours in {count(ticks, 'tick')}")
    elif (k_stop := summary["k_stop"]) is not None:
        findings.append(f"clean at tick {k_stop} ({k_stop * summary['tick']:g} simulated seconds)")
    else:
        dirty = sum(spill["k_stop"] is None for spill in spills)
        findings.append(f"{dirty} of {count(len(spills), 'spill')} not clean after {count(ticks, 'tick')}")
    findings.append(count(summary["contacts"], "contact") if summary["contacts"] else "no contact")
    if groundings := summary.get("groundings"):
        findings.append(count(groundings, "grounding"))
    if summary["controller_errors"]:
        findings.append(count(len(summary["controller_errors"]), "controller error"))
    return printable(f"{verdict_word(summary)}: {', '.join(findings)}.")


def verdict_word(summary: Summary) -> str:
    if summary["interrupted"] or not summary["passed"]:
        return "Interrupted" if summary["interrupted"] else "Failed"
    return "Undecided" if any(check["outcome"] == "undecided" for check in summary.get("checks", ())) else "Passed"


def describe_check(check: VerdictRecord, tick: float) -> str:
    """What became of one check, to follow its name. `tick` is the length of one."""
    words = [check["outcome"] if check["tick"] is None else f"{check['outcome']} at {_when(check['tick'], tick)}"]
    if check["message"]:
        words[0] += f": {check['message']}"
    if (disturbance := check["last_disturbance"]) and check["kind"] in ("always", "eventually"):
        words.append(f"last disturbed at {_when(disturbance['tick'], tick)} by {disturbance['cause']}")
    if check["outcome"] == "undecided" and check["within"] and check["recoveries"][-1]["seconds"] is None:
        words.append(f"it needs {check['within']:g} s of calm, so raise max_ticks")
    if times := [one["seconds"] for one in check["recoveries"]]:
        shown = times if len(times) <= 5 else [None if None in times else max(time or 0.0 for time in times)]
        listed = ", ".join("never" if time is None else f"{time:g} s" for time in shown)
        words.append(f"{'recovery' if shown is times else 'slowest recovery'}: {listed}")
    return "; ".join(words)


def _when(ticks: int, tick: float) -> str:
    return f"tick {ticks} ({ticks * tick:g} s)"


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def describe(event: Event) -> str | None:
    match event["event"]:
        case "fault_began" if not event["robots"]:
            return f"fault {event['number']} hits nobody, so it does nothing: {event['fault']}"
        case "fault_began":
            return f"fault {event['number']} begins on {name_robots(event['robots'])}: {event['fault']}"
        case "fault_ended":
            return f"fault {event['number']} ends: {event['fault']}"
        case "left":
            return f"{_who(event)} is gone: {_LEFT.get(event['reason'], event['reason'])}"
        case "joined":
            return f"{_who(event)} takes its hull, and boots with no memory"
        case "controller_error":
            last = (event["traceback"].strip().splitlines() or ["no traceback"])[-1]
            return f"robot {event['robot']} stops, as its controller raised {last[:200]}"
        case "contact":
            return f"{name_robots(event['robots'])} touch"
        case "grounding":
            return f"{name_robots(event['robots'])} runs aground"
        case "check_failed":
            return f"check {event['check']} fails: {event['message'][:200]}"
        case "refused":
            return f"refused ({event['reason']}): {event['text']}"
    return None


def _who(event: Left | Joined) -> str:
    return f"robot {event['robot']}" + (f" ({event['name']})" if event.get("name") else "")


def name_robots(robots: Sequence[int]) -> str:
    if not 0 < len(robots) <= 10:
        return f"{len(robots)} robots"
    *rest, last = robots
    return f"robots {', '.join(map(str, rest))} and {last}" if rest else f"robot {last}"


class _CompilationNotice(numba_events.Listener):
    told = False  # in this process

    def __init__(self, say: Say) -> None:
        self._say = say

    def on_start(self, event: object) -> None:
        if not _CompilationNotice.told:
            _CompilationNotice.told = True
            self._say("The first run compiles the world's kernels, which takes about 10 s. Later runs reuse them.")

    def on_end(self, event: object) -> None:
        pass


def compilation_told(say: Say) -> AbstractContextManager[object]:
    """Explain the wait if a kernel turns out not to be in the cache."""
    return numba_events.install_listener("numba:compile", _CompilationNotice(say))
