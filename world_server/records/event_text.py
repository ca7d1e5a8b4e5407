"""What happens in a run, in plain words."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from time import monotonic

from numba.core import event as numba_events

from swarm.protocol import printable
from world_server.run import Summary
from world_server.world import Event, World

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
            self._say(f"tick {world.tick} of {world.scenario.max_ticks}: {oil_left(world):.1%} of the oil is left")


def oil_left(world: World) -> float:
    initial = float(world.spills.initial.sum())
    return float(world.spills.area.sum()) / initial if initial else 0.0


def verdict(summary: Summary) -> str:
    spills, ticks = summary["spills"], summary["ticks"]
    if not spills:
        oil = f"there was no oil to clean in {count(ticks, 'tick')}"
    elif summary["cleaned"]:
        oil = f"clean at tick {summary['k_stop']} ({summary['k_stop'] * summary['tick']:g} simulated seconds)"
    else:
        dirty = sum(spill["k_stop"] is None for spill in spills)
        oil = f"{dirty} of {count(len(spills), 'spill')} not clean after {count(ticks, 'tick')}"
    findings = [oil, count(summary["contacts"], "contact") if summary["contacts"] else "no contact"]
    if summary["controller_errors"]:
        findings.append(count(len(summary["controller_errors"]), "controller error"))
    word = "Interrupted" if summary["interrupted"] else "Passed" if summary["passed"] else "Failed"
    return f"{word}: {', '.join(findings)}."


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def describe(event: Event) -> str | None:
    who = f"robot {event.get('robot')}" + (f" ({event['name']})" if event.get("name") else "")
    match event["event"]:
        case "fault_began":
            return f"fault {event['number']} begins on {name_robots(event['robots'])}: {event['fault']}"
        case "fault_ended":
            return f"fault {event['number']} ends: {event['fault']}"
        case "left":
            return f"{who} is gone: {_LEFT.get(event['reason'], event['reason'])}"
        case "joined":
            return f"{who} takes its hull, and boots with no memory"
        case "controller_error":
            last = (event["traceback"].strip().splitlines() or ["no traceback"])[-1]
            return f"{who} stops, as its controller raised {last[:200]}"
        case "contact":
            return f"{name_robots(event['robots'])} touch"
        case "refused":
            return f"refused ({event['reason']}): {event['text']}"
    return None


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
            self._say("The first run compiles the world's kernels, which takes about 20 s. Later runs reuse them.")

    def on_end(self, event: object) -> None:
        pass


def compilation_told(say: Say) -> AbstractContextManager[object]:
    """Explain the wait if a kernel turns out not to be in the cache."""
    return numba_events.install_listener("numba:compile", _CompilationNotice(say))
