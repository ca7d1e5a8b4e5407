"""The world core: turns one tick's replies into the next tick's frames, with no I/O.

A driver sends `welcomes` and then `frames` to their robots, calls `submit` with each reply, and calls `step`.
Whatever else it does in between (`inject`, `lift`, `disconnect`, `connect`) becomes an event, and a replay
repeats those events at the same ticks.
"""

from typing import Any

import msgpack
import numpy as np

from swarm.protocol import Answer, Failure
from world_server.errors import InputError
from world_server.faults.effects import HardwareFaults
from world_server.faults.kinds import Fault
from world_server.faults.schedule import Schedule
from world_server.jit import Floats
from world_server.lifecycle import Crew
from world_server.links.command import CommandLink
from world_server.links.radio import Radio
from world_server.links.sensor import SensorLink
from world_server.metrics import Metrics
from world_server.physics.integrator import Physics
from world_server.scenario.schema import Scenario
from world_server.sensing.sensors import Sensors

MAX_FAULTS = 10_000  # those of the scenario and those injected

Event = dict[str, Any]  # "tick", "event", and that event's details


class World:
    def __init__(self, scenario: Scenario) -> None:
        count, hardware = scenario.robots.count, scenario.hardware()
        self.scenario, self.hardware = scenario, hardware
        self.tick = self.contacts = 0
        self.lights, self.skimming = np.zeros(count, np.int64), np.zeros(count, np.bool_)
        self.welcomes: dict[int, bytes] = {}
        self.frames: dict[int, bytes] = {}
        self.events: list[Event] = []  # the driver empties this
        self.controller_errors: list[dict[str, Any]] = []

        self.physics = Physics(scenario)
        self.spills, start = self.physics.spills, self.physics.start
        self.metrics = Metrics(self.physics)
        self.crew = Crew(scenario, hardware)
        self.schedule = Schedule(scenario.seed, hardware.tick, start.in_sight)
        for fault in scenario.faults:
            self.schedule.add(fault)
        self.radio, self._helm, self._sensors = (
            Radio(scenario),
            CommandLink(count, hardware),
            SensorLink(hardware.tick),
        )
        self.links = self._sensors.link, self._helm.link, self.radio.link

        self._damage = HardwareFaults(self.physics.thrusters, hardware.max_speed)
        self.sensors = Sensors(self.physics, self._damage, hardware)
        self._answers: dict[int, Answer] = {}
        self._pack = msgpack.Packer().pack
        self._open_tick()

    @property
    def poses(self) -> Floats:
        return self.physics.poses

    @property
    def time(self) -> float:
        return self.tick * self.hardware.tick

    @property
    def done(self) -> bool:
        return self.tick >= self.scenario.max_ticks or (self.scenario.until == "clean" and self.metrics.cleaned)

    def submit(self, robot: int, reply: Answer | Failure) -> None:
        """Take a robot's reply to this tick or, under the realtime clock, a late one to an earlier tick."""
        booted = self.crew.running.get(robot)
        if booted is None or not booted <= reply.tick <= self.tick:
            return
        if isinstance(reply, Failure):
            self.crew.failed.add(robot)
            self._stop(robot)
            self._helm.cut_power(robot, self.tick)
            self.controller_errors.append({"tick": self.tick, "robot": robot, "traceback": reply.traceback})
            self._emit("controller_error", robot=robot, traceback=reply.traceback)
            return
        if robot in self._answers:  # only the newest of a robot's late commands can act
            self._helm.link.sent += 1
            self._helm.link.dropped += 1
            reply = max(reply, self._answers[robot], key=lambda answer: answer.tick)
        self._answers[robot] = reply

    def inject(self, fault: Fault) -> int:
        """Add a fault, to begin no earlier than the next tick, and return its number."""
        self.scenario.check_victims(fault)
        if len(self.schedule.episodes) >= MAX_FAULTS:
            raise InputError(f"a run takes at most {MAX_FAULTS} faults")
        episode = self.schedule.add(fault, earliest=self.tick + 1)
        self._emit("injected", number=episode.number, fault=episode.fault.model_dump(mode="json", exclude_none=True))
        return episode.number

    def lift(self, number: int) -> None:
        """End a fault at the next tick."""
        if not 0 <= number < len(self.schedule.episodes):
            raise InputError(f"there is no fault number {number}")
        episode = self.schedule.episodes[number]
        episode.stop = min(episode.stop, self.tick + 1)
        self._emit("lifted", number=number)

    def disconnect(self, robot: int, reason: str) -> None:
        """The robot's process is gone. Its reply to this tick is void; the watchdog will stop its hull."""
        if robot not in self.crew.away:
            self.crew.away.add(robot)
            self._stop(robot)
            self._emit("left", robot=robot, reason=reason)

    def connect(self, robot: int) -> None:
        """A process takes the hull back, and boots at the next tick with no memory."""
        self._stop(robot)
        self.crew.away.discard(robot)
        self.crew.failed.discard(robot)
        self.crew.needs_boot.add(robot)
        self._emit("joined", robot=robot)

    def step(self) -> None:
        answers, self._answers = self._answers, {}
        self.metrics.note_beliefs(answers)
        limit = self.hardware.max_payload
        payloads = {
            robot: payload
            for robot, (_, command, *_) in answers.items()
            if (payload := command.broadcast) is not None and len(payload) <= limit
        }
        self.radio.send(self.tick, payloads, self.physics.pairs, self.poses)
        self._helm.send(self.tick, answers, self._waits, self.poses)
        contacts = self._move()
        self.tick += 1
        self.contacts += len(contacts)
        for pair in contacts:
            self._emit("contact", robots=list(pair))
        self._open_tick()

    def message_counts(self) -> dict[str, dict[str, int]]:
        return {link.name: link.counts() for link in self.links}

    def _move(self) -> list[tuple[int, int]]:
        commands, skimming, self.lights = self._helm.drive(self.tick, self.crew.unpowered)
        self.skimming = skimming & self._damage.sound_skimmers
        return self.physics.advance(commands, self.skimming)

    def _open_tick(self) -> None:
        tick, hardware, crew = self.tick, self.hardware, self.crew
        self.metrics.observe(tick)
        if self.done:
            self.welcomes, self.frames = {}, {}
            return
        self._follow_schedule()
        self.welcomes = crew.muster(tick)
        now = [(tick - booted) * hardware.tick for booted in crew.booted]
        readings = self.sensors.read(tick, self.lights, now)
        arrived, self._waits = self._sensors.exchange(tick, readings, crew.running, self.poses)
        heard = self.radio.receive(tick, crew.running)
        pack = self._pack
        for robot, wait in self._waits.items():
            now[robot] += wait * hardware.tick
        self.frames = {
            robot: pack(("tick", tick, now[robot], arrived.get(robot, ()), heard.get(robot, ())))
            for robot in crew.running
        }

    def _follow_schedule(self) -> None:
        began, ended = self.schedule.advance(self.tick)
        if not (began or ended):
            return
        for name, episodes in (("fault_ended", ended), ("fault_began", began)):
            for episode in episodes:
                self._emit(name, number=episode.number, fault=str(episode.fault), robots=episode.robots)
        for link in self.links:
            link.set_faults(self.schedule.active)
        self._damage.follow(self.schedule)
        for robot in self.crew.apply(self.schedule, began):
            self._helm.cut_power(robot, self.tick)
            self._forget_beliefs(robot)
            self.lights[robot] = 0

    def _stop(self, robot: int) -> None:
        self.crew.running.pop(robot, None)
        self._answers.pop(robot, None)
        self._forget_beliefs(robot)

    def _forget_beliefs(self, robot: int) -> None:
        self.metrics.leaders[robot] = self.metrics.parents[robot] = None

    def _emit(self, event: str, **details: Any) -> None:
        self.events.append({"tick": self.tick, "event": event, **details})
