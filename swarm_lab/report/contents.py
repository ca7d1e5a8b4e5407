"""Reads a recording of any size, in one pass, into the contents of a report or a GIF, of bounded size."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import to_json

from swarm_lab.report.faults import FaultLog
from world_server.checks.verdicts import VerdictRecord
from world_server.errors import InputError
from world_server.metrics import CLEAN
from world_server.physics.flow import Flow
from world_server.records import recording
from world_server.records.drawing import (
    Stage,
    Thinned,
    around_team,
    draw_measures,
    draw_oil,
    draw_poses,
    draw_water,
    per_spill,
    set_stage,
)
from world_server.records.timelines import Record, Timeline
from world_server.scenario.schema import Scenario

MOST_FRAMES = 700
MOST_BYTES = 6_000_000  # of frames as JSON
BELIEF_BYTES = 2_000_000
MOST_SAMPLES = 700
_TOPICS = ("/scenario", "/tick", "/beliefs", "/oil", "/events", "/summary")


@dataclass
class Contents:
    """`frames` and `timeline` have the form of the live view's. `summary` is None if the world died before it."""

    header: Record
    stage: Stage
    view: list[float] | None
    frames: list[Record]
    history: list[Record]
    faults: list[Record]
    timeline: Record
    verdicts: list[VerdictRecord]
    spills: list[Record]
    summary: Any
    losses: list[str]  # what a damaged recording lacks


def read_contents(folder: Path, most_frames: int = MOST_FRAMES) -> Contents:
    losses: list[str] = []
    messages = recording.read(folder, _TOPICS, losses)
    reader = _Reader(next(messages)[1], most_frames)
    for topic, message in messages:
        reader.take(topic, message)
    if not reader.frames.items:
        raise InputError(f"{folder}: the recording ends before its first tick")
    return reader.contents(losses)


class _Reader:
    """A run with oil has a frame for each recorded outline, and one with none a frame for each tick."""

    def __init__(self, header: Record, most_frames: int) -> None:
        self._header, values = header, header["scenario"]
        self._scenario, self._has_oil = Scenario.model_validate(values), bool(values["spills"])
        self._flow = Flow(self._scenario)
        self._faults, self._timeline = FaultLog(values.get("faults", [])), Timeline(BELIEF_BYTES)
        self.frames: Thinned[Record] = Thinned(most_frames, MOST_BYTES)
        self._history: Thinned[Record] = Thinned(MOST_SAMPLES)
        self._stage: Stage = {}
        self._first: Record = {}
        self._tick: Record = {}
        self._oil: Record = {"spills": []}
        self._summary: Record | None = None
        self._k_stops: dict[int, int] = {}
        self._failures: list[VerdictRecord] = []

    def take(self, topic: str, message: Record) -> None:
        if topic == "/tick":
            self._take_tick(message)
        elif topic == "/oil" and self._has_oil and message["tick"] == self._tick.get("tick"):
            self._oil = message
            self._offer_frame()
        elif topic == "/beliefs":
            self._timeline.beliefs.take(message["tick"], message["changes"])
        elif topic == "/events":
            self._faults.take(message)
            self._timeline.take_event(message)
            self._failures += [_failure(message)] if message["event"] == "check_failed" else []
        elif topic == "/summary":
            self._summary = message

    def contents(self, losses: list[str]) -> Contents:
        self._settle()
        frames, summary, stage = self.frames.items, self._summary, self._stage
        if frames[-1]["tick"] != self._tick["tick"]:
            frames = [*frames, self._frame() | {"down": self._faults.down()}]
        verdicts = summary.get("checks", []) if summary else self._failures
        return Contents(
            self._header,
            stage,
            around_team(np.concatenate([frame["poses"] for frame in frames]), stage) if not self._has_oil else None,
            frames,
            self._history.ending_with(self._sample),
            self._faults.fired(stage),
            self._timeline.describe(verdicts, stage["tick"], ended=True),
            verdicts,
            summary["spills"] if summary else self._spills(),
            summary,
            losses,
        )

    def _take_tick(self, tick: Record) -> None:
        self._settle()
        self._tick, self._first = tick, self._first or tick
        self._timeline.take_failing(tick["tick"], tick.get("failing", ()))
        if self._history.wants():
            self._history.keep(self._sample())
        for spill, (area, initial) in enumerate(zip(tick["areas"], self._first["areas"], strict=True)):
            if area <= CLEAN * initial:
                self._k_stops.setdefault(spill, tick["tick"])
        if not self._has_oil:
            self._offer_frame()

    def _offer_frame(self) -> None:
        self._stage = self._stage or set_stage(self._scenario, self._oil["spills"], self._tick.get("measures", ()))
        if self.frames.wants():
            frame = self._frame()
            self.frames.keep(frame, len(to_json(frame)) + 16 * len(self._faults.down()))

    def _frame(self) -> Record:
        stage, tick = self._stage, self._tick
        grain = max(stage["grain"], max(stage["arena"]) / 4000.0)  # in a large arena, more frames beat finer ones
        drawn = {"poses": draw_poses(tick["poses"], stage), "oil": draw_oil(self._oil["spills"], grain)}
        drawn |= draw_water(stage, self._flow, tick["tick"] * stage["tick"], self._oil.get("beached", ()))
        return drawn | {key: tick[key] for key in ("tick", "lights", "skimming", "leaders", "parents")}

    def _sample(self) -> Record:
        tick = self._tick
        curves = {key: per_spill(tick[key]) for key in ("areas", "perimeters", "lyapunov")}
        totals: Record = {key: tick[key] for key in ("tick", "messages", "collided") if key in tick}
        return {**totals, **curves, "measures": draw_measures(tick.get("measures", {}))}

    def _settle(self) -> None:
        """A tick's events may be recorded after it, so who is down is known only when the next one begins."""
        if self.frames.items and self.frames.items[-1]["tick"] == self._tick["tick"]:
            self.frames.items[-1]["down"] = self._faults.down()

    def _spills(self) -> list[Record]:
        """As far as the areas tell. On open water, oil that is gone may have beached."""
        known = not self._stage["open_water"] and self._first["tick"] == 0
        return [
            {"initial_area": initial, "residual_area": area, "k_stop": self._k_stops.get(spill) if known else None}
            | {"completeness": 100.0 * (1.0 - area / initial) if known else None}
            for spill, (initial, area) in enumerate(zip(self._first["areas"], self._tick["areas"], strict=True))
        ]


def _failure(event: Record) -> VerdictRecord:
    """What is known of a failed check when there is no summary."""
    return VerdictRecord(
        name=event["check"],
        kind="always",
        within=None,
        outcome="failed",
        tick=event["tick"],
        message=event["message"],
        place="",
        last_disturbance=None,
        recoveries=[],
    )
