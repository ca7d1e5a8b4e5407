"""Runs a recorded lockstep run again, with its live faults and departures, and finds where it differs."""

from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from swarm_lab.simulation import Simulation
from world_server.errors import InputError
from world_server.records import recording
from world_server.records.events import Event
from world_server.scenario.load import from_values, parse_fault
from world_server.world import World


class Replay(NamedTuple):
    """`recorded` is None if the world died before its summary; the ticks are compared all the same."""

    ticks: int
    digest: str
    recorded: str | None
    first_difference: int | None

    @property
    def same(self) -> bool:
        return self.first_difference is None and self.recorded in (None, self.digest)


def replay(folder: Path) -> Replay:
    events: defaultdict[int, list[Any]] = defaultdict(list)
    recorded = None
    for topic, message in recording.read(folder, ("/scenario", "/events", "/summary")):
        if topic == "/scenario":
            header = message
        elif topic == "/events":
            events[message["tick"]].append(message)
        else:
            recorded = message["digest"]
    if header["clock"] != "lockstep":
        raise InputError(f"{folder}: a realtime run depends on the wall clock, so only lockstep runs replay")
    scenario = from_values(header["scenario"], str(folder))
    simulation = Simulation._of(scenario.model_copy(update={"checks": None, "ignore": None}))
    world, first_difference = simulation._run.world, None
    for _, message in recording.read(folder, ("/tick",)):
        if message["tick"] > world.tick and not world.done:
            _repeat(world, events[world.tick])
            simulation.step()
        state = {"tick": world.tick, "poses": world.poses.tolist(), "areas": world.spills.area.tolist()}
        if first_difference is None and any(message[key] != value for key, value in state.items()):
            first_difference = message["tick"]
    return Replay(world.tick, simulation._run.summary()["digest"], recorded, first_difference)


def _repeat(world: World, events: list[Event]) -> None:
    for event in events:
        match event["event"]:
            case "injected":
                world.inject(parse_fault(event["fault"]))
            case "lifted":
                world.lift(event["number"])
            case "left":
                world.disconnect(event["robot"], event["reason"])
            case "joined":
                world.connect(event["robot"])
