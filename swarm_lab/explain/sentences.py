"""One sentence for each kind of thing that can happen in a story."""

from dataclasses import dataclass
from math import degrees, dist
from typing import Any

import numpy as np

from swarm.protocol import Answer, Heard, Light, parse_welcome, unpack
from swarm.reading import Reading
from swarm_lab.explain.differences import Difference
from swarm_lab.explain.payloads import Decoder, contrast, short, show
from swarm_lab.explain.trace import ABSENT, BROADCAST, COMMAND, ERROR, Aspect, Trace
from swarm_lab.explain.twins import Case
from world_server.faults.kinds import Blind, Noise
from world_server.links.radio import Copy
from world_server.records.event_text import count, describe, name_robots

MOST_BELIEFS = 3  # in one sentence
_BLIND = {
    "camera": ("camera is", "oil"),
    "sonar": ("sonar is", "hull and no shore"),
    "all": ("camera and sonar are", "oil, hull or shore"),
}


@dataclass(eq=False)
class Line:
    """Lines of a lower `rank` are the last to be left out. The page draws `message` in bold."""

    tick: int | None
    text: str
    robots: tuple[int, ...] = ()
    message: Copy | None = None
    rank: int = 0


class Sentences:
    def __init__(self, case: Case, decode: Decoder) -> None:
        self._run, self._twin, self._decode = case.run, case.twin, decode

    def of_streak(self, streak: list[Difference]) -> Line:
        first = streak[0]
        if message := first.message:
            more = len({id(one.message) for one in streak}) - 1
            return Line(message.tick, self._on_radio(first, more), (message.sender, first.robot), message)
        shown = streak[-1] if first.kind == "sensed" else first
        return Line(shown.tick, f"robot {first.robot}{self._on_body(shown, len(streak))}", (first.robot,))

    def of_step(self, robot: int, tick: int, aspect: Aspect, names: list[str], heard: Heard | None, twin: bool) -> Line:
        """What a robot heard, and what it then believed and commanded; with `twin`, what it did there."""
        parts = []
        if heard:
            parts.append(f"hears {short(self._decode(heard.sender, tick, heard.payload))} from robot {heard.sender}")
        if names:
            parts.append(f"believes {', '.join(self.belief(robot, tick, name, twin) for name in names[:MOST_BELIEFS])}")
        if aspect is COMMAND:
            ours, theirs = (
                one and one.value(robot, tick, COMMAND) for one in (self._run, self._twin if twin else None)
            )
            parts.append(f"commands {_command(ours, theirs)}" + (f" (twin: {_command(theirs, ours)})" if twin else ""))
        elif aspect is ERROR:
            parts.append("its controller raises" if parts else "has its controller raise an exception")
        elif aspect is BROADCAST and not names:
            payload = self._run.value(robot, tick, BROADCAST)
            sends = "falls silent" if payload is None else f"sends {short(self._decode(robot, tick, payload))}"
            parts.append("acts on it" if twin else sends)  # beside a twin, the message has a line of its own
        copy = self.copy_of(robot, tick, heard) if heard else None
        return Line(tick, f"robot {robot} {', and '.join(parts)}", (robot, *([heard.sender] if heard else ())), copy)

    def belief(self, robot: int, tick: int, name: str, twin: bool) -> str:
        aspect = Aspect("belief", name)
        ours = show(self._run.value(robot, tick, aspect))
        if not (twin and self._twin and tick < self._twin.last):
            return f"{short(name, 30)}={short(ours)}"
        ours, theirs = contrast(ours, show(self._twin.value(robot, tick, aspect)), 40)
        return f"{short(name, 30)}={ours}" + (f" (twin: {theirs})" if theirs != ours else "")

    def copy_of(self, robot: int, tick: int, heard: Heard) -> Copy | None:
        wanted = tick, heard.sender, heard.payload
        return next(
            (one for one in self._run.received[robot] if (one.arrives, one.sender, one.payload) == wanted), None
        )

    def before_contact(self, robot: int, other: int | None, tick: int) -> Line:
        """What a robot last sensed and commanded before the state at `tick`, and how old each was by then."""
        run, last = self._run, self._run.ticks[tick - 1]
        answered, seconds = last.acting[robot], run.scenario.tick

        def age(then: int) -> str:
            return f"tick {then}, {(tick - then) * seconds:.3g} s old"

        replies = (one.replies.get(robot) for one in run.ticks[max(answered, 0) : tick])
        acting = next((one for one in replies if isinstance(one, Answer) and one.tick == answered), None)
        if robot not in last.inputs:
            answered = next((k for k in range(tick - 1, -1, -1) if robot in run.ticks[k].replies), -1)
            acting = next((one for one in [run.ticks[answered].replies.get(robot)] if isinstance(one, Answer)), None)
        state = "" if robot in last.inputs else f" is {last.life[robot].value}; it"
        taken = self._newest_reading(robot, answered)
        if taken is None:
            sensed = "had sensed nothing"
        else:
            seen = _seen(Reading(*run.ticks[taken].readings[robot]), run.ticks[taken].poses, robot, other)
            sensed = f"last sensed {seen} ({age(taken)})"
        commanded = f"last commanded {_command(acting.command[:4])} ({age(answered)})" if acting else "gave no command"
        return Line(tick - 1, f"robot {robot}{state} {sensed}, and {commanded}", (robot,))

    def _newest_reading(self, robot: int, tick: int) -> int | None:
        """The tick at which it was taken."""
        arrived: set[int] = set()
        for then in range(tick, self._run.booted(robot, tick) - 1, -1) if tick >= 0 else ():
            now = self._run.ticks[then]
            arrived.update(map(id, now.inputs[robot][2]) if robot in now.inputs else ())
            if now.readings and id(now.readings[robot]) in arrived:
                return then
        return None

    def _on_radio(self, one: Difference, more: int) -> str:
        message, copy = one.message, one.copy
        assert message
        sender, tick = message.sender, message.tick
        sent = self._run.value(sender, tick, BROADCAST)
        text = self._decode(sender, tick, message.payload if sent is None else sent)
        subject = f"robot {sender}'s message {short(text)} to robot {one.robot}"
        also = f", and so {'is the next' if more == 1 else f'are the next {more}'}" if more else ""
        if one.kind == "said" and copy is None:
            twins = f"{short(text)}{f' and {more} more' if more else ''}"
            return f"robot {one.robot} hears nothing from robot {sender} (twin: {twins})"
        if one.kind == "said":
            said = self._twin.value(sender, tick, BROADCAST) if self._twin else None
            ours, theirs = contrast(text, "nothing" if said is None else self._decode(sender, tick, said))
            return f"robot {sender} sends {ours} to robot {one.robot} (twin: {theirs})"
        if one.kind == "range":
            return f"{subject} is {'in range, unlike in the twin' if copy else 'out of range'}{also}"
        if one.kind == "damaged":
            was, now = contrast(text, self._decode(sender, tick, message.payload))
            how = f", and arrives as {now}" if now != was else " in a byte that this text omits, such as a checksum's"
            return f"robot {sender}'s message {was} to robot {one.robot} is corrupted{how}"
        if one.kind == "collided":
            others = {c.sender for c in self._run.received[one.robot] if c.tick == tick and c.fate == "collided"}
            rivals = sorted(others - {sender})
            return f"{subject} is lost in a collision{f' with that of {name_robots(rivals)}' if rivals else ''}{also}"
        if one.kind == "delayed":
            late = f" by {count(message.arrives - tick - 1, 'tick')}" if message.arrives else ""
            return f"{subject} is delayed{late}{also}"
        return f"{subject} is {'lost' if one.kind == 'lost' else 'duplicated'}{also}"

    def _on_body(self, one: Difference, ticks: int) -> str:
        run, robot, tick, lasting = self._run, one.robot, one.tick, _lasting(ticks)
        fault = None if one.fault is None else run.run.world.schedule.episodes[one.fault].fault
        match one.kind:
            case "boot":
                return self._reboot(robot, tick)
            case "off":
                return " crashes: it loses power and falls silent" if tick else " is switched off"
            case "frozen":
                return f" freezes{lasting}: its controller takes no step and hears nothing"
            case "away":
                left = [e for e in run.events if e["event"] == "left" and e["robot"] == robot and e["tick"] <= tick]
                return f"'s process{(describe(left[-1]) or '').removeprefix(f'robot {robot}')}" if left else " is gone"
            case "failed":
                return " stops, as its controller raised"
            case "clock":
                reads = next((k for k in range(tick, run.last) if robot in run.ticks[k].inputs), None)
                jump, drift = (getattr(fault, name, 0.0) for name in ("jump", "drift"))
                what = [f"jumps by {jump:+g} s"] * bool(jump) + [f"drifts by {drift:+g} s a second"] * bool(drift)
                value = "" if reads is None else f", and reads {run.ticks[reads].inputs[robot][1]:.4g} s"
                return f"'s clock {' and '.join(what) or 'is unchanged'}{value}"
            case "stale":
                return f" gets no fresh reading{lasting}: the sensor link loses or delays it"
            case "unheeded":
                return f"'s command does not reach its motors in time{lasting}"
            case "late":
                return f"'s command is late{lasting}: its process missed the end of the tick"
            case "thrust":
                return f"'s {getattr(fault, 'side', '')} thruster disobeys, so its hull strays from its commands"
            case "skimmer":
                return "'s skimmer is jammed, and removes nothing"
        if isinstance(fault, Blind):
            sensor, shows = _BLIND[fault.sensor]
            return f"'s {sensor} blind{lasting}: it senses no {shows}"
        if isinstance(fault, Noise):
            return f"'s reading is noisy{lasting}: each point is off by about {fault.sigma:g} m"
        assert self._twin
        ours, theirs = (Reading(*trace.ticks[tick].readings[robot]) for trace in (run, self._twin))
        return f" senses {_reading_difference(ours, theirs, run, tick, robot)}"

    def _reboot(self, robot: int, tick: int) -> str:
        run = self._run
        welcome = parse_welcome(unpack(run.ticks[tick].welcomes[robot]))
        if welcome.rogue:
            return f" reboots into the strategy {short(welcome.rogue.rpartition('/')[2])}"
        alive = next((k for k in range(tick - 1, -1, -1) if robot in run.ticks[k].inputs), None)
        if alive is None:
            return " boots for the first time"
        beliefs, after = run.ticks[alive].beliefs[robot], run.ticks[min(tick + 1, run.last)].beliefs[robot]
        names = [name for name in beliefs if beliefs[name] != after.get(name, ABSENT)][:MOST_BELIEFS]
        held = ", ".join(f"{short(name, 30)}={short(show(beliefs[name]), 30)}" for name in names)
        kept = f"; its storage holds {short(show(welcome.storage), 44)}" if welcome.storage else ""
        return f" reboots, and loses its memory{f' ({held})' if held else ''}{kept}"


def _lasting(ticks: int) -> str:
    return f" for {ticks} ticks" if ticks > 1 else ""


def _command(command: Any, other: Any = None) -> str:
    """Its skimmer and light show only where they differ from the other's."""
    if command is None:
        return "nothing"
    u, w, skim, light = command
    digits = next((n for n in (3, 6) if not other or f"{u:.{n}g} {w:.{n}g}" != f"{other[0]:.{n}g} {other[1]:.{n}g}"), 3)
    words = f"u={u + 0.0:.{digits}g} w={w + 0.0:.{digits}g}"
    words += f" skim={show(skim)}" if other and skim != other[2] else ""
    return words + (f" light={Light(light).name.lower()}" if other and light != other[3] else "")


def _where(thing: Any) -> str:
    return f"{thing.range:.3g} m away at {round(degrees(thing.bearing))}°"


def _seen(reading: Reading, poses: Any, robot: int, other: int | None) -> str:
    """How another robot, or else the shore, showed in a reading."""
    if other is None:
        return f"the shore {_where(reading.shore[0])}" if reading.shore else "no shore"
    hull = _hull_of(reading, poses, robot, other)
    truth = dist(poses[robot, :2], poses[other, :2])
    return f"robot {other} {_where(hull)}" if hull else f"nothing of robot {other}, which was {truth:.3g} m away"


def _hull_of(reading: Reading, poses: Any, robot: int, other: int) -> Any:
    """A reading has no ids, so match by place."""
    places = (poses[:, 0] + 1j * poses[:, 1] - complex(*poses[robot, :2])) * np.exp(-1j * poses[robot, 2])
    places[robot] = np.inf
    return next(
        (one for one in reading.hulls if np.argmin(abs(places - one.range * np.exp(1j * one.bearing))) == other), None
    )


def _reading_difference(ours: Reading, theirs: Reading, run: Trace, tick: int, robot: int) -> str:
    if ours.hulls != theirs.hulls:
        mine, twins = ([one for one in a.hulls if one not in b.hulls] for a, b in ((ours, theirs), (theirs, ours)))
        if not mine:
            return f"no hull where the twin has one, {_where(twins[0])}"
        poses = run.ticks[tick].poses
        who = next((i for i in range(len(poses)) if i != robot and _hull_of(ours, poses, robot, i) == mine[0]), None)
        lit = bool(twins) and mine[0].light != twins[0].light
        here, there = (
            _where(one[0]) + f", light {one[0].light.name.lower()}" * lit if one else "" for one in (mine, twins)
        )
        other = "slightly elsewhere" if here == there else there or "not in sight"
        return f"{'a hull' if who is None else f'robot {who}'} {here} (twin: {other})"
    if ours.shore != theirs.shore:
        return "the shore elsewhere than in the twin" if ours.shore else "no shore, where the twin does"
    if not (ours.boundary or ours.in_oil) and (theirs.boundary or theirs.in_oil):
        return "no oil, where the twin does"
    return "another boundary of the oil than in the twin" if ours.boundary else "other things than in the twin"
