"""The ways in which the guided search aims a fault at a moment."""

from collections.abc import Mapping, Sequence
from random import Random
from typing import Any, Literal, NamedTuple

from swarm_lab.hunt.budget import Budget, Horizon, Schedule, choices, knobs, ticks, timed, victims_of
from swarm_lab.hunt.moments import Moment
from world_server.faults.kinds import Fault
from world_server.scenario.schema import Scenario

Need = Literal["radio", "sensors", "motion", "oil"]
Context = Literal["none", "loss", "reboot", "other"]

WHY_LEFT_OUT: dict[Need, str] = {
    "radio": "no robot broadcast",
    "sensors": "the readings changed nothing",
    "motion": "no hull was driven",
    "oil": "there is no oil",
}

# Ticks from the moment to the fault's start. A message is sent during its moment, and a belief is then already formed.
_OFFSETS = {"after": (0, 1, 1, 1, 1, 2, 2, 3, 5), "at": (-1, 0, 0, 0, 1, 1)}


class Strike(NamedTuple):
    """`weight` is how often it is drawn, and `wide` the chance that it hits a group and not one robot."""

    kind: str
    weight: float
    need: Need | None
    timing: Literal["after", "at", "around"]
    wide: float
    values: Mapping[str, Any] = {}
    length: Literal["any", "tick", "endless"] = "any"
    sides: Mapping[str, float] = {}  # of a value that can go either way: -1, 1, or 0 to leave it out

    def __hash__(self) -> int:
        return hash((self.kind, self.need, self.timing))

    def weight_after(self, context: Context) -> float:
        """Protocols hide lost messages by remembering, and reboots by asking again. So try the two together."""
        together = {"loss": ("restart", "crash"), "reboot": ("cut", "partition")}.get(context, ())
        return self.weight * (3.0 if self.kind in together else 1.0)


_RADIO = {"link": "radio"}
STRIKES = (
    Strike("restart", 5.0, None, "after", 0.4),
    Strike("crash", 2.5, None, "after", 0.25, length="endless"),
    Strike("crash", 1.2, None, "after", 0.3),
    Strike("freeze", 2.0, None, "after", 0.25),
    Strike("late_start", 0.6, None, "around", 0.5),
    Strike("clock", 1.8, None, "after", 0.4, sides={"jump": -1.0, "drift": 0.0}),
    Strike("clock", 1.0, None, "after", 0.4, length="tick", sides={"jump": 1.0, "drift": 0.0}),
    Strike("clock", 0.5, None, "around", 0.5, sides={"jump": 0.0}),
    Strike("partition", 2.0, "radio", "at", 0.4, _RADIO | {"one_way": False}),
    Strike("partition", 1.6, "radio", "at", 0.2, _RADIO | {"one_way": True}),
    Strike("cut", 3.5, "radio", "at", 0.0),
    Strike("cut", 1.0, "radio", "at", 0.0, length="tick"),
    Strike("loss", 1.5, "radio", "around", 0.8, _RADIO),
    Strike("burst", 0.5, "radio", "around", 0.8, _RADIO),
    Strike("delay", 1.6, "radio", "around", 0.6, _RADIO),
    Strike("delay", 1.2, "radio", "at", 0.2, _RADIO),
    Strike("duplicate", 1.2, "radio", "around", 0.8, _RADIO),
    Strike("duplicate", 1.2, "radio", "at", 0.4, _RADIO),
    Strike("corrupt", 1.6, "radio", "around", 0.8),
    Strike("bandwidth", 0.4, "radio", "around", 0.8, _RADIO),
    Strike("jam", 0.2, "radio", "around", 0.8, _RADIO),
    Strike("blind", 2.5, "sensors", "around", 0.8),
    Strike("noise", 1.0, "sensors", "around", 0.8),
    Strike("partition", 0.8, "sensors", "around", 0.6, {"link": "sensor", "one_way": False}),
    Strike("loss", 0.8, "sensors", "around", 0.8, {"link": "all"}),
    Strike("burst", 0.3, "sensors", "around", 0.8, {"link": "all"}),
    Strike("duplicate", 0.3, "sensors", "around", 0.8, {"link": "all"}),
    Strike("bandwidth", 0.3, "sensors", "around", 0.8, {"link": "all"}),
    Strike("jam", 0.2, "sensors", "around", 0.8, {"link": "all"}),
    Strike("delay", 1.0, "sensors", "around", 0.8, {"link": "all"}),
    Strike("stuck_thruster", 3.0, "motion", "around", 0.7),
    Strike("biased_thruster", 1.2, "motion", "around", 0.7),
    Strike("partition", 1.0, "motion", "around", 0.4, {"link": "command", "one_way": False}),
    Strike("delay", 0.6, "motion", "around", 0.8, {"link": "command"}),
    Strike("loss", 0.6, "motion", "around", 0.8, {"link": "command"}),
    Strike("burst", 0.2, "motion", "around", 0.8, {"link": "command"}),
    Strike("bandwidth", 0.2, "motion", "around", 0.8, {"link": "command"}),
    Strike("jammed_skimmer", 0.6, "oil", "around", 0.9),
    Strike("rogue", 0.6, "oil", "around", 0.5),  # the built-in liar lies about oil, and about nothing else
)


def context_of(schedule: Schedule) -> Context:
    """What the faults so far do, as far as it bears on the choice of the next."""
    kinds = {fault.kind for fault in schedule}
    loses = bool(kinds & {"cut", "partition", "loss", "burst", "corrupt", "jam", "freeze", "delay"})
    reboots = bool(kinds & {"restart", "crash"})
    return "none" if not kinds else "other" if loses == reboots else "loss" if loses else "reboot"


class Aim:
    """Turns a strike and a moment into a fault within the budget."""

    def __init__(self, scenario: Scenario, budget: Budget, horizon: Horizon) -> None:
        self._scenario, self._budget, self._latest, self._knobs = scenario, budget, horizon.latest, knobs(scenario)
        self._longest = max(1, min(int(budget.severity * horizon.span), horizon.latest))
        self._most = budget.most_robots(scenario.robots.count)

    def fault(self, strike: Strike, moment: Moment, beside: Schedule, random: Random) -> Fault | None:
        """None if the robots that `beside` hits leave no room for it."""
        exposed = {robot for fault in beside for robot in victims_of(fault)}
        values = {name: random.choice(options) for name, options in choices(strike.kind).items()} | dict(strike.values)
        if strike.kind == "cut":
            values |= self._link(moment, exposed, random)
            if values["to"] == [moment.robot] and set(values["robots"]) <= set(moment.causes):
                moment = moment._replace(tick=moment.tick - 1)  # when what it heard was sent
        else:
            values["robots"] = self._victims(strike, moment, exposed, random)
        if not values["robots"]:
            return None
        for name, knob in self._knobs.get(strike.kind, {}).items():
            side = strike.sides.get(name, random.choice((-1.0, 1.0)) if knob.mirrored else 1.0)
            values[name] = knob.value(side * self._budget.severity * min(1.0, random.uniform(0.1, 2.2)))
        first, length = self._window(strike, moment, random)
        if values.get("jump", 0.0) < 0.0:
            length = min(ticks(-values["jump"], self._scenario), self._longest, self._latest - first)
        endless = strike.length == "endless"
        return timed({"kind": strike.kind, **values}, first, None if endless else length, self._scenario, random)

    def _window(self, strike: Strike, moment: Moment, random: Random) -> tuple[int, int]:
        """Often as long as the budget allows, since shrinking is cheaper than searching."""
        length = 1 if strike.length == "tick" else round(self._longest ** min(1.0, random.uniform(0.0, 2.0)))
        if strike.kind == "late_start":
            return 0, length
        if strike.timing == "around":
            length = round(self._longest ** min(1.0, random.uniform(0.5, 2.0)))
            return max(0, min(moment.tick - random.randint(0, length // 2), self._latest - length)), length
        first = max(0, min(moment.tick + random.choice(_OFFSETS[strike.timing]), self._latest - 1))
        return first, min(length, self._latest - first)

    def _victims(self, strike: Strike, moment: Moment, exposed: set[int], random: Random) -> list[int]:
        wanted = [moment.robot]
        if moment.alike and random.random() < strike.wide:
            wanted += random.sample(moment.alike, len(moment.alike))
        elif random.random() < strike.wide:
            team = self._scenario.robots.count
            wanted += random.choice([moment.nearest, random.sample(range(team), min(team, self._most))])
        elif moment.causes and random.random() < 0.2:
            wanted = [_early(moment.causes, random)]
        victims: set[int] = set()
        for robot in wanted:
            if len(victims) < self._most and len(exposed | victims | {robot}) <= self._most:
                victims.add(robot)
        return sorted(victims)

    def _link(self, moment: Moment, exposed: set[int], random: Random) -> dict[str, Any]:
        """What the robot says to one or all of its neighbours, what one of them says to it, or both."""
        neighbours = moment.nearest[: moment.in_range] or moment.nearest[:1]
        peer = _early(moment.causes, random) if moment.causes and random.random() < 0.6 else random.choice(neighbours)
        outward = 0.4 if moment.causes and moment.signal.startswith(("belief", "storage")) else 0.65
        near, far = ([moment.robot], [peer]) if random.random() < outward else ([peer], [moment.robot])
        if near == [moment.robot] and random.random() < 0.25:
            far = sorted(random.sample(neighbours, random.randint(1, len(neighbours))))
        if len(exposed.union(near)) <= self._most:
            return {"robots": near, "to": far, "one_way": random.random() < 0.65}
        return {"robots": far if exposed.issuperset(far) else [], "to": near, "one_way": False}


def _early(robots: Sequence[int], random: Random) -> int:
    return robots[0] if random.random() < 0.5 else random.choice(robots)
