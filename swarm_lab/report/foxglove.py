"""`scene.mcap`: a run in Foxglove's own schemas, which its 3D and Log panels draw."""

from collections.abc import Iterable, Iterator, Sequence
from math import atan2, cos, hypot, sin
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from mcap.writer import Writer

from swarm_lab.report.files import replacing
from swarm_lab.running.playback import Message, Recorded
from swarm_lab.view.look import LOOK
from world_server.errors import require_extra
from world_server.faults.schedule import Schedule
from world_server.lifecycle import Lifecycle
from world_server.links.link import Link
from world_server.physics.flow import Flow
from world_server.physics.oil.spills import to_geometry
from world_server.records import recording
from world_server.records.drawing import set_stage
from world_server.records.event_text import describe
from world_server.scenario.load import parse_fault
from world_server.scenario.placement import land_of, lay_out

FRAME = "arena"
TOPICS = {"/tf": "FrameTransform", "/events": "Log"} | dict.fromkeys(
    ("/arena", "/oil", "/current", "/hulls", "/links"), "SceneUpdate"
)
_FAILURES = ("contact", "grounding", "controller_error", "check_failed")
_UPRIGHT = {"orientation": {"w": 1.0}}


def write_scene(recorded: Recorded) -> Path:
    classes = {
        name: getattr(require_extra(f"foxglove_schemas_protobuf.{name}_pb2", "foxglove"), name)
        for name in dict.fromkeys(TOPICS.values())
    }
    path = recorded.folder / "scene.mcap"
    with replacing(path) as draft, draft.open("wb") as file:
        writer = Writer(file)
        writer.start(library="spillswarm")
        schemas = {
            name: writer.register_schema(kind.DESCRIPTOR.full_name, "protobuf", _descriptors(kind.DESCRIPTOR.file))
            for name, kind in classes.items()
        }
        channels = {topic: writer.register_channel(topic, "protobuf", schemas[name]) for topic, name in TOPICS.items()}
        for topic, tick, fields in _messages(recorded):
            stamp = round(tick * recorded.scenario.tick * 1e9)
            fields["timestamp"] = dict(zip(("seconds", "nanos"), divmod(stamp, 10**9), strict=True))
            if TOPICS[topic] == "SceneUpdate":  # an entity replaces the last one with its id
                fields = {"entities": [{"id": topic[1:], "frame_id": FRAME, **fields}]}
            writer.add_message(channels[topic], stamp, classes[TOPICS[topic]](**fields).SerializeToString(), stamp)
        writer.finish()
    return path


def _descriptors(root: Any) -> bytes:
    """A protobuf schema in MCAP is the set of files that define it, each after those that it imports."""
    from google.protobuf.descriptor_pb2 import FileDescriptorSet

    def in_order(file: Any) -> Iterator[Any]:
        for dependency in file.dependencies:
            yield from in_order(dependency)
        yield file

    files = FileDescriptorSet()
    for file in dict.fromkeys(in_order(root)):
        file.CopyToProto(files.file.add())
    return files.SerializeToString()


def _messages(recorded: Recorded) -> Iterator[tuple[str, int, Message]]:
    scenario, radio = recorded.scenario, _RadioLinks(recorded)
    size, (x, y) = scenario.hardware().diameter, np.array(scenario.arena.size) / 2.0
    yield "/tf", 0, {"parent_frame_id": "world", "child_frame_id": FRAME, "rotation": {"w": 1.0}}
    shore = _lines([(-x, -y), (x, -y), (x, y), (-x, y)], "LINE_LOOP", LOOK["shore"])
    land = [_filled(land_of(scenario), size / 40.0, LOOK["land"])] if scenario.islands else []
    yield "/arena", 0, {"lines": [shore], "triangles": land}
    grid, flow = set_stage(scenario, [])["flow"], Flow(scenario)
    for topic, message in recording.read(recorded.folder, ("/tick", "/oil", "/events")):
        tick = message["tick"]
        if topic == "/tick":
            ends = radio.ends(tick, np.array(message["poses"]))
            yield "/hulls", tick, _hulls(message, size, radio.lifecycle)
            yield "/links", tick, {"lines": [_lines(ends, "LINE_LIST", LOOK["link"])]}
        elif topic == "/oil":
            spills = [to_geometry(list(map(np.array, rings))) for rings in message["spills"]]
            afloat = [_filled(spill, size / 40.0, LOOK["oil"]) for spill in spills]
            ashore = [_ball(place[0], place[1], max(x, y) / 100.0) for place in message.get("beached", ())]
            yield "/oil", tick, {"triangles": afloat, "spheres": ashore}
            if grid:
                yield "/current", tick, {"arrows": _current(grid, flow, tick * scenario.tick)}
        else:
            event: Any = message
            text = describe(event) or f"fault {event.get('number')} is {event['event']}"
            level = "ERROR" if event["event"] in _FAILURES else "WARNING"
            yield "/events", tick, {"level": level, "name": event["event"], "message": text}


def _hulls(state: Message, size: float, lifecycle: Lifecycle) -> Message:
    """A disc in the colour of its light, an arrow for its heading, and its id."""
    cylinders, arrows, texts = [], [], []
    for robot, ((x, y, theta), light) in enumerate(zip(state["poses"], state["lights"], strict=True)):
        look = LOOK["states"][light] if lifecycle.has_power(robot) else LOOK["down"]
        turned = _turned(theta)
        low, top, above = ({"position": {"x": x, "y": y, "z": z * size}, "orientation": turned} for z in (0.15, 0.3, 1))
        body = {"size": {"x": size, "y": size, "z": 0.3 * size}, "bottom_scale": 1.0, "top_scale": 1.0}
        cylinders.append({"pose": low, **body, "color": _colour(look["fill"])})
        arrows.append(_arrow(top, 0.8 * size, LOOK["ink"]))
        label = {"text": str(robot), "billboard": True, "scale_invariant": True, "font_size": 11.0}
        texts.append({"pose": above, **label, "color": _colour(LOOK["ink"])})
    return {"cylinders": cylinders, "arrows": arrows, "texts": texts}


def _current(grid: Message, flow: Flow, seconds: float) -> list[Message]:
    """An arrow at each place of the grid. At the top speed, it nearly reaches the next."""
    arrows, velocities = [], flow.current(np.reshape(grid["places"], (-1, 2)), seconds).tolist()
    for (x, y), (u, v) in zip(grid["places"], velocities, strict=True):
        pose = {"position": {"x": x, "y": y}, "orientation": _turned(atan2(v, u))}
        arrows.append(_arrow(pose, 0.8 * grid["step"] * hypot(u, v) / grid["top_speed"], LOOK["current"]))
    return arrows


def _arrow(pose: Message, length: float, colour: str) -> Message:
    shaft = {"shaft_length": 0.7 * length, "shaft_diameter": 0.08 * length}
    return {"pose": pose, **shaft, "head_length": 0.3 * length, "head_diameter": 0.3 * length, "color": _colour(colour)}


def _turned(heading: float) -> Message:
    return {"z": sin(heading / 2.0), "w": cos(heading / 2.0)}


def _ball(x: float, y: float, size: float) -> Message:
    pose = {"position": {"x": x, "y": y}, **_UPRIGHT}
    return {"pose": pose, "size": dict.fromkeys("xyz", size), "color": _colour(LOOK["beached"])}


def _lines(points: Iterable[Sequence[float]], kind: str, colour: str) -> Message:
    style = {"type": kind, "thickness": 1.5, "scale_invariant": True, "color": _colour(colour)}
    return {"pose": _UPRIGHT, **style, "points": [{"x": x, "y": y} for x, y in points]}


def _filled(shape: shapely.Geometry, grain: float, colour: str) -> Message:
    triangles = shapely.constrained_delaunay_triangles(shape.buffer(0.0).simplify(grain))
    corners = shapely.get_coordinates(shapely.orient_polygons(triangles)).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    return {"pose": _UPRIGHT, "color": _colour(colour), "points": [{"x": x, "y": y} for x, y in corners.tolist()]}


def _colour(text: str) -> dict[str, float]:
    return dict(zip("rgba", (byte / 255.0 for byte in bytes.fromhex(f"{text[1:]}ff")), strict=True))


class _RadioLinks:
    """Follows the faults through a recording, so that no replay is needed to know who could hear whom."""

    def __init__(self, recorded: Recorded) -> None:
        scenario = recorded.scenario
        self._events, self._range, self._tick = recorded.events, scenario.robots.radio_range, -1
        self._land = land_of(scenario) if scenario.islands else shapely.Polygon()
        self._range_over_land = self._range / scenario.land_stretch()
        self._schedule = Schedule(scenario.seed, scenario.tick, lay_out(scenario).in_sight)
        self._link, self.lifecycle = Link("radio", scenario.tick), Lifecycle(scenario.robots.count)
        for fault in scenario.faults:
            self._schedule.add(fault)

    def ends(self, tick: int, poses: Any) -> list[list[float]]:
        """Two points for each pair of robots that have power, and between which a message can pass at least one way."""
        while self._tick < tick:
            self._advance()
        places = shapely.points(poses[:, :2])
        a, b = shapely.STRtree(places).query(places, "dwithin", self._range)
        powered = np.array([self.lifecycle.has_power(robot) for robot in range(len(poses))])
        cut = self._link.severed(a, b, poses) & self._link.severed(b, a, poses)
        lines = shapely.linestrings(poses[np.column_stack([a, b]), :2])
        cut |= (shapely.length(lines) > self._range_over_land) & shapely.intersects(self._land, lines)
        kept = (a < b) & powered[a] & powered[b] & ~cut
        return poses[np.column_stack([a[kept], b[kept]]).ravel(), :2].tolist()

    def _advance(self) -> None:
        schedule, lifecycle = self._schedule, self.lifecycle
        for event in self._events.get(self._tick, ()):
            match event["event"]:
                case "injected":
                    schedule.add(parse_fault(event["fault"]), earliest=self._tick + 1)
                case "lifted" if event["number"] < len(schedule.episodes):
                    schedule.lift(event["number"], self._tick + 1)
                case "left":
                    lifecycle.leave(event["robot"])
                case "joined":
                    lifecycle.join(event["robot"])
        self._tick += 1
        began, ended = schedule.advance(self._tick)
        if began or ended:
            lifecycle.follow(schedule.active, began)
            self._link.set_faults(schedule.active)
