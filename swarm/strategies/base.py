"""What the built-in strategies share: the parts, and the frame of a tick around them."""

from abc import abstractmethod
from dataclasses import dataclass
from math import inf, pi, tau

from swarm.control.collision_avoidance import AvoidanceGains, CollisionAvoidance, DeadlockEscape
from swarm.control.dead_reckoning import DeadReckoning, SteeringGains
from swarm.control.gains import gain
from swarm.control.random_walk import WalkGains
from swarm.controller import Controller, Observation, Profile
from swarm.protocol import Command, Light
from swarm.reading import Reading
from swarm.rendezvous import messages
from swarm.rendezvous.router import Router, RouterGains


class Strategy(Controller):
    @dataclass(frozen=True)
    class Params(RouterGains, WalkGains, AvoidanceGains, SteeringGains):
        """A strategy's own `Params` inherits these, and may give any of them another default."""

        look_overlap: float = gain(0.3, "radians by which a look round overlaps itself", least=0.0)

    params: Params
    retreats = False  # whether to back away from a hull that is too near

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self.reckoning = DeadReckoning(self.hardware, self.params)
        self.avoidance = CollisionAvoidance(self.hardware, self.reckoning, self.params)
        self.deadlock = DeadlockEscape(self.hardware, self.reckoning, self.random, self.params)
        self.router = Router(self.id, self.hardware, self.reckoning, self.random, self.params)
        # With the width of the view, this turn shows a robot everything round it.
        self.full_look = tau - 2.0 * min(self.hardware.field_of_view, pi) + self.params.look_overlap

    @classmethod
    def describe_payload(cls, payload: bytes) -> str | None:
        return messages.describe(payload)

    def step(self, observation: Observation) -> Command:
        self.sense(observation)
        if observation.reading is None or not self.reckoning.in_touch:
            command = Command()
            self.deadlock.reset()
        else:
            self.avoidance.update(observation.reading)
            command = self.decide(observation.reading)
            if self.retreats and (away := self.avoidance.retreat()) is not None:
                command = Command(away, 0.0, *command[2:])
            elif command.u < 0.0 and self.retreats:
                command = Command(-self.avoidance.limit(-command.u, command.w, pi), *command[1:])
            elif (u := self.avoidance.limit(command.u, command.w)) != command.u:
                command = Command(u, *command[1:])
        self.reckoning.commit(command.u, command.w)
        return command

    def sense(self, observation: Observation) -> None:
        self.reckoning.update(observation)
        self.router.hear(observation.radio)

    @abstractmethod
    def decide(self, reading: Reading) -> Command:
        """The command for this tick, before the collision avoidance limits its speed."""

    def way(self, bearing: float, light: Light, goal: float = inf, keep_right: float | None = None) -> float | None:
        """The bearing to take: round whatever is in the way, and out of any deadlock. None if hemmed in."""
        way_out = self.deadlock.way_out()
        if keep_right is None:
            keep_right = self.params.keep_right
        free = self.avoidance.detour(bearing if way_out is None else way_out, light, goal, keep_right)
        if free == bearing:
            self.deadlock.note_free_way()
        return free

    def steer(self, bearing: float, light: Light) -> tuple[float, float]:
        """(u, w) along `way`."""
        free = self.way(bearing, light)
        return (0.0, 0.0) if free is None else self.reckoning.turn_to(free)
