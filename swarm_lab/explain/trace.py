"""Everything that a run did, tick by tick, kept in memory."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from swarm.protocol import Answer, Failure
from world_server.checks.state import State
from world_server.checks.verdicts import VerdictRecord
from world_server.errors import InputError
from world_server.faults.schedule import Episode
from world_server.jit import Floats
from world_server.lifecycle import Life
from world_server.links.radio import Copy
from world_server.records.drawing import Thinned
from world_server.records.events import Event
from world_server.run import Run
from world_server.sensing.readings import WireReading
from world_server.world import Input, World

AFTER = 10  # ticks that are traced beyond the failure
MOST_ROWS = 5_000_000  # copies of messages, and four for each robot at each tick: about 2 GB
MOST_OUTLINES = 100


class Aspect(NamedTuple):
    """One thing that comes of a robot's step: a "belief", its "broadcast", "command" or "error", or its "pose"."""

    kind: str
    name: str = ""


BROADCAST, COMMAND, ERROR, POSE = map(Aspect, ("broadcast", "command", "error", "pose"))
ABSENT = type("Absent", (), {"__repr__": lambda self: "unset"})()


@dataclass(slots=True)
class Snapshot:
    """The world at one tick. `replies` and `acting` are of the step that follows it."""

    poses: Floats
    lights: list[int]
    skimming: list[bool]
    oil: list[float]  # afloat, by spill
    life: list[Life]
    beliefs: list[Any]
    readings: list[WireReading]  # before the sensor link
    inputs: dict[int, Input]
    welcomes: dict[int, bytes]
    faults: list[Episode]
    failing: list[str]
    replies: dict[int, Answer | Failure] = field(default_factory=dict)  # each robot's newest
    acting: list[int] = field(default_factory=list)  # the tick that each hull's command answered


class Trace:
    """Watches a run from its start. It stops at `until`, or soon after the first failure of a check, or of `check`."""

    def __init__(self, run: Run, check: str | None = None, until: int | None = None) -> None:
        self.run, self.scenario, self._check, self.until = run, run.world.scenario, check, until
        self.ticks: list[Snapshot] = []
        self.events: list[Event] = []
        self.journal: list[Copy] = []
        self.oil: Thinned[tuple[int, Any, Any]] = Thinned(MOST_OUTLINES)  # a tick, its outlines and the beached oil
        self.failure: VerdictRecord | None = None
        self.state: State | None = None  # at the failure
        self._to_judge = True
        run.world.radio.journal = self.journal
        run.on_event.append(self._take_event)
        run.on_tick.append(self._take_tick)
        for one in run.world.schedule.active:  # these events came before anyone could listen
            self.events.append(
                {"tick": 0, "event": "fault_began", "number": one.number, "fault": one.text, "robots": one.robots}
            )
        self._take_tick(run.world)

    @property
    def last(self) -> int:
        return len(self.ticks) - 1

    @property
    def end(self) -> int:
        """The tick of the failure, or else the last."""
        return self.last if self.failure is None else self.failure["tick"] or 0

    def enough(self) -> bool:
        return self.until is not None and self.last >= self.until

    def finish(self) -> None:
        """Take the run's summary, with the checks that are judged only at its end."""
        self.summary = self.run.summary()
        self._judge([one for one in self.summary["checks"] if self.run.world.done or one["kind"] != "at_end"])

    def value(self, robot: int, tick: int, aspect: Aspect) -> Any:
        """What came of the robot's step at this tick."""
        after = self.ticks[tick + 1]
        if aspect is POSE:
            return after.poses[robot].tolist(), after.lights[robot], after.skimming[robot]
        return value_of(self.ticks[tick].replies.get(robot), after.beliefs[robot], aspect)

    def booted(self, robot: int, tick: int) -> int:
        return next((boot for boot in range(tick, 0, -1) if robot in self.ticks[boot].welcomes), 0)

    @cached_property
    def received(self) -> dict[int, list[Copy]]:
        by_receiver = defaultdict(list)
        for copy in self.journal:
            by_receiver[copy.receiver].append(copy)
        return by_receiver

    def _take_event(self, event: Event) -> None:
        if self.enough():
            return
        self.events.append(event)
        self._to_judge = True
        if event["event"] == "left" or event["event"] == "joined":  # after that tick's inputs were made
            snapshot = self.ticks[event["tick"]]
            snapshot.life[event["robot"]] = Life.AWAY
            snapshot.inputs.pop(event["robot"], None)

    def _take_tick(self, world: World) -> None:
        if self.enough():
            world.radio.journal = None
            return
        if self.ticks:
            self.ticks[-1].replies, self.ticks[-1].acting = dict(world.replies), world.acting
        self.ticks.append(
            Snapshot(
                world.poses.copy(),
                world.lights.tolist(),
                world.skimming.tolist(),
                world.spills.amount.tolist(),
                list(world.lifecycle.states),
                list(world.beliefs.held),
                world.readings() if world.inputs else [],
                dict(world.inputs),
                world.welcomes,
                world.schedule.active,
                [name for name, holds in self.run.monitor.holding().items() if not holds],
            )
        )
        if self.oil.wants():
            outlines = [[ring.copy() for ring in rings] for rings in world.spills.outlines()]
            self.oil.keep((world.tick, outlines, world.spills.beached_places()))
        if self._to_judge and self.failure is None:  # a check that fails always comes with an event
            verdicts = self.run.monitor.verdicts(world)
            self._judge([verdict for verdict in verdicts if verdict["kind"] in ("always", "eventually")])
        self._to_judge = False
        if len(self.journal) + 4 * len(self.ticks) * len(world.poses) > MOST_ROWS:
            raise InputError(
                f"this run is too large to trace: the limit came at tick {world.tick}. "
                "Try fewer robots or a lower max_ticks; `swarm hunt` shrinks both"
            )

    def _judge(self, verdicts: list[VerdictRecord]) -> None:
        failed = [one for one in verdicts if one["outcome"] == "failed" and self._check in (None, one["name"])]
        if failed and self.failure is None:
            self.failure, self.state = min(failed, key=lambda one: one["tick"] or 0), State(self.run.world)
            self.state._detach()
            self.until = self.last + AFTER if self.until is None else self.until


def value_of(reply: Answer | Failure | None, beliefs: Any, aspect: Aspect) -> Any:
    if aspect is ERROR:
        return isinstance(reply, Failure)
    if aspect.kind == "belief":
        value = beliefs.get(aspect.name, ABSENT)
        return "nan" if value != value else value
    if not isinstance(reply, Answer):
        return None
    return reply.command.broadcast if aspect is BROADCAST else reply.command[:4]
