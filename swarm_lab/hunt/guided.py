"""The guided search: what earlier runs showed decides the next schedule.

A schedule begins from a base, which is the fault-free run or a later one that reached rare states or came near to
failing. It keeps the base's faults up to one of the base's moments, so that the moment comes again exactly, and strikes
there. Any room that is left goes to faults close to that one, or at other moments. Of several such draws, the one that
repeats the least is taken.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from swarm_lab.hunt.budget import Budget, Horizon, Schedule, victims_of, window
from swarm_lab.hunt.moments import Moment
from swarm_lab.hunt.strikes import STRIKES, WHY_LEFT_OUT, Aim, Need, Strike, context_of
from swarm_lab.hunt.trial import Report
from world_server import random_streams
from world_server.faults.kinds import Fault
from world_server.scenario.schema import Scenario

_OPENING = 8  # schedules that begin from the fault-free run, before any other base is used
_FRESH = 0.5  # the share that does so later
_NEW_START = 0.3  # the share of those that gets another seed
_FOLLOW_UP = 0.75  # the chance of each further fault
_COUPLED = 0.6  # the share of further faults that go close to the one before
_DRAWS = 4  # for each fault, to choose from
_MOST_BASES = 200


@dataclass
class _Base:
    seed: int
    schedule: Schedule
    report: Report
    uses: int = 0


class _Draft(NamedTuple):
    moment: Moment
    schedule: Schedule


class Guide:
    """Its schedules depend only on the seed, and on the reports that it has been given so far."""

    def __init__(
        self, scenario: Scenario, budget: Budget, horizon: Horizon, healthy: Report, senses: bool, insist: bool
    ) -> None:
        """With `insist`, every kind of the budget is drawn, even one that seems unable to matter."""
        self._scenario, self._budget, self._horizon, self._insist = scenario, budget, horizon, insist
        self._aim = Aim(scenario, budget, horizon)
        self._root = _Base(scenario.seed, (), healthy)
        self._usual = {(moment.signal, moment.label) for moment in healthy.moments}
        self._bases: list[_Base] = []
        self._uses: dict[Need, bool] = {"radio": False, "motion": False, "sensors": senses}
        self._uses["oil"] = bool(scenario.spills)
        self._number = 0
        self._tried: Counter[Hashable] = Counter()
        self.states: Counter[str] = Counter()
        self.learn(scenario.seed, (), healthy)

    def learn(self, seed: int, schedule: Schedule, report: Report) -> None:
        self._uses["radio"] |= report.talked
        self._uses["motion"] |= report.moved
        self.states.update(report.states)
        if schedule and report.moments and not report.failure:
            self._bases.append(_Base(seed, schedule, report))
        if len(self._bases) > 2 * _MOST_BASES:
            self._bases = sorted(self._bases, key=self._promise)[-_MOST_BASES:]

    def left_out(self) -> dict[str, str]:
        """The kinds of fault that are not drawn, and why."""
        drawn = {strike.kind for strike in self._strikes()}
        needs = {strike.kind: strike.need for strike in reversed(STRIKES)}
        return {kind: WHY_LEFT_OUT[need] for kind in self._budget.kinds if kind not in drawn and (need := needs[kind])}

    def draw(self, number: int) -> tuple[int, Schedule]:
        """The seed and the faults of a run."""
        random = Random(random_streams.key(self._scenario.seed, "guided hunt", number))
        self._number = number
        base, seed, draft = self._root, self._root.seed, None
        if number > _OPENING and self._bases and random.random() > _FRESH:
            (chosen,) = random.choices(self._bases, list(map(self._promise, self._bases)))
            chosen.uses += 1
            if draft := self._extend(chosen, random):
                base, seed = chosen, chosen.seed
        if not draft:
            draft = self._extend(base, random)
            if number > 2 and random.random() < _NEW_START:
                seed = random.randrange(1, 10**6)
        if not draft:
            return seed, ()
        moment, schedule = draft
        for _ in range(self._budget.max_faults - len(schedule)):
            if random.random() < _FOLLOW_UP and (longer := self._follow_up(base, moment, schedule, random)):
                schedule = longer.schedule
        return seed, tuple(sorted(schedule, key=lambda fault: fault.start))

    def _strikes(self) -> list[Strike]:
        allowed = [strike for strike in STRIKES if strike.kind in self._budget.kinds]
        useful = [strike for strike in allowed if strike.need is None or self._uses[strike.need]]
        kinds = {strike.kind for strike in useful}
        return useful + [strike for strike in allowed if self._insist and strike.kind not in kinds]

    def _promise(self, base: _Base) -> float:
        rarity = min(sum(1000 // self.states[state] ** 2 for state in base.report.states) / 1000, 3.0)
        return (0.2 + rarity + 3.0 * base.report.strain**2) / (1 + base.uses)

    def _extend(self, base: _Base, random: Random) -> _Draft | None:
        """The base's faults up to one of its moments, and a new one aimed there."""
        starts = [window(fault, self._scenario)[0] for fault in base.schedule]
        most = self._budget.max_faults
        moments = [moment for moment in base.report.moments if len(starts) < most or moment.tick < starts[most - 1]]
        if base.schedule and not moments:
            return None
        targets = []
        for moment in self._sample(moments, random):
            kept = tuple(fault for fault, start in zip(base.schedule, starts, strict=True) if start <= moment.tick)
            targets.append(_Draft(moment, kept))
        return self._least_tried(targets, random)

    def _follow_up(self, base: _Base, aimed: Moment, schedule: Schedule, random: Random) -> _Draft | None:
        """An earlier fault could take away the event that was aimed at. A role lasts, so it can be struck last."""
        others = [moment for moment in base.report.moments if (moment.tick < aimed.tick) == aimed.lasts]
        if others and random.random() > _COUPLED:
            moments = self._sample(others, random)
        else:
            moments = [self._close_to(schedule[-1], base, random) for _ in range(_DRAWS)]
        return self._least_tried([_Draft(moment, schedule) for moment in moments], random)

    def _close_to(self, fault: Fault, base: _Base, random: Random) -> Moment:
        """A robot that the fault touches or a neighbour of one, as the fault begins, goes on or ends."""
        first, stop = window(fault, self._scenario)
        robot = random.choice([*victims_of(fault), *(getattr(fault, "to", None) or ())])
        tick = random.choice((first, first + random.randint(1, 8), random.randint(first, stop), stop))
        own = [moment for moment in base.report.moments if moment.robot == robot] or [self._anywhere(random, robot)]
        moment = min(own, key=lambda moment: abs(moment.tick - tick))
        if moment.in_range and random.random() < 0.4:
            peer = random.choice(moment.nearest[: moment.in_range])
            moment = moment._replace(robot=peer, causes=(robot,), nearest=(robot,), in_range=1)
        return moment._replace(signal="fault", label=fault.kind, tick=min(tick, self._horizon.latest - 1), alike=())

    def _sample(self, moments: list[Moment], random: Random) -> list[Moment]:
        """Labels count alike, so a rare message weighs as a heartbeat does. One that only faults bring counts more."""
        if not moments:
            return [self._anywhere(random, random.randrange(self._scenario.robots.count)) for _ in range(_DRAWS)]
        by_label: defaultdict[tuple[str, str], list[Moment]] = defaultdict(list)
        for moment in moments:
            by_label[moment.signal, moment.label].append(moment)
        labels = Counter(signal for signal, _ in by_label)
        weights = [
            _urgency(sample) * (1.0 if key in self._usual else 3.0) / labels[key[0]] ** 0.5
            for key, sample in by_label.items()
        ]
        samples = random.choices(list(by_label.values()), weights, k=_DRAWS)
        # Of a role, the later of two, when the robot has more to lose.
        return [max(random.choices(sample, k=1 + sample[0].lasts), key=lambda one: one.tick) for sample in samples]

    def _anywhere(self, random: Random, robot: int) -> Moment:
        others = tuple(other for other in range(self._scenario.robots.count) if other != robot)
        return Moment("team", "any", random.randrange(self._horizon.latest), robot, (), (), others, len(others))

    def _least_tried(self, targets: list[_Draft], random: Random) -> _Draft | None:
        # The opening tries as many strikes as it can. Later, each context has turns of its own.
        context = context_of(targets[0].schedule) if self._number > _OPENING else "none"

        def turn(strike: Strike) -> float:
            """In proportion to its weight. A broad strike has few variants, so it is soon used up."""
            tried = self._tried[strike, context] + random.uniform(0.5, 1.5)
            return tried ** (1.5 if strike.timing == "around" else 1.0) / strike.weight_after(context)

        for strike in sorted(self._strikes(), key=turn)[:_DRAWS]:
            options = []
            for moment, beside in targets:
                if fault := self._aim.fault(strike, moment, beside, random):
                    keys = [(strike, moment.signal, moment.label), (strike, fault.robots)]
                    options.append((keys, _Draft(moment, (*beside, fault))))
            if options:
                keys, draft = min(options, key=lambda option: sum(self._tried[key] for key in option[0]))
                self._tried.update([(strike, context), *keys])
                return draft
        return None


def _urgency(sample: list[Moment]) -> float:
    """Chance will not hit what happens only once or twice. At the boot, though, little has happened yet."""
    ticks = {moment.tick for moment in sample}
    return 0.3 if max(ticks) <= 1 else 3.0 if len(ticks) <= 2 and not sample[0].lasts else 1.0
