"""Runs a recording again, with its controllers or with the world alone, and finds where it differs."""

import json
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from swarm_lab.running.inline import Team
from swarm_lab.running.playback import Message, Recorded, Step, play
from world_server.checks.built_in import BUILT_IN
from world_server.checks.loading import checks_of
from world_server.errors import InputError
from world_server.records.channels import belief_rows, commands_message
from world_server.records.recording import encode
from world_server.records.summary import Summary
from world_server.run import Run
from world_server.scenario.schema import Scenario
from world_server.world import World

# Gets each pass before its first step. It may return a test of whether it has seen enough, which ends the pass.
Watch = Callable[[Run, Team | None], Callable[[], bool] | None]

_PARTS = {"u": "command", "w": "command", "skim": "command", "lights": "light", "broadcasts": "broadcast"}
_PARTS |= {"leaders": "leader", "parents": "parent"}


@dataclass
class Replay:
    """One pass through a recording. `first_difference` is the first tick that differs, or whose step did."""

    source: Recorded
    summary: Summary
    controllers: bool  # whether they ran, or the recorded commands stood in
    first_difference: int | None
    what: str  # differs there
    unapplied: list[str]  # the recorded checks that could not be applied
    verdicts: list[tuple[Message, Message]]  # the recorded and the replayed, where they differ
    whole: bool  # whether it reached the recorded summary
    obstacle: str = ""  # why the controllers could not run
    world_alone: "Replay | None" = None  # a second pass, if they went another way

    @property
    def ticks(self) -> int:
        return self.summary["ticks"]

    @property
    def digests(self) -> dict[str, tuple[str | None, str]]:
        """Each as recorded, if it was, and as replayed."""
        recorded: Any = self.source.summary if self.whole else {}
        return {key: (recorded.get(key), self.summary[key]) for key in ("digest", "trace_digest")}

    @property
    def same_run(self) -> bool:
        return self.first_difference is None and all(old in (None, new) for old, new in self.digests.values())

    @property
    def same(self) -> bool:
        return self.same_run and not self.verdicts


def replay(folder: Path, allow: Iterable[str] = ()) -> Replay:
    return replay_recorded(Recorded(folder, allow))


def replay_recorded(recorded: Recorded, watch: Watch | None = None) -> Replay:
    """With the controllers; with the world alone if they cannot run, and also if they go another way."""
    try:
        with closing(Team(recorded.scenario)) as team:
            full = compare(recorded, team, watch)
    except InputError as error:
        if not recorded.has_commands:
            raise
        return replace(compare(recorded, None, watch), obstacle=str(error))
    if recorded.has_commands and not full.same_run:
        full.world_alone = compare(recorded, None, watch)
    return full


def compare(recorded: Recorded, team: Team | None, watch: Watch | None = None) -> Replay:
    run, first, what = run_of(recorded), None, ""
    enough = watch(run, team) if watch else None
    for step in play(recorded, run, team):
        if first is None and (what := difference(run.world, step)):
            first = step.state["tick"]
        if enough and (first is not None or enough()):
            break
    summary, ended = run.summary(), recorded.summary or {}
    whole = bool(ended) and (first is not None or summary["ticks"] == ended["ticks"])
    now: dict[str, Any] = {verdict["name"]: verdict for verdict in summary["checks"]}
    then = ended.get("checks", []) if whole else []
    changed = [
        (old, new)
        for old in then
        if (new := now.get(old["name"])) and (old["outcome"], old["tick"]) != (new["outcome"], new["tick"])
    ]
    unapplied = [old["name"] for old in then if old["name"] not in now]
    return Replay(recorded, summary, team is not None, first, what, unapplied, changed, whole)


def run_of(recorded: Recorded) -> Run:
    """The recorded scenario at its start, with those of its checks whose code is there."""
    if recorded.realtime and not recorded.has_commands:
        raise InputError(
            f"{recorded.folder}: another release made this recording (spillswarm {recorded.header['version']}), "
            "and of its recordings only lockstep runs replay"
        )
    return Run(with_loadable_checks(recorded.scenario), None, "inline")


def with_loadable_checks(scenario: Scenario) -> Scenario:
    def names(specs: Iterable[str]) -> Iterable[str]:
        return checks_of(scenario.model_copy(update={"checks": tuple(specs), "ignore": None}))

    def loads(spec: str) -> bool:
        try:
            names([spec])
        except InputError:
            return False
        return True

    specs = tuple(filter(loads, scenario.checks or ()))
    known = {*BUILT_IN, *names(specs)}
    ignore = tuple(name for name in scenario.ignore or () if name in known)
    return scenario.model_copy(update={"checks": specs or None, "ignore": ignore or None})


def difference(world: World, step: Step) -> str:
    """What differs from a recorded tick, causes before effects; or nothing."""
    if world.tick != step.state["tick"]:
        return f"the replay ended at tick {world.tick}"
    if step.commands is not None:
        changes = belief_rows(world.belief_changes)
        commands = json.loads(encode(commands_message(world, changes)))
        if what := _reply_difference(step.commands, commands) or _belief_difference(step.changes, changes):
            return f"{what} in its step at tick {world.tick - 1}"
    poses = zip(step.state["poses"], world.poses.tolist(), strict=True)
    for robot in (robot for robot, (old, new) in enumerate(poses) if old != new):
        return f"robot {robot} has another pose"
    return "a spill has another area" if step.state["areas"] != world.spills.area.tolist() else ""


def _reply_difference(old: Message, new: Message) -> str:
    if old["robots"] != new["robots"]:
        robot = min({*old["robots"]} ^ {*new["robots"]} or old["robots"])
        return f"robot {robot} {'raises or gives no command' if robot in old['robots'] else 'no longer fails'}"
    for column, part in _PARTS.items():
        if old[column] != new[column]:
            rows = zip(old["robots"], old[column], new[column], strict=True)
            return f"robot {next(robot for robot, was, now in rows if was != now)} gives another {part}"
    return ""


def _belief_difference(old: list[list[Any]], new: list[tuple[int, str | None, Any]]) -> str:
    if encode(old) == encode(new):
        return ""
    was, now = ({(robot, str(name), encode(value)) for robot, name, value in rows} for rows in (old, new))
    for robot, name, _ in sorted(was ^ now):
        return f"robot {robot} publishes another value of the belief {name!r:.80}"
    return ""
