"""Reads a recording of any size, in one pass, into a film of bounded size."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from world_server.errors import InputError
from world_server.metrics import CLEAN
from world_server.records import recording
from world_server.records.drawing import Stage, Thinned, describe_fault, draw_oil, draw_poses, per_spill, set_stage
from world_server.scenario.schema import Scenario

MOST_FRAMES = 700
MOST_BYTES = 6_000_000  # of frames as JSON
MOST_SAMPLES = 700
MOST_FAULTS = 60  # in the timeline; the summary lists them all
MOST_MARKS = 400  # of each kind of event

Record = dict[str, Any]


@dataclass
class Film:
    """`frames` have the form of the live view's snapshots. `summary` is None if the world died before it."""

    header: Record
    stage: Stage
    frames: list[Record]
    history: list[Record]
    faults: list[Record]
    marks: dict[str, list[Record]]
    counts: dict[str, int]
    spills: list[Record]
    summary: Record | None


def read_film(folder: Path, most_frames: int = MOST_FRAMES) -> Film:
    messages = recording.read(folder)
    _, header = next(messages)
    events = _Events(header["scenario"].get("faults", []))
    frames: Thinned[Record] = Thinned(most_frames, MOST_BYTES)
    history: Thinned[Record] = Thinned(MOST_SAMPLES)
    stage: Stage = {}
    first: Record = {}
    tick: Record = {}
    oil: Record = {}
    summary, k_stops = None, dict[int, int]()

    def frame() -> Record:
        grain = max(stage["grain"], max(stage["arena"]) / 4000.0)  # in a large arena, more frames beat finer ones
        drawn = {"poses": draw_poses(tick["poses"], stage), "oil": draw_oil(oil["spills"], grain)}
        return drawn | {key: tick[key] for key in ("tick", "lights", "skimming", "leaders", "parents")}

    def sample() -> Record:
        curves = {key: per_spill(tick[key]) for key in ("areas", "perimeters", "lyapunov")}
        return {"tick": tick["tick"], "messages": tick["messages"], **curves}

    def settle() -> None:
        """A tick's events are recorded after it, so who is down is known only when the next one begins."""
        if frames.items and frames.items[-1]["tick"] == tick["tick"]:
            frames.items[-1]["down"] = events.down()

    for topic, message in messages:
        if topic == "/tick":
            settle()
            tick, first = message, first or message
            if history.wants():
                history.keep(sample())
            for spill, (area, initial) in enumerate(zip(tick["areas"], first["areas"], strict=True)):
                if area <= CLEAN * initial:
                    k_stops.setdefault(spill, tick["tick"])
        elif topic == "/oil":
            oil = message
            stage = stage or set_stage(_without_spills(header["scenario"]), oil["spills"])
            if frames.wants():
                drawn = frame()
                frames.keep(drawn, len(to_json(drawn)) + 16 * len(events.down()))
        elif topic == "/events":
            events.take(message)
        elif topic == "/summary":
            summary = message
    if not stage:
        raise InputError(f"{folder}: the recording ends before its first tick")
    settle()
    ending = [] if frames.items[-1]["tick"] == tick["tick"] else [frame() | {"down": events.down()}]
    spills = [
        {"initial_area": initial, "residual_area": area, "completeness": 100.0 * (1.0 - area / initial)}
        | {"k_stop": k_stops.get(spill)}
        for spill, (initial, area) in enumerate(zip(first["areas"], tick["areas"], strict=True))
    ]
    return Film(
        header,
        stage,
        frames.items + ending,
        history.ending_with(sample),
        events.timeline(stage),
        {name: marks.items for name, marks in events.marks.items()},
        events.counts,
        summary["spills"] if summary else spills,
        summary,
    )


def _without_spills(values: Record) -> Scenario:
    """The recording has the outlines, so the files they came from need not be here."""
    return Scenario.model_validate(values | {"spills": []})


class _Events:
    """Follows a run's events: which faults fired when, and which robots are out of action."""

    _OUTAGES = {"crash": "crashed", "late_start": "crashed", "freeze": "frozen"}  # noqa: RUF012

    def __init__(self, faults: list[Record]) -> None:
        self._tables = dict(enumerate(faults))
        self._fired: dict[int, Record] = {}
        self._outages: dict[int, tuple[int, str, set[int]]] = {}  # fault number: since when, what, whom
        self._gone: dict[int, str] = {}
        self.counts: dict[str, int] = {}
        self.marks: dict[str, Thinned[Record]] = {}

    def take(self, event: Record) -> None:
        name, tick = event["event"], event["tick"]
        self.counts[name] = self.counts.get(name, 0) + 1
        match name:
            case "injected":
                self._tables[event["number"]] = event["fault"]
            case "fault_began":
                self._begin(event)
            case "fault_ended":
                self._outages.pop(event["number"], None)
                self._fired.get(event["number"], {})["ended"] = tick
            case "left" | "controller_error":
                self._gone[event["robot"]] = "away" if name == "left" else "failed"
            case "joined":
                self._gone.pop(event["robot"], None)
        if name in ("contact", "left", "joined", "controller_error"):
            marks = self.marks.setdefault(name, Thinned(MOST_MARKS))
            if marks.wants():
                marks.keep({"tick": tick, "robots": event.get("robots") or [event["robot"]]})

    def down(self) -> dict[str, str]:
        outages = {robot: why for _, why, robots in self._outages.values() for robot in robots}
        return {str(robot): why for robot, why in (self._gone | outages).items()}

    def timeline(self, stage: Stage) -> list[Record]:
        return [
            describe_fault(number, self._tables[number], event["fault"], event["robots"], stage)
            | {"began": event["tick"], "ended": event.get("ended")}
            for number, event in self._fired.items()
        ]

    def _begin(self, event: Record) -> None:
        number, robots = event["number"], set(event["robots"])
        kind = self._tables[number]["kind"]
        if len(self._fired) < MOST_FAULTS:
            self._fired[number] = event
        if kind in self._OUTAGES:
            self._outages[number] = event["tick"], self._OUTAGES[kind], robots
        if kind == "restart":
            for since, _, victims in self._outages.values():
                if since < event["tick"]:
                    victims -= robots
        if kind in ("crash", "restart", "rogue"):  # a reboot revives a controller that had raised
            self._gone = {robot: why for robot, why in self._gone.items() if why == "away" or robot not in robots}
