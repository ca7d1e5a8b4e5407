"""A recording's numbers, messages and beliefs as CSV, written in constant memory."""

import csv
import json
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from itertools import count, repeat, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarm.protocol import Light
from swarm_lab.report.files import replacing
from world_server.errors import InputError
from world_server.records import recording

if TYPE_CHECKING:
    from swarm_lab.running.playback import Recorded
    from world_server.links.radio import Copy
    from world_server.run import Run

_STATES = [light.name.lower() for light in Light]


def write_tables(folder: Path, losses: list[str] | None = None) -> tuple[Path, Path]:
    """`poses.csv` and `areas.csv`, with rows for every tick from 0. `losses` is told what damage has cost."""
    messages = recording.read(folder, ("/scenario", "/tick"), losses)
    next(messages)  # refuses a folder that is no run, before anything is written there
    paths = folder / "poses.csv", folder / "areas.csv"
    with (
        _table(paths[0], "tick robot x y theta state skimming") as poses,
        _table(paths[1], "tick spill area perimeter lyapunov") as areas,
    ):
        for _, row in messages:
            tick, states = repeat(row["tick"]), (_STATES[light] for light in row["lights"])
            poses.writerows(zip(tick, count(), *zip(*row["poses"], strict=True), states, row["skimming"]))
            areas.writerows(zip(tick, count(), row["areas"], row["perimeters"], row["lyapunov"]))
    return paths


def write_beliefs(folder: Path) -> Path:
    """`beliefs.csv`. A belief that is lost in a reboot gets a row with no value."""
    messages = recording.read(folder, ("/scenario", "/tick", "/beliefs"))
    _, header = next(messages)
    held: dict[int, dict[str, Any]] = {}
    with _table(folder / "beliefs.csv", "tick robot name value") as table:
        for topic, message in messages:
            changes = message["changes"] if topic == "/beliefs" else []
            if "python" not in header:  # the first releases knew only these two beliefs
                changes = [
                    (robot, name, value)
                    for name in ("leader", "parent")
                    for robot, value in enumerate(message[f"{name}s"])
                    if value != held.get(robot, {}).get(name)
                ]
            for robot, name, value in changes:
                if name is None:
                    table.writerows((message["tick"], robot, _cell(lost), "") for lost in held.pop(robot, ()))
                else:
                    held.setdefault(robot, {})[name] = value
                    table.writerow((message["tick"], robot, _cell(name), _cell(value)))
    return folder / "beliefs.csv"


def write_messages(recorded: "Recorded") -> Path:
    """`messages.csv`, from a replay. It runs controllers only if the recording has no commands."""
    from swarm_lab.running.inline import Team
    from swarm_lab.running.replay import compare

    path, journal = recorded.folder / "messages.csv", list["Copy"]()
    with _table(path, "tick sender receiver fate fault arrives payload") as table:

        def write(copies: "list[Copy]") -> None:
            table.writerows((c.tick, c.sender, c.receiver, c.fate, c.fault, c.arrives, c.payload.hex()) for c in copies)
            del journal[: len(copies)]

        def watch(run: "Run", team: object) -> Callable[[], bool]:
            run.world.radio.journal = journal
            run.on_tick.append(lambda _: write(list(takewhile(lambda copy: copy.fate != "in_flight", journal))))
            return lambda: False

        with nullcontext() if recorded.has_commands else closing(Team(recorded.scenario)) as team:
            result = compare(recorded, team, watch)
        if not result.same_run:
            raise InputError(
                f"{recorded.folder}: the messages come from a replay, and this run does not replay here; "
                "`swarm replay` says why"
            )
        if recorded.losses and not result.whole:
            recorded.losses.append(f"{path} ends at tick {result.ticks}, as a replay cannot go on without its commands")
        write(journal)
    return path


@contextmanager
def _table(path: Path, columns: str) -> Iterator[Any]:
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(columns.split())
        yield table


def _cell(value: Any) -> str:
    """As JSON. Text goes without its quotes, unless it could then pass for another value or for a formula."""
    if isinstance(value, str) and value.isprintable() and value[:1] not in '=+-@ "[{':
        try:
            json.loads(value)
        except ValueError:
            return value
    return json.dumps(value, ensure_ascii=False)
