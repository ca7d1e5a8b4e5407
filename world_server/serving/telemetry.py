"""What the live view is told: snapshots of the truth, and of what one watched robot has been sent."""

from collections import deque
from functools import cached_property
from typing import Any

import numpy as np

from swarm.protocol import Tick
from world_server.errors import InputError
from world_server.faults.schedule import Episode
from world_server.lifecycle import Life
from world_server.physics.flow import Flow
from world_server.records.drawing import (
    Thinned,
    around_team,
    describe_fault,
    draw_measures,
    draw_oil,
    draw_poses,
    draw_water,
    per_spill,
    set_stage,
    share_of_oil,
)
from world_server.records.event_text import verdict, verdict_word
from world_server.records.events import Event
from world_server.records.summary import Summary
from world_server.records.timelines import MOST_FAULTS, Timeline
from world_server.run import Run
from world_server.sensing.readings import HULL
from world_server.world import Input, World

FORMAT = 1
HISTORY = 160  # samples of the whole run so far, so that a page opened late has whole charts
MOST_SHOWN = 300  # lost messages for each link, and faults
BELIEF_BYTES, BELIEF_BYTES_A_ROBOT = 150_000, 100
RADIO_MEMORY = 25  # ticks for which a sender counts as heard
_DOWN = {Life.OFF: "crashed", Life.BOOTING: "frozen", Life.FROZEN: "frozen", Life.FAILED: "failed", Life.AWAY: "away"}


class Telemetry:
    """Every snapshot stands alone, so any of them may be dropped."""

    def __init__(self, run: Run) -> None:
        self._run, self._world, world = run, run.world, run.world
        self._stage = set_stage(world.scenario, world.spills.outlines(), run.monitor.measures)
        self._timeline = Timeline(BELIEF_BYTES + BELIEF_BYTES_A_ROBOT * len(world.poses))
        self._history: Thinned[dict[str, Any]] = Thinned(HISTORY)
        self._events: deque[Event] = deque(maxlen=20)
        # Enough of the past to say what a robot last sensed at the moment it is picked.
        self._sent: deque[tuple[int, dict[int, bytes], dict[int, Input]]] = deque(
            maxlen=min(max(2000 // len(world.poses), 2), 2 * RADIO_MEMORY)
        )
        self._watched: _Inbox | None = None
        self._follow(world)
        run.on_tick.append(self._follow)
        run.on_event += [self._events.append, self._timeline.take_event]

    def watch(self, robot: int | None) -> None:
        """Add this robot's own view to the snapshots."""
        count = len(self._world.poses)
        if robot is not None and not (type(robot) is int and 0 <= robot < count):
            raise InputError(f"no robot {robot!r:.20}; ids run to {count - 1}")
        self._watched = None if robot is None else _Inbox(robot)
        if self._watched:
            for sent in self._sent:
                self._watched.take(*sent)

    def snapshot(self) -> dict[str, Any]:
        world, ending = self._world, self._ending if self._run.done else None
        coming = [episode for episode in world.schedule.episodes if episode.stop > max(world.tick, episode.first)]
        fired = [episode for episode in world.schedule.episodes if episode.first < min(world.tick + 1, episode.stop)]
        spills = world.metrics.summary()["spills"]
        verdicts = ending["checks"] if ending else self._run.monitor.verdicts(world)
        return {
            "format": FORMAT,
            "stage": self._stage,
            "tick": world.tick,
            "done": world.done,
            "verdict": ending and {"word": verdict_word(ending), "line": verdict(ending)},
            "cleaned": world.metrics.cleaned,
            "contacts": world.contacts,
            "poses": draw_poses(world.poses, self._stage),
            "view": None if world.scenario.spills else around_team(world.poses, self._stage),
            "lights": world.lights.tolist(),
            "skimming": world.skimming.astype(int).tolist(),
            "leaders": list(world.beliefs.leaders),
            "parents": list(world.beliefs.parents),
            "down": {str(robot): _DOWN[life] for robot, life in enumerate(world.lifecycle.states) if life in _DOWN},
            "oil": draw_oil(world.spills.outlines(), self._stage["grain"]),
            **draw_water(self._stage, self._flow, world.time, world.spills.beached_places()),
            "shares": {fate: share_of_oil(spills, fate) for fate in ("removed", "beached")} if spills else None,
            "lost": self._lost(),
            "faults": [self._describe(episode) for episode in coming[:MOST_SHOWN]],
            "fired": [self._describe(episode) for episode in fired[-MOST_FAULTS:]],
            **self._timeline.describe(verdicts, world.hardware.tick, ended=ending is not None),
            "events": [{key: value for key, value in event.items() if key != "traceback"} for event in self._events],
            "history": self._history.ending_with(self._sample),
            "watched": self._watched.describe(world) if self._watched else None,
        }

    @cached_property
    def _ending(self) -> Summary:
        return self._run.summary()

    @cached_property
    def _flow(self) -> Flow:
        return Flow(self._world.scenario)

    def _lost(self) -> dict[str, list[Any]]:
        """The two ends of each message that was lost in the last tick."""
        world = self._world
        lost = {link.name: np.column_stack(link.lost)[:MOST_SHOWN].tolist() for link in world.links if link.lost}
        return lost | ({"collided": world.radio.collisions[:MOST_SHOWN]} if world.radio.collisions else {})

    def _follow(self, world: World) -> None:
        if world.belief_changes:
            self._timeline.beliefs.take(world.tick, world.belief_changes)
        if not all((holding := self._run.monitor.holding()).values()):
            self._timeline.take_failing(world.tick, (name for name, holds in holding.items() if not holds))
        self._sent.append((world.tick, world.welcomes, world.inputs))
        if self._watched:
            self._watched.take(*self._sent[-1])
        if self._history.wants():
            self._history.keep(self._sample())

    def _sample(self) -> dict[str, Any]:
        world = self._world
        return {
            "tick": world.tick,
            "areas": per_spill(world.spills.area.tolist()),
            "messages": {link.name: [link.sent, link.delivered, link.dropped] for link in world.links},
            "measures": draw_measures(self._run.monitor.measures),
            **({"collided": world.radio.link.collided} if world.radio.channel else {}),
        }

    def _describe(self, episode: Episode) -> dict[str, Any]:
        robots = self._world.lifecycle.still_hit_by(episode)
        fault = episode.fault.model_dump(mode="json", exclude_none=True)
        return describe_fault(episode.number, fault, str(episode.fault), robots, self._stage) | {
            "began": episode.first,
            "ended": None if episode.stop == np.inf else int(episode.stop),
        }


class _Inbox:
    """One robot's newest reading and recent radio, from the very input it was sent."""

    def __init__(self, robot: int) -> None:
        self._robot = robot
        self._reading: Any = None
        self._arrived = 0
        self._age = 0.0  # on arrival
        self._heard: dict[int, tuple[int, float, float]] = {}

    def take(self, tick: int, welcomes: dict[int, bytes], frames: dict[int, Input]) -> None:
        if self._robot in welcomes:
            self._reading, self._heard = None, {}
        if self._robot not in frames:
            return
        frame = Tick(*frames[self._robot])
        for reading in frame.readings:
            if self._reading is None or reading[0] > self._reading[0]:
                self._reading, self._arrived, self._age = reading, tick, frame.time - reading[0]
        self._heard.update((heard.sender, (tick, heard.rss, heard.bearing)) for heard in frame.radio)

    def describe(self, world: World) -> dict[str, Any]:
        hardware = world.hardware
        heard = [
            {"sender": sender, "distance": hardware.distance_from_rss(rss), "bearing": bearing}
            for sender, (tick, rss, bearing) in sorted(self._heard.items())
            if world.tick - tick < RADIO_MEMORY
        ]
        view = {"robot": self._robot, "heard": heard, "heard_within": RADIO_MEMORY * hardware.tick, "reading": None}
        if self._reading is None:
            return view
        _, in_oil, lengths, points, hulls, shore = self._reading
        ends = 2 * np.frombuffer(lengths, "<u4").cumsum()
        reading = {
            "age": self._age + (world.tick - self._arrived) * hardware.tick,
            "in_oil": in_oil,
            "boundary": [stretch.tolist() for stretch in np.split(np.frombuffer(points, "<f4"), ends)[:-1]],
            "hulls": [list(hull) for hull in np.frombuffer(hulls, HULL).tolist()],
            "shore": np.frombuffer(shore, "<f4").reshape(-1, 2).tolist(),
        }
        return view | {"reading": reading}
