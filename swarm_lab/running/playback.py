"""Takes a run through a recording: its live faults and departures, and each reply at the tick when it took effect."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, cast

from swarm.protocol import Answer, Failure
from swarm_lab.container import with_host_paths
from swarm_lab.running.inline import Team
from world_server.records import recording
from world_server.records.channels import recorded_answers
from world_server.records.events import Event
from world_server.run import Run
from world_server.scenario.load import from_values, parse_fault
from world_server.world import World

Message = dict[str, Any]


class Step(NamedTuple):
    """A recorded tick, and what led to it. The first releases recorded no `commands`."""

    state: Message
    commands: Message | None
    changes: list[list[Any]]


class Recorded:
    """A run directory. `summary` is None if the world died before it; `losses` says what damage has cost."""

    def __init__(self, folder: Path, allow: Iterable[str] = ()) -> None:
        self.folder, self.losses = folder, list[str]()
        self.events: defaultdict[int, list[Event]] = defaultdict(list)
        self.summary: Message | None = None
        messages = recording.read(folder, ("/scenario", "/events", "/summary"), self.losses)
        _, self.header = next(messages)
        for topic, message in messages:
            if topic == "/events":
                self.events[message["tick"]].append(cast(Event, message))
            else:
                self.summary = message
        self.scenario = from_values(with_host_paths(self.header["scenario"]), str(folder)).allowing(allow)
        self.realtime = self.header["clock"] != "lockstep"
        self.has_commands = "python" in self.header  # the two came in one release

    def steps(self) -> Iterator[Step]:
        commands, changes = None, list[Any]()
        for topic, message in recording.read(self.folder, ("/tick", "/commands", "/beliefs")):
            if topic == "/commands":
                commands, changes = message, []
            elif topic == "/beliefs":
                changes = message["changes"]
            else:
                whole = commands is not None and commands["tick"] == message["tick"] - 1
                yield Step(message, commands if whole else None, changes)
                commands, changes = None, []


@dataclass
class _Mailbox:
    """The world as a team sees it, which keeps the replies until they are due."""

    world: World
    replies: dict[tuple[int, int], Answer | Failure] = field(default_factory=dict)  # by robot, and the tick answered

    def submit(self, robot: int, reply: Answer | Failure) -> None:
        self.replies[robot, reply.tick] = reply

    def __getattr__(self, name: str) -> Any:
        return getattr(self.world, name)


def play(
    recorded: Recorded, run: Run, team: Team | None, before: Callable[[World], None] = lambda world: None
) -> Iterator[Step]:
    """Bring the run to each recorded tick, or to its own end. With no `team`, the recorded commands drive it.

    A robot steps on every frame that it is dealt, in order, so all that the wall clock decides is when a reply acts.
    Only a team in lockstep can cross ticks that damage has cost. `before` is called ahead of each step.
    """
    world, mailbox = run.world, _Mailbox(run.world)
    for step in recorded.steps():
        ahead = step.state["tick"] - world.tick
        if (team is None or recorded.realtime) and ahead and (ahead > 1 or step.commands is None):
            return
        for _ in range(ahead):
            if world.done:
                break
            events = recorded.events.get(world.tick, [])
            _repeat(world, events)
            before(world)
            if team is None:
                _submit_recorded(world, step, events)
            elif recorded.realtime:
                team.answer(cast(World, mailbox))
                _submit_due(mailbox, cast(Message, step.commands))
            else:
                team.answer(world)
            run.step()
        yield step


def _submit_recorded(world: World, step: Step, events: list[Event]) -> None:
    replies: list[tuple[int, Answer | Failure]] = [*recorded_answers(cast(Message, step.commands), step.changes)]
    for event in events:
        if event["event"] == "controller_error":
            replies.append((event["robot"], Failure(world.tick, event["traceback"])))
    for robot, reply in sorted(replies, key=lambda row: row[0]):
        world.submit(robot, reply)


def _submit_due(mailbox: _Mailbox, commands: Message) -> None:
    due = [*zip(commands["robots"], commands["late"], strict=True), *commands.get("failed", ())]
    for robot, tick in sorted((robot, commands["tick"] - late) for robot, late in due):
        if reply := mailbox.replies.pop((robot, tick), None):
            mailbox.world.submit(robot, reply)


def _repeat(world: World, events: list[Event]) -> None:
    for event in events:
        match event["event"]:
            case "injected":
                world.inject(parse_fault(event["fault"]))
            case "lifted" if event["number"] < len(world.schedule.episodes):  # or damage has cost its injection
                world.lift(event["number"])
            case "left":
                world.disconnect(event["robot"], event["reason"])
            case "joined":
                world.connect(event["robot"])
