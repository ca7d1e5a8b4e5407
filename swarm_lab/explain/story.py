"""The story of a run: the faults, what they first changed, the chain from there, and the failure."""

from collections.abc import Iterator
from dataclasses import dataclass

from swarm.protocol import Heard, printable
from swarm_lab.explain import ending
from swarm_lab.explain.chain import Change, Search
from swarm_lab.explain.differences import Difference, fate_of, on_body
from swarm_lab.explain.first_effects import first_effects
from swarm_lab.explain.payloads import Decoder, short
from swarm_lab.explain.probe import Probe
from swarm_lab.explain.sentences import Line, Sentences
from swarm_lab.explain.symptoms import Symptom, differs, symptoms
from swarm_lab.explain.trace import BROADCAST, ERROR, POSE, Aspect
from swarm_lab.explain.twins import LATE, Case
from world_server.links.radio import Copy
from world_server.records.event_text import name_robots

MOST_LINES = 14  # with the headline; the command adds one, for the page
MOST_FAULTS = 3  # that get lines of their own
MOST_SYMPTOMS = 2
MOST_HOPS = 4  # of a history that has no twin
RECENT = 25  # ticks for which what hit a robot is worth telling
NEEDLESS = "not needed for the failure"
STILL = ", and still does at the failure"
ESSENTIAL, NEAR, FURTHER, ASIDE = 0, 1, 2, 1000  # ranks; those of a chain's middle lie between the last two


@dataclass
class Story:
    headline: str
    lines: list[Line]

    def text(self) -> list[str]:
        width = max((len(str(line.tick)) for line in self.lines if line.tick is not None), default=1)
        stamps = [" " * (width + 5) if line.tick is None else f"tick {line.tick:>{width}}" for line in self.lines]
        return [self.headline, *(f"{stamp}  {line.text}" for stamp, line in zip(stamps, self.lines, strict=True))]


class Teller:
    def __init__(self, case: Case, decode: Decoder) -> None:
        self._case, self._run, self._twin = case, case.run, case.twin if case.comparable else None
        self._say, self._probe = Sentences(case, decode), Probe(case)
        self._end = self._run.end
        self._lines: dict[object, Line] = {}  # each under a key, so that nothing is told twice
        self._blamed: list[int] = []  # the faults that the chain leads to

    def tell(self) -> Story:
        failure, found = self._run.failure, symptoms(self._case)
        if not (self._twin and self._chains(found)) and failure:
            for symptom in found[:MOST_SYMPTOMS]:
                self._history(symptom)
        check = failure["name"] if failure else None
        if check in ("contact", "grounding"):
            self._before_contact([symptom.robot for symptom in found])
        elif not (failure or self._twin):
            self._last_change()
        notes = self._faults()
        for line in ending.oil_left(self._case) if check == "not_clean" else ():
            self._add(line, line, ESSENTIAL)
        if self._probe.erratic is not None and not self._case.obstacle:
            notes.append(Line(None, f"caution: robot {self._probe.erratic} does not repeat itself on the same input"))
        notes += ending.failure(self._run) if failure else ending.outcome(self._case)
        lines = self._fitted(MOST_LINES - 1 - len(notes)) + notes
        for line in lines:
            line.text = printable(line.text)
        return Story(printable(ending.headline(self._case)), lines)

    def _add(self, key: object, line: Line, rank: int) -> None:
        kept = self._lines.setdefault(key, line)
        kept.rank = rank if kept is line else min(kept.rank, rank)

    def _add_streak(self, streak: list[Difference], rank: int) -> None:
        first = streak[0]
        sent = first.message.tick if first.message else first.tick
        when = sent if first.message or first.kind not in ("misread", "thrust", "skimmer") else first.fault
        self._add((first.kind, when, first.sender, first.robot), self._say.of_streak(streak), rank)

    def _chains(self, found: list[Symptom]) -> bool:
        """Whether any symptom differs from the twin."""
        search, told, seen = Search(self._case, self._probe), 0, set[Change]()
        changes = [(symptom, search.back(*symptom)) for symptom in found[:MOST_SYMPTOMS]]
        for symptom, change in sorted(changes, key=lambda pair: not (pair[1] and pair[1].rooted)):
            if change and (change.rooted or not (told or self._case.needless - {"collided"})):
                self._chain(search, change, seen, 0, ASIDE if told else ESSENTIAL)
                self._latest(symptom, change.tick, ASIDE if told else NEAR)
                told += 1
            elif symptom.aspect.kind == "belief" and told:
                self._latest(symptom, -1, ASIDE)
        return told > 0

    def _chain(self, search: Search, change: Change, seen: set[Change], depth: int, least: int) -> int:
        """Tell causes before effects, and return how many hops lie below. The middle of a chain is the first to go."""
        if change in seen:
            return 0
        seen.add(change)
        height = 0
        for cause in change.causes:
            below = 1 + self._chain(search, cause.origin, seen, depth + 1, least) if cause.origin else 0
            height = max(height, below)
            self._add_streak(search.continued(cause.streak), max(least, _rank(depth, below)))
            self._blamed += [] if cause.origin or cause.streak[0].fault is None else [cause.streak[0].fault]
        robot, tick, aspect = change.robot, change.tick, change.aspect
        if aspect is not POSE and robot in self._run.ticks[tick].inputs and tick < self._end:
            since = min((cause.streak[0].tick for cause in change.causes), default=tick)
            names = self._newly_different(robot, since, tick, aspect)
            heard = self._probe.trigger(robot, tick, aspect) if min(depth, height) < 3 else None
            if (
                heard
                and aspect is not ERROR
                and any((one.sender, one.tick) == (heard.sender, tick) for c in change.causes for one in c.streak[:1])
            ):
                heard = None  # the line before has told of it
            if heard and aspect is BROADCAST and not names and self._heard_before(robot, tick, heard.sender):
                heard = None
            if heard or names or aspect not in (BROADCAST, ERROR):
                line = self._say.of_step(robot, tick, aspect, names, heard, twin=True)
                self._add((robot, tick), line, max(least, _rank(depth, height + 1) + (depth > 0)))
        return height

    def _heard_before(self, robot: int, tick: int, sender: int) -> bool:
        """A sender that talks all the time does not explain why something happened just now."""
        inputs = self._run.ticks[tick - 1].inputs.get(robot) if tick else None
        return bool(inputs and any(one.sender == sender for one in inputs[3]))

    def _newly_different(self, robot: int, since: int, tick: int, aspect: Aspect) -> list[str]:
        run, twin = self._run, self._twin
        assert twin
        names = dict.fromkeys([*run.ticks[tick + 1].beliefs[robot], *twin.ticks[tick + 1].beliefs[robot]])
        new = [
            name
            for name in names
            if differs(run, twin, robot, tick, belief := Aspect("belief", name))
            and not (since and differs(run, twin, robot, since - 1, belief) and robot not in run.ticks[since].welcomes)
        ]
        return list(dict.fromkeys([aspect.name, *new])) if aspect.kind == "belief" else new

    def _changes(self, robot: int, until: int, aspect: Aspect) -> Iterator[int]:
        """The steps at which an output changed, the latest first."""
        value, boot = self._run.value, self._run.booted(robot, until)
        for tick in range(until, boot - 1, -1):
            if tick == boot or value(robot, tick, aspect) != value(robot, tick - 1, aspect):
                yield tick

    def _latest(self, symptom: Symptom, since: int, rank: int) -> None:
        """How a belief came to the value with which it failed, if that was after it began to differ."""
        robot, tick, aspect = symptom
        if aspect.kind != "belief":
            return
        since = max(since, self._run.booted(robot, tick))

        def changes_of(belief: Aspect) -> list[int]:
            return [one for one in self._changes(robot, tick, belief) if one > since]

        if rank != ASIDE and self._twin and not changes_of(aspect):  # it is stuck, but another may keep changing
            others = [Aspect("belief", name) for name in self._run.ticks[tick + 1].beliefs[robot]]
            others = [one for one in others if differs(self._run, self._twin, robot, tick, one)]
            aspect = max(others, key=lambda one: len(changes_of(one)), default=aspect)
        if changes := changes_of(aspect):
            heard = self._probe.trigger(robot, changes[0], aspect)
            line = self._say.of_step(robot, changes[0], aspect, [aspect.name], heard, twin=True)
            if rank != ASIDE and len(changes) > 1:
                line.text += f": the last of {len(changes)} changes since tick {since}"
            elif changes[0] < tick:
                line.text += STILL
            self._add((robot, changes[0]), line, rank)

    def _history(self, symptom: Symptom) -> None:
        """With no difference to follow: each change, the message that brought it, and the change that sent that."""
        robot, tick, aspect = symptom
        for hop in range(MOST_HOPS):
            heard: Heard | None = None
            if robot in self._run.ticks[tick].inputs and aspect is not POSE:
                tick = tick if aspect is ERROR else next(self._changes(robot, tick, aspect))
                heard = self._probe.trigger(robot, tick, aspect)
                before, after = (one.beliefs[robot] for one in self._run.ticks[tick : tick + 2])
                names = [aspect.name] * (aspect.kind == "belief") + [n for n in after if after[n] != before.get(n)]
                if heard or aspect is not ERROR:
                    line = self._say.of_step(robot, tick, aspect, list(dict.fromkeys(names)), heard, twin=False)
                    line.text += STILL if not hop and tick < symptom.tick and aspect.kind == "belief" else ""
                    self._add((robot, tick), line, NEAR + hop)
            self._recent_trouble(robot, tick, NEAR + hop, radio=not heard)
            if not (copy := heard and self._say.copy_of(robot, tick, heard)):
                return
            robot, tick, aspect = copy.sender, copy.tick, BROADCAST

    def _recent_trouble(self, robot: int, tick: int, rank: int, radio: bool = False) -> None:
        found = list(on_body(self._run, robot))
        if radio:
            found += filter(None, (fate_of(one) for one in self._run.received[robot] if one.tick < tick))
        kinds: dict[str, list[Difference]] = {}
        for one in found:
            if one.tick <= tick and one.kind != "failed":
                kinds.setdefault(one.kind, []).append(one)
        for *_, last in sorted(kinds.values(), key=lambda group: -group[-1].tick)[:2]:
            streak = [last]
            for one in reversed(kinds[last.kind][:-1]):
                if one.sender == last.sender and streak[0].tick - one.tick <= 1:
                    streak.insert(0, one)
            if (
                tick - last.tick <= RECENT
                and (last.kind if last.fault is None else last.fault) not in self._case.needless
            ):
                self._add_streak(streak, rank)
                self._blamed += [] if last.fault is None else [last.fault]

    def _before_contact(self, robots: list[int]) -> None:
        for robot in robots:
            self._recent_trouble(robot, self._end - 1, NEAR)
            line = self._say.before_contact(robot, next((one for one in robots if one != robot), None), self._end)
            self._add(line, line, ESSENTIAL)

    def _last_change(self) -> None:
        ticks = self._run.ticks
        for tick in range(self._end - 1, -1, -1):
            for robot, (old, new) in enumerate(zip(ticks[tick].beliefs, ticks[tick + 1].beliefs, strict=True)):
                for name in (name for name in new if old is not new and new[name] != old.get(name)):
                    return self._history(Symptom(robot, tick, Aspect("belief", name)))

    def _faults(self) -> list[Line]:
        """Give the faults that matter most their lines, with what each first changed. Returns a note on the rest."""
        run, needless = self._run, self._case.needless
        began = {e["number"]: e for e in run.events if e["event"] == "fault_began" and e["tick"] <= self._end}
        effects = first_effects(self._case)
        order = [*self._blamed, *(number for number in began if number in effects and number not in needless)]
        told = [number for number in dict.fromkeys(order) if number in began][: max(MOST_FAULTS, len({*self._blamed}))]
        for number in sorted(told, reverse=True):
            event, rank = began[number], ESSENTIAL if number in self._blamed else NEAR
            victims = f" on {name_robots(event['robots'])}" if "robots=[" not in event["fault"] else ""
            line = Line(event["tick"], f"fault {number} begins{victims}: {short(event['fault'], 120)}", rank=rank)
            self._lines = {("fault", number): line, **self._lines}
            for i, effect in enumerate(effects.get(number, ())):
                if number not in self._blamed or not (effect.message and self._tells_of(effect.message, number)):
                    self._add_streak([effect], FURTHER if i else NEAR)
        for kind in ("away", "boot", LATE):
            if kind in effects and kind not in needless:
                for effect in effects[kind]:
                    self._add_streak([effect], NEAR if effect.kind == "away" else FURTHER)
        rest: dict[str, list[str]] = {NEEDLESS: ["the late commands"] * (LATE in needless)}
        for number in sorted(began.keys() - told):
            why = NEEDLESS if number in needless else "also at work" if number in effects else "changed nothing"
            rest.setdefault(why, []).append(f"fault {number} ({began[number]['fault'].split()[0]})")
        notes = [f"{why}: {short(', '.join(some), 100)}" for why, some in rest.items() if some]
        return [Line(None, "; ".join(notes))] if notes else []

    def _tells_of(self, first: Copy, fault: int) -> bool:
        """Whether the chain already has a message that will do for the first one that a fault changed."""
        told = [line.message for line in self._lines.values() if line.message and line.message.tick == first.tick]
        return any(one.fault == fault or (first.fault is None and one.sender == first.sender) for one in told)

    def _fitted(self, most: int) -> list[Line]:
        """In order of time. Where a chain is too long, one line names the robots in its middle."""
        lines = sorted(self._lines.values(), key=lambda line: line.tick or 0)
        ranked = sorted(lines, key=lambda line: line.rank)
        middle = [line for line in ranked[most - 1 :] if FURTHER < line.rank < ASIDE] if len(lines) > most else []
        kept = set(ranked[: most - (len(middle) > 1)])
        if len(middle) > 1:
            middle.sort(key=lines.index)
            robots = tuple(dict.fromkeys(robot for line in middle for robot in line.robots))
            text = f"the difference spreads through {name_robots(robots)}, until tick {middle[-1].tick}"
            lines[lines.index(middle[0])] = summary = Line(middle[0].tick, text, robots[:4])
            kept.add(summary)
        return [line for line in lines if line in kept]


def _rank(depth: int, height: int) -> int:
    """By the hops from the nearer end of the chain."""
    hops = min(depth, height)
    return ESSENTIAL if hops == 0 else FURTHER + 2 * hops - 1
