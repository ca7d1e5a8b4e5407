"""The first thing that each fault changed."""

from collections.abc import Iterator

from swarm_lab.explain.differences import OUTAGES, Difference, fate_of, on_body
from swarm_lab.explain.symptoms import differs
from swarm_lab.explain.trace import POSE
from swarm_lab.explain.twins import Case

MOST_VICTIMS = 3  # of one reboot or crash


def first_effects(case: Case) -> dict[int | str, list[Difference]]:
    """By the fault's number, or by kind for what the real world did. A reboot or a crash has several."""
    effects: dict[int | str, list[Difference]] = {}
    for one in sorted([*_on_bodies(case), *_on_radio(case)], key=lambda one: one.tick):
        key = one.kind if one.fault is None else one.fault
        known = effects.get(key, [])
        if one.tick <= case.run.end and (not known or (one.kind in ("boot", "off") and len(known) < MOST_VICTIMS)):
            effects[key] = [*known, one]
    for known in effects.values():
        known += _first_missed(case, known[0]) if known[0].kind in OUTAGES else []
    return effects


def _first_missed(case: Case, outage: Difference) -> list[Difference]:
    """The first message that a robot sends in the twin while it is down in the run."""
    run, robot = case.run, outage.robot
    for copy in case.twin.journal if case.twin else ():
        if copy.sender == robot and copy.tick >= outage.tick:
            if not copy.arrives or copy.arrives > run.end or robot in run.ticks[copy.tick].inputs:
                break
            if copy.receiver in run.ticks[copy.arrives].inputs:
                return [Difference(copy.arrives, copy.receiver, "said", None, None, copy)]
    return []


def _on_radio(case: Case) -> Iterator[Difference]:
    seen: set[int | None] = {None}
    for copy in case.run.journal:
        if copy.fault not in seen and (fate := fate_of(copy)):
            seen.add(copy.fault)
            yield fate


def _on_bodies(case: Case) -> Iterator[Difference]:
    run = case.run
    episodes = [one for one in run.run.world.schedule.episodes if getattr(one.fault, "link", None) != "radio"]
    hit = {robot for episode in episodes for robot in episode.robots}
    hit |= {event["robot"] for event in run.events if event["event"] == "left"}
    for robot in range(run.scenario.robots.count) if case.recorded and case.recorded.realtime else sorted(hit):
        seen = set()
        for one in on_body(run, robot):
            if (one.kind, one.fault) not in seen and one.kind != "failed" and _shows(case, one):
                seen.add((one.kind, one.fault))
                yield one


def _shows(case: Case, one: Difference) -> bool:
    """Whether a fault of the hardware made any difference at this tick."""
    twin, run = case.twin, case.run
    if twin is None or one.tick >= twin.last or one.kind not in ("misread", "thrust", "skimmer"):
        return True
    if one.kind != "misread":
        return differs(run, twin, one.robot, one.tick, POSE)
    ours, theirs = (trace.ticks[one.tick].readings for trace in (run, twin))
    sensor = getattr(run.run.world.schedule.episodes[one.fault or 0].fault, "sensor", "all")
    part = {"camera": slice(1, 4), "sonar": slice(4, None)}.get(sensor, slice(1, None))
    return bool(ours and theirs) and tuple(ours[one.robot][part]) != tuple(theirs[one.robot][part])
