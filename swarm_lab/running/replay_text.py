"""What a replay came to, in plain words."""

from collections.abc import Iterator
from typing import Any

from swarm_lab.running.playback import Recorded
from swarm_lab.running.replay import Replay
from world_server.records.directory import environment
from world_server.records.event_text import count


def describe(result: Replay) -> Iterator[str]:
    source = result.source
    for name, (old, new) in result.digests.items():
        if name == "digest":
            yield f"recorded  {old or 'no digest: the replay ends before the summary'}"
            yield f"replayed  {new}"
        elif old:
            yield f"recorded  {old}  (trace_digest)"
            yield f"replayed  {new}  (trace_digest)"
    if result.controllers:
        timing = ", and each reply took effect at its recorded tick" if source.realtime else ""
        yield f"Full replay: the controllers ran again{timing}."
    else:
        yield f"Replay of the world alone, from the recorded commands. The controllers did not run: {result.obstacle}"
    if not result.same_run:
        yield from _difference(result)
    elif result.verdicts:
        for was, now in result.verdicts:
            yield f"Check {was['name']} differs: it {_outcome(was)}, and now {_outcome(now)}. Has its code changed?"
    elif result.controllers:
        what = "pose, area, command, broadcast and belief" if source.has_commands else "pose and area"
        judged = len(result.summary["checks"]) if result.whole and source.has_commands else 0
        checks = f", and the verdict{'s' * (judged > 1)} of {count(judged, 'check')}" if judged else ""
        yield f"The same: every {what} of {result.ticks} ticks{checks}."
    else:
        yield f"The world does the same as it did, for {result.ticks} ticks. That says nothing of today's controllers."
    if result.unapplied:
        yield f"Not applied, for want of their code: the checks {', '.join(result.unapplied)}."


def _difference(result: Replay) -> Iterator[str]:
    source, header, world_alone = result.source, result.source.header, result.world_alone
    where = "" if result.first_difference is None else f" from tick {result.first_difference}: {result.what}"
    yield f"They differ{where}."
    if result.controllers:
        if source.has_commands and header.get("hash_seed") is None:
            yield (
                "The run had a random hash seed, as under the Python API, and the order of a set of strings follows "
                "that seed. Sort such sets, or set PYTHONHASHSEED for the run."
            )
        yield "Has the controller changed, or does it use a clock or its own random numbers?"
    if source.losses:
        yield "The damaged part of the recording may also have held a live fault or a departure."
    yield from _environments(source)
    if world_alone and world_alone.same_run:
        digest = world_alone.summary["digest"]
        yield f"Replay of the world alone, from the recorded commands: as recorded for {world_alone.ticks} ticks."
        yield f"replayed  {digest}  (the world alone)"
    elif world_alone:
        tick = world_alone.first_difference
        yield f"The world alone differs too{'' if tick is None else f', from tick {tick}'}."


def _environments(source: Recorded) -> Iterator[str]:
    def words(setup: dict[str, Any]) -> str:
        rest = f", Python {setup['python']}, {setup['platform']}" if "python" in setup else ""
        return f"spillswarm {setup['version']}{rest}"

    then, now = source.header, environment()
    yield f"Recorded by {words(then)}; replayed by {words(now)}."
    if not source.has_commands or then["version"] != now["version"]:
        yield "Another release made the recording. Built-in strategies change, so replay it with that release."
    elif then["platform"] != now["platform"]:
        yield "Maths libraries round differently on different platforms."


def _outcome(verdict: dict[str, Any]) -> str:
    word = verdict["outcome"] if verdict["outcome"] in ("held", "failed") else f"was {verdict['outcome']}"
    return word if verdict["tick"] is None else f"{word} at tick {verdict['tick']}"
