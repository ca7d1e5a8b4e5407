"""How a run and its twin came out: a story's headline and its last lines."""

import re
from collections.abc import Iterator
from typing import Any

from swarm.protocol import Light
from swarm_lab.explain.payloads import short
from swarm_lab.explain.sentences import Line
from swarm_lab.explain.trace import Trace
from swarm_lab.explain.twins import Case
from world_server.lifecycle import Life
from world_server.records.event_text import count, describe_check, name_robots, verdict_word

MOST_CHECKS = 3  # that get a line each


def headline(case: Case) -> str:
    ours = case.run.failure
    summary: Any = (case.recorded and case.recorded.summary) or case.run.summary
    word = f"Failed: {ours['name']}" if ours else verdict_word(summary)
    if ours and not summary["interrupted"] and (others := [one for one in summary["failures"] if one != ours["name"]]):
        word += f" (and {short(', '.join(others))})"
    if case.obstacle:
        return f"{word}. There is no twin to compare with: {short(case.obstacle, 300).rstrip('.')}."
    if not case.twin:
        return f"{word}. No fault had begun{', so the algorithm fails by itself' if ours else ''}."
    theirs = case.twin.failure
    if not ours:
        outcome = f"fails {theirs['name']}" if theirs else "fails no check either"
    elif ours["name"] not in case.twin.run.checks:
        outcome = "cannot be judged, as the check's code is missing"
    elif not theirs:
        outcome = "passes that check"
    elif case.comparable:
        outcome = f"fails too, but only at tick {theirs['tick']}"
    else:
        outcome = f"fails too, at tick {theirs['tick']}: the algorithm needs no fault to fail"
    return f"{word}. The twin, the same run with no {case.removed.replace(' and ', ' or ')}, {outcome}."


def failure(run: Trace) -> Iterator[Line]:
    verdict = run.failure
    assert verdict
    text = f"{verdict['name']} fails: {short(verdict['message'], 200)}"
    if verdict["kind"] == "eventually" and verdict["last_disturbance"]:
        since = next((k + 1 for k in range(run.end, -1, -1) if verdict["name"] not in run.ticks[k].failing), 0)
        held = "" if since >= run.end else f", and has not held since tick {since}" if since else ", and never held"
        text += f" (it had {verdict['within']:g} s from tick {verdict['last_disturbance']['tick']}{held})"
    elif verdict["name"] == "controller_error" and (errors := run.summary["controller_errors"]):
        frames = re.findall(r'^  File "(?:.*[/\\])?(.+)", line (\d+)', errors[0]["traceback"], re.MULTILINE)
        # The last line of the controller's own file, not of the robot's code before it or a library after it.
        own = [frame for frame in frames if frame[0] not in ("core.py", "controller.py", "base.py")] or frames
        text += "".join(f" ({file} line {line})" for file, line in [one for one in own if one[0] == own[0][0]][-1:])
    yield Line(verdict["tick"], text)


def oil_left(case: Case) -> Iterator[Line]:
    """When the dirtiest spill stopped shrinking, and what the robots were doing at the end."""
    run, spills = case.run, case.run.summary["spills"]
    spill = min(range(len(spills)), key=lambda i: (spills[i]["k_stop"] is not None, spills[i]["completeness"]))
    oil = [one.oil[spill] for one in run.ticks]
    last = next((tick for tick in range(run.last, 0, -1) if oil[tick - 1] - oil[-1] > 0.001 * oil[0]), None)
    twins = case.twin and case.twin.summary["spills"][spill]["k_stop"]
    other = f" (twin: clean at tick {twins})" if twins else ""
    if last is None:
        yield Line(run.end, f"spill {spill} has not shrunk at all{other}")
    elif last >= 0.95 * run.end:
        yield Line(run.end, f"spill {spill} is still shrinking when max_ticks ends the run{other}")
    else:
        yield Line(last, f"spill {spill} stops shrinking, with {oil[-1] / oil[0]:.1%} of it afloat{other}")
    if ashore := spills[spill].get("beached_volume"):
        yield Line(run.end, f"{ashore / oil[0]:.1%} of spill {spill} has washed ashore")
    now, groups = run.ticks[-1], dict[str, list[int]]()
    for robot, (light, life) in enumerate(zip(now.lights, now.life, strict=True)):
        groups.setdefault(Light(light).name.lower() if life is Life.RUNNING else life.value, []).append(robot)
    yield Line(run.end, "at the end: " + "; ".join(f"{name_robots(who)} {state}" for state, who in groups.items()))


def outcome(case: Case) -> Iterator[Line]:
    """Of a run in which no check failed."""
    run, twin, summary = case.run, case.twin, case.run.summary
    if twin:
        yield Line(None, _reach(run, twin))
    radio: Any = summary["messages"]["radio"]
    fates = [f"{radio[fate]:,} {fate}" for fate in ("dropped", "collided", "corrupted", "duplicated") if radio[fate]]
    yield Line(None, f"radio: {count(radio['sent'], 'message')}, {', '.join(fates) or 'none lost'}")
    if summary["k_stop"]:
        other = f" (twin: at tick {twin.summary['k_stop']})" if twin and twin.summary["k_stop"] else ""
        yield Line(summary["k_stop"], f"every spill is clean{other}")
    checks = [one for one in summary["checks"] if one["kind"] != "at_end"]
    plain = [one["name"] for one in checks if one["outcome"] == "held" and one["kind"] != "eventually"]
    rest = sorted((one for one in checks if one["name"] not in plain), key=lambda one: one["outcome"] == "held")
    for one in rest[:MOST_CHECKS]:
        yield Line(None, short(f"{one['name']} {describe_check(one, run.scenario.tick)}", 240))
    if plain:
        yield Line(None, short(f"held throughout: {', '.join(plain)}", 200))


def _reach(run: Trace, twin: Trace) -> str:
    """How far the faults' effects went."""
    end = min(run.last, twin.last)
    apart = [tick for tick in range(end + 1) if run.ticks[tick].beliefs != twin.ticks[tick].beliefs]
    text = "no belief ever differs from the twin's"
    if apart:
        again = f"agree again from tick {apart[-1] + 1}" if apart[-1] < end else "still differ at the end"
        text = f"beliefs differ from the twin's from tick {apart[0]}, and {again}"
    moved = int((run.ticks[end].poses != twin.ticks[end].poses).any(axis=1).sum())
    return f"{text}; {count(moved, 'robot')} moved differently" if moved else text
