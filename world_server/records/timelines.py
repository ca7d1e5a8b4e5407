"""Checks, beliefs and events over a run of any length, in bounded room. Telemetry and the report share these forms."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from zlib import crc32

from world_server.beliefs import as_json
from world_server.checks.built_in import BUILT_IN
from world_server.checks.verdicts import VerdictRecord
from world_server.records.drawing import Thinned
from world_server.records.event_text import describe_check

MOST_FAULTS = 60  # the summary lists them all
MOST_MARKS = 400  # of each kind of event
MOST_SPANS = 300  # for each check
MOST_BELIEFS = 40  # names
MOST_LETTERS = 80  # of a belief's name or value
MARKED = ("contact", "grounding", "left", "joined", "controller_error")

Record = dict[str, Any]
Shown = None | bool | int | float | str


class Timeline:
    """`belief_bytes` is the room for beliefs, as JSON."""

    def __init__(self, belief_bytes: int) -> None:
        self.counts: dict[str, int] = {}
        self.beliefs = BeliefHistory(belief_bytes)
        self._marks: dict[str, Thinned[Record]] = {}
        self._spans: dict[str, _Spans] = {}

    def take_event(self, event: Mapping[str, Any]) -> None:
        name = event["event"]
        self.counts[name] = self.counts.get(name, 0) + 1
        if name in MARKED and (marks := self._marks.setdefault(name, Thinned(MOST_MARKS))).wants():
            marks.keep({"tick": event["tick"], "robots": event.get("robots") or [event["robot"]]})

    def take_failing(self, tick: int, names: Iterable[str]) -> None:
        """The checks that do not hold at this tick."""
        for name in names:
            self._spans.setdefault(name, _Spans()).add(tick)

    def describe(self, verdicts: Sequence[VerdictRecord], tick: float, ended: bool) -> Record:
        """`tick` is the length of one. The built-in checks show as marks."""
        checks = [
            {key: verdict[key] for key in ("name", "outcome", "tick")}
            | {
                "words": _words(verdict, tick, ended),
                "spans": self._spans.get(verdict["name"], _Spans()).pairs,
                "each_tick": verdict["kind"] in ("always", "eventually"),
            }
            for verdict in verdicts
            if verdict["name"] not in BUILT_IN
        ]
        marks = {name: marks.items for name, marks in self._marks.items()}
        return {"checks": checks, "marks": marks, "counts": self.counts, **self.beliefs.describe()}


def _words(verdict: VerdictRecord, tick: float, ended: bool) -> str:
    if ended or verdict["outcome"] in ("failed", "broken"):
        return describe_check(verdict, tick)
    return "holds" if verdict["outcome"] == "held" else f"does not hold yet: {verdict['message']}"


class _Spans:
    """Ticks as [first, stop) pairs. When there are too many, the shortest gaps between them close."""

    def __init__(self) -> None:
        self.pairs: list[list[int]] = []
        self._gap = 0

    def add(self, tick: int) -> None:
        self._join(tick, tick + 1)
        while len(self.pairs) > MOST_SPANS:
            self._gap, pairs, self.pairs = 2 * self._gap + 1, self.pairs, []
            for first, stop in pairs:
                self._join(first, stop)

    def _join(self, first: int, stop: int) -> None:
        if self.pairs and first - self.pairs[-1][1] <= self._gap:
            self.pairs[-1][1] = stop
        else:
            self.pairs.append([first, stop])


class BeliefHistory:
    """Every change, until the room runs out. Then the belief that takes the most room loses resolution in time.

    So a belief that seldom changes stays exact beside one that changes at every tick.
    """

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._tracks: dict[str, _Track] = {}
        self._full = False  # whether a belief has been left out

    def take(self, tick: int, changes: Iterable[Sequence[Any]]) -> None:
        """Each change is (robot, name, value); with no name, the robot lost all its beliefs."""
        tracks = self._tracks
        for robot, name, value in changes:
            if name is None:
                for track in tracks.values():
                    if track.now.get(robot) is not None:
                        track.put(tick, robot, None)
            elif name in tracks:
                tracks[name].put(tick, robot, shown(value))
            elif len(tracks) < MOST_BELIEFS and not self._full:
                tracks.setdefault(name, _Track()).put(tick, robot, shown(value))
            else:
                self._full = True
        while sum(track.size for track in tracks.values()) > self._most_bytes:
            name = max(tracks, key=lambda name: tracks[name].size)
            if tracks[name].stride <= tick:
                tracks[name].halve()
            else:  # even one value for each robot is too much
                del tracks[name]
                self._full = True

    def describe(self) -> Record:
        beliefs = [
            {"name": shown(name), "stride": track.stride, "changes": list(track.changes.values())}
            for name, track in sorted(self._tracks.items())
        ]
        return {"beliefs": beliefs, "beliefs_left_out": self._full}


class _Track:
    """One belief's changes as (tick, robot, value), in order: for each robot, the last of every `stride` ticks."""

    def __init__(self) -> None:
        self.changes: dict[tuple[int, int], tuple[int, int, Shown]] = {}
        self.now: dict[int, Shown] = {}
        self.stride, self.size = 1, 0

    def put(self, tick: int, robot: int, value: Shown) -> None:
        slot = (tick - 1) // self.stride, robot
        if replaced := self.changes.pop(slot, None):
            self.size -= _bytes(replaced[2])
        self.changes[slot], self.now[robot] = (tick, robot, value), value
        self.size += _bytes(value)

    def halve(self) -> None:
        changes, self.changes, self.stride, self.size = self.changes, {}, 2 * self.stride, 0
        for change in changes.values():
            self.put(*change)


def shown(value: Any) -> Shown:
    """A number that a browser holds exactly, or short text. Long values that differ still look different."""
    kind = type(value)
    if value is None or kind is bool or (kind is int and abs(value) <= 2**53):
        return value
    if kind is float and value - value == 0.0:
        return float(f"{value:.7g}")
    value = as_json(value)
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return text if len(text) <= MOST_LETTERS else f"{text[: MOST_LETTERS - 8]}… #{crc32(text.encode()) >> 12:05x}"


def _bytes(value: Shown) -> int:
    """About what a change takes in a page, where "<" is written as six bytes."""
    return 14 + (len(json.dumps(value)) + 5 * value.count("<") if type(value) is str else 8)
