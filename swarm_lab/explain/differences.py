"""What reached one robot differently: straight from a fault, or through another robot that the fault had changed."""

from collections.abc import Iterator
from typing import NamedTuple

from swarm_lab.explain.trace import BROADCAST, Snapshot, Trace
from world_server.faults.kinds import Fault
from world_server.lifecycle import Life
from world_server.links.radio import Copy

# These differences come from another robot: it "said" something else, is in another "range", or is "sensed" elsewhere.
INDIRECT = ("said", "range", "sensed", "failed")
RADIO = ("lost", "collided", "damaged", "doubled", "delayed", "said", "range")
OUTAGES = ("off", "frozen", "away", "failed")
_HOLDS = {Life.OFF: ("crash", "late_start"), Life.FROZEN: ("freeze",), Life.AWAY: (), Life.FAILED: ()}
_HARDWARE = {
    "blind": "misread",
    "noise": "misread",
    "stuck_thruster": "thrust",
    "biased_thruster": "thrust",
    "jammed_skimmer": "skimmer",
    "clock": "clock",
}


class Difference(NamedTuple):
    """`tick` is when the robot could first notice. For a message, `copy` is the run's and `twins` the twin's."""

    tick: int
    robot: int
    kind: str
    fault: int | None = None
    copy: Copy | None = None
    twins: Copy | None = None

    @property
    def message(self) -> Copy | None:
        return self.copy or self.twins

    @property
    def sender(self) -> int | None:
        return self.message.sender if self.message else None


def on_body(run: Trace, robot: int) -> Iterator[Difference]:
    """What faults and the real world did to a robot's power, process, clock, sensors and commands, at each tick."""
    for tick, now in enumerate(run.ticks[:-1]):
        if tick and robot in now.welcomes:
            yield Difference(tick, robot, "boot", _booted_by(run, robot, tick))
        elif not tick and (number := _first(now, robot, ("rogue",))) is not None:
            yield Difference(tick, robot, "boot", number)
        if (life := now.life[robot]) in _HOLDS:
            yield Difference(tick, robot, life.value, _first(now, robot, _HOLDS[life]))
        for episode in now.faults:
            if episode.fault.kind in _HARDWARE and episode.victims[robot]:
                yield Difference(tick, robot, _HARDWARE[episode.fault.kind], episode.number)
        if robot not in now.inputs:
            continue
        if not any(reading is now.readings[robot] for reading in now.inputs[robot][2]):
            yield Difference(tick, robot, "stale", _on_link(now, robot, "sensor"))
        if robot not in now.replies or now.replies[robot].tick != tick:
            yield Difference(tick, robot, "late")
        elif now.acting[robot] != tick and (number := _on_link(now, robot, "command")) is not None:
            yield Difference(tick, robot, "unheeded", number)


def fate_of(copy: Copy, twins: Copy | None = None) -> Difference | None:
    """What a fault or the shared channel did to one copy of a broadcast."""
    due = (twins and twins.arrives) or copy.tick + 1
    kind = {"dropped": "lost", "collided": "collided", "corrupted": "damaged", "duplicated": "doubled"}.get(copy.fate)
    if kind is None and (copy.arrives is None or copy.arrives > due):
        kind = "delayed"
    tick = copy.arrives if kind in ("damaged", "doubled") and copy.arrives else due
    return Difference(tick, copy.receiver, kind, copy.fault, copy, twins) if kind else None


def in_inputs(run: Trace, twin: Trace, robot: int) -> list[Difference]:
    """Every difference in what the robot had to go on, in order of time."""
    found = [one for one in on_body(run, robot) if one.kind not in ("thrust", "skimmer", "unheeded")]
    faulty = {one.tick for one in found if one.kind in ("misread", "stale")}
    changed = set()
    for tick, (ours, theirs) in enumerate(zip(run.ticks, twin.ticks, strict=False)):
        if robot in ours.inputs and robot in theirs.inputs:
            readings = [[tuple(reading[1:]) for reading in one.inputs[robot][2]] for one in (ours, theirs)]
            changed |= {tick} if readings[0] != readings[1] else set()
    found = [one for one in found if one.kind != "misread" or one.tick in changed]
    found += [Difference(tick, robot, "sensed") for tick in changed - faulty]
    end = min(run.last, twin.last)
    found += [one for one in _on_radio(run, twin, robot) if one.tick < end and robot in run.ticks[one.tick].inputs]
    return sorted(found, key=lambda one: one.tick)


def _on_radio(run: Trace, twin: Trace, robot: int) -> Iterator[Difference]:
    end = min(run.last, twin.last)
    expected = {(copy.tick, copy.sender): copy for copy in twin.received[robot] if copy.arrives}
    for copy in run.received[robot]:
        if copy.tick >= end:
            break
        twins = None if copy.fate == "duplicated" else expected.pop((copy.tick, copy.sender), None)
        fate = fate_of(copy, twins)
        if fate and (twins or copy.arrives):
            yield fate
            if fate.kind == "delayed" and copy.arrives:
                yield fate._replace(tick=copy.arrives)
        if copy.arrives and not (fate and fate.kind == "doubled"):
            ours, theirs = (one.value(copy.sender, copy.tick, BROADCAST) for one in (run, twin))
            if ours != theirs or not twins:
                yield Difference(copy.arrives, robot, "said" if ours != theirs else "range", None, copy, twins)
    for (tick, sender), twins in expected.items():
        if tick < end:
            silent = run.value(sender, tick, BROADCAST) is None
            yield Difference(twins.arrives or 0, robot, "said" if silent else "range", None, None, twins)


def _first(now: Snapshot, robot: int, kinds: tuple[str, ...]) -> int | None:
    return next((one.number for one in now.faults if one.fault.kind in kinds and one.victims[robot]), None)


def _booted_by(run: Trace, robot: int, tick: int) -> int | None:
    before, now = run.ticks[tick - 1 : tick + 1]
    changed = [one for one in (*now.faults, *before.faults) if (one in now.faults) != (one in before.faults)]
    kinds = ("restart", "rogue", "crash", "late_start", "freeze")
    return next(
        (one.number for kind in kinds for one in changed if one.fault.kind == kind and one.victims[robot]), None
    )


def _on_link(now: Snapshot, robot: int, link: str) -> int | None:
    def on(fault: Fault) -> bool:
        return getattr(fault, "link", None) in (link, "all") and fault.kind != "duplicate"

    return next((one.number for one in now.faults if on(one.fault) and one.victims[robot]), None)
