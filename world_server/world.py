"""The world core: turns one tick's replies into the next tick's inputs, with no I/O.

A driver gives `welcomes` and then `inputs` to their robots, calls `submit` with each reply, and calls `step`.
Whatever else it does in between (`inject`, `lift`, `disconnect`, `connect`) becomes an event, and a replay
repeats those events at the same ticks.
"""

import hashlib
from collections.abc import Sequence
from typing import Any

import msgpack
import numpy as np

from swarm.plain_data import check_size, packed, plain_entry
from swarm.protocol import Answer, Command, Failure, Heard, Welcome, encode_welcome
from world_server import random_streams
from world_server.beliefs import Beliefs, Change
from world_server.errors import InputError
from world_server.faults.clocks import Clocks
from world_server.faults.effects import HardwareFaults
from world_server.faults.kinds import Fault
from world_server.faults.schedule import Schedule
from world_server.jit import Floats
from world_server.lifecycle import Life, Lifecycle
from world_server.links.command import CommandLink
from world_server.links.link import Counts
from world_server.links.radio import Radio
from world_server.links.sensor import SensorLink
from world_server.metrics import Metrics
from world_server.physics.integrator import Physics
from world_server.records.events import Event, Joined, Left
from world_server.records.summary import ErrorRecord
from world_server.scenario.schema import Scenario
from world_server.sensing.readings import WireReading
from world_server.sensing.sensors import Sensors

MAX_FAULTS = 10_000  # those of the scenario and those injected

Input = tuple[int, float, Sequence[WireReading], Sequence[Heard]]  # the fields of a `tick` message


class World:
    def __init__(self, scenario: Scenario) -> None:
        count, hardware = scenario.robots.count, scenario.hardware()
        self.scenario, self.hardware = scenario, hardware
        self.tick = self.contacts = self.groundings = 0
        self.lights, self.skimming = np.zeros(count, np.int64), np.zeros(count, np.bool_)
        self.welcomes: dict[int, bytes] = {}
        self.inputs: dict[int, Input] = {}
        self.events: list[Event] = []  # the driver empties this
        self.controller_errors: list[ErrorRecord] = []

        # What the step that led to this tick took in and brought about.
        self.replies: list[tuple[int, Answer | Failure]] = []
        self.belief_changes: list[Change] = []
        self.new_contacts: list[tuple[int, int]] = []

        self.physics = Physics(scenario)
        self.spills = self.physics.spills
        self.metrics, self.beliefs, self.lifecycle = Metrics(self.physics), Beliefs(count), Lifecycle(count)
        self.schedule = Schedule(scenario.seed, hardware.tick, self.physics.start.in_sight)
        for fault in scenario.faults:
            self.schedule.add(fault)
        self._faults = HardwareFaults(self.physics.thrusters, hardware.max_speed)
        self._sensors, self._clocks = Sensors(self.physics, self._faults, hardware), Clocks(hardware.tick)
        self.radio = Radio(scenario)
        self._command_link, self._sensor_link = CommandLink(count, hardware), SensorLink(hardware.tick)
        self.links = self._sensor_link.link, self._command_link.link, self.radio.link

        self._teams = {robot: team for team in scenario.teams for robot in team.robots}
        self._storage: dict[int, dict[Any, Any]] = {}  # each hull's flash memory, which the world never reads
        self._submitted: list[tuple[int, Answer | Failure]] = []
        self._answers: dict[int, Answer] = {}
        self._frames: dict[int, bytes] | None = None
        self._readings: list[WireReading] = []
        self._trace = hashlib.sha256()
        self._open_tick()

    @property
    def poses(self) -> Floats:
        return self.physics.poses

    @property
    def time(self) -> float:
        return self.tick * self.hardware.tick

    @property
    def frames(self) -> dict[int, bytes]:
        """`inputs` as they go over the wire."""
        if self._frames is None:
            pack = msgpack.Packer(buf_size=2**14).pack
            self._frames = {robot: pack(("tick", *fields)) for robot, fields in self.inputs.items()}
        return self._frames

    @property
    def trace_digest(self) -> str:
        return self._trace.hexdigest()

    @property
    def acting(self) -> list[int]:
        """For each hull, the tick that the command it holds was an answer to."""
        return self._command_link.acting

    def constants(self) -> list[object]:
        """The large parts that never change, which a copy of the world can share."""
        return [self.scenario, self.physics.start, *(episode.fault for episode in self.schedule.episodes)]

    def readings(self) -> list[WireReading]:
        """What each hull's sensors show at this tick, before the sensor link."""
        return self._readings or self._sensors.read(self.tick, self.lights, [0.0] * len(self.lights))

    def submit(self, robot: int, reply: Answer | Failure) -> None:
        """Take a robot's reply to this tick or, under the realtime clock, a late one to an earlier tick."""
        lifecycle = self.lifecycle
        running = robot in lifecycle.running
        # What a robot published before it froze is sent only once, so even a late reply must count.
        frozen = not running and lifecycle.states[robot] is Life.FROZEN and isinstance(reply, Answer)
        if not ((running or frozen) and lifecycle.booted[robot] <= reply.tick <= self.tick):
            return
        self._submitted.append((robot, reply))
        if isinstance(reply, Failure):
            return self._fail(robot, reply.traceback)
        try:
            if reply.storage is not None:
                self._store(robot, reply.storage)
            self.beliefs.note(robot, reply.command, reply.beliefs)
        except ValueError as error:  # from a robot that does not check its own
            return self._fail(robot, f"ValueError: {error}")
        if frozen:
            return
        if robot in self._answers:  # only the newest of a robot's late commands can act
            self._command_link.link.sent += 1
            self._command_link.link.dropped += 1
            reply = max(reply, self._answers[robot], key=lambda answer: answer.tick)
        self._answers[robot] = reply

    def inject(self, fault: Fault) -> int:
        """Add a fault, to begin no earlier than the next tick, and return its number."""
        self.scenario.check_victims(fault)
        if len(self.schedule.episodes) >= MAX_FAULTS:
            raise InputError(f"a run takes at most {MAX_FAULTS} faults")
        episode = self.schedule.add(fault, earliest=self.tick + 1)
        table = episode.fault.model_dump(mode="json", exclude_none=True)
        self.events.append({"tick": self.tick, "event": "injected", "number": episode.number, "fault": table})
        return episode.number

    def lift(self, number: int) -> None:
        """End a fault at the next tick."""
        if not 0 <= number < len(self.schedule.episodes):
            raise InputError(f"there is no fault number {number}")
        self.schedule.lift(number, self.tick + 1)
        self.events.append({"tick": self.tick, "event": "lifted", "number": number})

    def disconnect(self, robot: int, reason: str, name: str = "") -> None:
        """The robot's process is gone. Its reply to this tick is void; the watchdog will stop its hull."""
        if robot not in self.lifecycle.absent:
            self.lifecycle.leave(robot)
            self._change_process({"tick": self.tick, "event": "left", "robot": robot, "reason": reason}, name)

    def connect(self, robot: int, name: str = "") -> None:
        """A process takes the hull back, and boots at the next tick."""
        self.lifecycle.join(robot)
        self._change_process({"tick": self.tick, "event": "joined", "robot": robot}, name)

    def step(self) -> None:
        answers, self._answers = self._answers, {}
        self.replies, self._submitted = self._submitted, []
        commands = [(robot, answers[robot][1]) for robot in sorted(answers)]
        limit = self.hardware.max_payload
        payloads = {
            robot: payload
            for robot, command in commands
            if (payload := command.broadcast) is not None and len(payload) <= limit
        }
        self.radio.send(self.tick, payloads, self.physics)
        self._command_link.send(self.tick, answers, self._waits, self.poses)
        drive, skimming, self.lights = self._command_link.drive(self.tick, self.lifecycle.unpowered)
        self.skimming = skimming & self._faults.sound_skimmers
        self.new_contacts = self.physics.advance(drive, self.skimming)
        self.tick += 1
        self.contacts += len(self.new_contacts)
        for pair in self.new_contacts:
            self.events.append({"tick": self.tick, "event": "contact", "robots": list(pair)})
        for robot in self.physics.grounded:
            self.groundings += 1
            self.events.append({"tick": self.tick, "event": "grounding", "robots": [robot]})
        self._open_tick()
        self._add_to_trace(commands)

    def message_counts(self) -> dict[str, Counts]:
        return {link.name: link.counts() for link in self.links}

    def _add_to_trace(self, commands: list[tuple[int, Command]]) -> None:
        self.belief_changes, self.beliefs.changes = self.beliefs.changes, []
        self.belief_changes.sort(key=lambda change: change.robot)
        self._trace.update(packed((commands, self.belief_changes)))

    def _open_tick(self) -> None:
        tick, lifecycle, scenario = self.tick, self.lifecycle, self.scenario
        self.metrics.observe(tick)
        oil_is_gone = scenario.until == "clean" and bool(scenario.spills) and self.metrics.finished
        self.done = oil_is_gone or tick >= scenario.max_ticks
        self._frames = None
        if self.done:
            self.welcomes, self.inputs, self._readings = {}, {}, []
            return
        self._follow_schedule()
        self.welcomes = {robot: self._welcome(robot) for robot in lifecycle.begin_tick(tick)}
        now = self._clocks.read(tick, lifecycle.booted)
        self._readings = self._sensors.read(tick, self.lights, now)
        arrived, self._waits = self._sensor_link.exchange(tick, self._readings, lifecycle.running, self.poses)
        heard = self.radio.receive(tick, lifecycle)
        for robot, wait in self._waits.items():
            now[robot] += wait * self.hardware.tick
        self.inputs = {
            robot: (tick, now[robot], arrived.get(robot, ()), heard.get(robot, ())) for robot in lifecycle.running
        }

    def _follow_schedule(self) -> None:
        began, ended = self.schedule.advance(self.tick)
        if not (began or ended):
            return
        for episode in (*ended, *began):
            self.events.append(
                {
                    "tick": self.tick,
                    "event": "fault_began" if episode in began else "fault_ended",
                    "number": episode.number,
                    "fault": episode.text,
                    "robots": episode.robots,
                }
            )
        active = self.schedule.active
        for robot in self.lifecycle.follow(active, began):
            self._command_link.cut_power(robot, self.tick)
            self.radio.cut_power(robot, self.lifecycle.unpowered.get(robot))
            self.beliefs.forget(robot)
            self.lights[robot] = 0
        for link in self.links:
            link.set_faults(active)
        self._faults.follow(self.schedule, list(self.lifecycle.unpowered))
        self._clocks.follow(active, began)

    def _welcome(self, robot: int) -> bytes:
        scenario, team, rogue = self.scenario, self._teams.get(robot), self.lifecycle.rogues.get(robot)
        strategy = (team and team.strategy) or scenario.strategy
        seed = random_streams.key(scenario.seed, "robot", robot, self.lifecycle.boots[robot] - 1)
        params = scenario.params_of(team) if rogue in (None, strategy) else {}
        self._clocks.reset(robot)
        return encode_welcome(
            Welcome(robot, seed, self.hardware, strategy, rogue, params, self._storage.get(robot, {}))
        )

    def _store(self, robot: int, storage: dict[Any, Any]) -> None:
        storage = {key: plain_entry("storage key", key, value) for key, value in storage.items()}
        check_size("storage key", storage)
        self._storage[robot] = storage

    def _fail(self, robot: int, traceback: str) -> None:
        self.lifecycle.fail(robot)
        self._answers.pop(robot, None)
        self._command_link.cut_power(robot, self.tick)
        self.beliefs.leaders[robot] = self.beliefs.parents[robot] = None
        self.controller_errors.append({"tick": self.tick, "robot": robot, "traceback": traceback})
        self.events.append({"tick": self.tick, "event": "controller_error", "robot": robot, "traceback": traceback})

    def _change_process(self, event: Left | Joined, name: str) -> None:
        self._answers.pop(event["robot"], None)
        self.beliefs.forget(event["robot"])
        if name:
            event["name"] = name
        self.events.append(event)
