"""`explain.html`: one offline file of bounded size. The story is plain HTML; its script draws the rest."""

from base64 import b64encode
from bisect import bisect_left
from collections import Counter, defaultdict
from hashlib import sha256
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from pydantic_core import to_json

from swarm_lab.explain.payloads import Decoder, short, show
from swarm_lab.explain.story import Story
from swarm_lab.explain.symptoms import named_robots
from swarm_lab.explain.trace import Trace
from swarm_lab.explain.twins import Case
from swarm_lab.report.files import replacing
from swarm_lab.view.look import asset, drawing_code
from world_server.lifecycle import Life
from world_server.links.radio import Copy
from world_server.physics.flow import Flow
from world_server.records.drawing import around_team, describe_fault, draw_oil, draw_poses, draw_water, set_stage
from world_server.records.event_text import count, describe

# Bytes of JSON. Where a part would be larger, it keeps the ticks that are nearest to the story.
MESSAGE_BYTES, BELIEF_BYTES, FRAME_BYTES, OIL_BYTES = 2_500_000, 1_200_000, 2_000_000, 1_000_000
MOST_LANES = 8  # at first; the reader can add more
MOST_TEXT = 400  # characters of a payload or a belief
MOST_EVENTS = 2000
FATES = ("delivered", "dropped", "corrupted", "duplicated", "collided", "in_flight")


def write_page(case: Case, story: Story, decode: Decoder, out: Path) -> Path:
    run, scenario = case.run, case.run.scenario
    own = asset("diagram.js", __package__) + asset("explain.js", __package__)
    script, strategy = f"{drawing_code()}{{\n{own}}}", Path(scenario.strategy).name  # the block keeps its names apart
    items = "".join(
        f"<li><span></span><span>{escape(line.text)}</span></li>"
        if line.tick is None
        else f'<li data-tick="{line.tick}"><button>tick {line.tick}</button><span>{escape(line.text)}</span></li>'
        for line in story.lines
    )
    page = Template(asset("explain.html", __package__)).substitute(
        name=escape(scenario.name),
        setup=escape(f"{count(scenario.robots.count, 'robot')} · strategy {strategy} · seed {scenario.seed}"),
        outcome="failed" if run.failure else "",
        headline=escape(story.headline),
        story=items,
        style=asset("style.css") + asset("explain.css", __package__),
        data=to_json(_data(case, story, decode), inf_nan_mode="null").decode().replace("<", "\\u003c"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )
    path = out / "explain.html"
    with replacing(path) as draft:
        draft.write_bytes(page.encode(errors="replace"))
    return path


def _data(case: Case, story: Story, decode: Decoder) -> dict[str, Any]:
    run = case.run
    stage = set_stage(run.scenario, run.oil.items[0][1])
    opens_at = run.failure["tick"] if run.failure else next((one.tick for one in story.lines if one.tick), 0)
    marks = sorted({opens_at or 0, *(line.tick for line in story.lines if line.tick is not None)})
    order = sorted(range(run.last + 1), key=lambda tick: _distance(tick, marks))
    lanes = _lanes(run, story)
    episodes = run.run.world.schedule.episodes
    faults = {one.number: one for tick in run.ticks for one in tick.faults}
    events = sorted((e for e in run.events if describe(e)), key=lambda event: _distance(event["tick"], marks))
    return {
        "stage": stage | {"strategy": ""},  # which may be a path of this machine
        "view": _view(run, stage),
        "last": run.last,
        "opensAt": opens_at,
        "moments": [*marks, *(one.message.arrives for one in story.lines if one.message and one.message.arrives)],
        "failure": run.failure and run.failure["name"],
        "lanes": lanes,
        "frames": _frames(run, stage, order),
        "water": _water(run, stage),
        "outages": _outages(run),
        "faults": [
            describe_fault(n, episodes[n].fault.model_dump(mode="json", exclude_none=True), one.text, one.robots, stage)
            | {"began": one.first, "ended": one.stop}
            for n, one in list(faults.items())[:200]
        ],
        "events": [(event["tick"], short(describe(event) or "", 200)) for event in events[:MOST_EVENTS]],
        "story": [(line.tick, line.robots[:1]) for line in story.lines if line.tick is not None and not line.message],
        "beliefs": _beliefs(run, order),
        "twin": _beliefs(case.twin, order) if case.twin else None,
        **_messages(run, story, decode, order, lanes),
    }


def _distance(tick: int, marks: list[int]) -> int:
    place = bisect_left(marks, tick)
    return min(abs(tick - mark) for mark in marks[max(place - 1, 0) : place + 1])


def _lanes(run: Trace, story: Story) -> list[int]:
    """The robots of the story, and in a small team all of them. A story about one robot gets its neighbours too."""
    robots = run.scenario.robots.count
    if robots <= MOST_LANES - 2:
        return list(range(robots))
    lines = sorted(story.lines, key=lambda line: line.rank)
    told = list(dict.fromkeys(robot for line in lines for robot in line.robots))[:MOST_LANES] or [0]
    heard = Counter(copy.sender for copy in run.received[told[0]])
    return sorted(list(dict.fromkeys([*told, *(robot for robot, _ in heard.most_common())]))[: max(len(told), 3)])


def _frames(run: Trace, stage: dict[str, Any], order: list[int]) -> list[dict[str, Any]]:
    most = max(FRAME_BYTES // (30 * stage["robots"] + 80), 2)
    kept = order if len(order) <= most else {*order[: most // 2], *range(0, len(order), 2 * len(order) // most + 1)}
    return [
        {
            "tick": tick,
            "poses": draw_poses(now.poses, stage),
            "lights": now.lights,
            "skimming": list(map(int, now.skimming)),
            "failing": now.failing,
        }
        for tick in sorted(kept)
        for now in [run.ticks[tick]]
    ]


def _view(run: Trace, stage: dict[str, Any]) -> list[float] | None:
    """The part of the arena that shows at first, if not all of it."""
    if run.failure and run.failure["name"] in ("contact", "grounding"):
        robots = named_robots(run.failure["message"], stage["robots"])
        return around_team(np.concatenate([one.poses[robots] for one in run.ticks[-50:]]), stage)
    return None if run.scenario.spills else around_team(np.concatenate([one.poses for one in run.ticks]), stage)


def _water(run: Trace, stage: dict[str, Any]) -> list[tuple[int, Any]]:
    """The oil, afloat and beached, and the current, at some of the ticks."""
    grain, flow = max(stage["grain"], max(stage["arena"]) / 4000.0), Flow(run.scenario)
    samples = run.oil.items[:: len(to_json(stage["oil"])) * len(run.oil.items) // OIL_BYTES + 1]
    drawn = [
        (tick, {"oil": draw_oil(rings, grain), **draw_water(stage, flow, tick * stage["tick"], beached)})
        for tick, rings, beached in samples
    ]
    return drawn[:: len(to_json(drawn)) // OIL_BYTES + 1]


def _outages(run: Trace) -> list[tuple[int, int, int, str]]:
    """Each is a robot, its first and last ticks, and what it was; a reboot lasts one tick."""
    spans, open_since = [], dict[tuple[int, str], int]()
    for tick, now in enumerate([*run.ticks, None]):
        down = (
            {(robot, life.value) for robot, life in enumerate(now.life) if life is not Life.RUNNING} if now else set()
        )
        spans += [(key[0], open_since.pop(key), tick - 1, key[1]) for key in sorted(open_since.keys() - down)]
        open_since |= dict.fromkeys(down - open_since.keys(), tick)
        spans += [(robot, tick, tick, "reboot") for robot in now.welcomes] if now and tick else []
    return spans[: 10 * MOST_EVENTS]


def _beliefs(trace: Trace, order: list[int]) -> dict[str, Any]:
    """For each robot and name, the ticks at which the value changed, and its text. Null stands for no value."""
    changes: defaultdict[int, list[tuple[int, str, Any]]] = defaultdict(list)
    for tick, (before, now) in enumerate(zip(trace.ticks, trace.ticks[1:], strict=False), 1):
        for robot, (old, new) in enumerate(zip(before.beliefs, now.beliefs, strict=True)):
            if old is not new:
                changes[tick] += [
                    (robot, name, new) for name in old | new if old.get(name, old) is not new.get(name, new)
                ]
    rows, size, whole = [], 0, []
    for tick in order:
        texts = [
            (r, name, short(show(held[name]), MOST_TEXT) if name in held else None) for r, name, held in changes[tick]
        ]
        if (size := size + len(to_json(texts).replace(b"<", b"\\u003c"))) > BELIEF_BYTES:
            break
        rows += [(tick, *row) for row in texts]
        whole.append(tick)
    spans = _spans(tick for tick in whole if tick <= trace.last)
    tables: dict[int, dict[str, list[Any]]] = {}
    for first, _ in spans[:50]:  # what was held when a gap ends
        held = trace.ticks[first].beliefs
        names = [(robot, name) for robot, name in {row[1:3] for row in rows}] if first else []
        rows += [(first, r, name, short(show(held[r][name]), 60) if name in held[r] else None) for r, name in names]
    for tick, robot, name, text in sorted(rows, key=lambda row: row[:3]):
        tables.setdefault(robot, {}).setdefault(name, []).append((tick, text))
    return {"robots": {robot: list(table.items()) for robot, table in tables.items()}, "spans": spans}


def _messages(run: Trace, story: Story, decode: Decoder, order: list[int], lanes: list[int]) -> dict[str, Any]:
    """By tick, rows of sender, receiver, fate, ticks on the way, text, fault, and whether the story tells of it."""
    told = {id(line.message) for line in story.lines}
    everyone = 22 * len(run.journal) <= MESSAGE_BYTES
    by_tick: defaultdict[int, list[Copy]] = defaultdict(list)
    for copy in run.journal:
        if everyone or copy.sender in lanes or copy.receiver in lanes:
            by_tick[copy.tick].append(copy)
    texts: dict[str, int] = {}
    rows, size, whole = dict[int, list[int]](), 0, []
    for tick in order:
        rows[tick] = []
        for copy in by_tick[tick]:
            if (text := short(decode(copy.sender, tick, copy.payload), MOST_TEXT)) not in texts:
                texts[text], size = len(texts), size + len(to_json(text)) + 5 * text.count("<")
            fault, ticks = -1 if copy.fault is None else copy.fault, (copy.arrives or tick + 1) - tick
            rows[tick] += (
                copy.sender,
                copy.receiver,
                FATES.index(copy.fate),
                ticks,
                texts[text],
                fault,
                int(id(copy) in told),
            )
        whole.append(tick)
        if (size := size + 22 * len(by_tick[tick])) > MESSAGE_BYTES:
            break
    kept = {tick: row for tick, row in rows.items() if row}
    return {"messages": kept, "texts": list(texts), "fates": FATES, "messageSpans": _spans(whole), "everyone": everyone}


def _spans(ticks: Any) -> list[list[int]]:
    spans: list[list[int]] = []
    for tick in sorted(ticks):
        if spans and spans[-1][1] == tick - 1:
            spans[-1][1] = tick
        else:
            spans.append([tick, tick])
    return spans
