"""What the built-in strategies share: the parts, and the frame of a tick around them."""

from abc import abstractmethod
from math import inf, pi, tau

from swarm.control.collision_avoidance import Deadlock, Guard
from swarm.control.dead_reckoning import Reckoning
from swarm.controller import Controller, Observation, Profile
from swarm.protocol import Command, Light
from swarm.reading import Reading
from swarm.rendezvous.router import Router


class Strategy(Controller):
    flinches = False  # whether to back away from a hull that is too near

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self.reckoning = Reckoning(self.hardware)
        self.guard = Guard(self.hardware, self.reckoning)
        self.deadlock = Deadlock(self.hardware, self.reckoning, self.random)
        self.router = Router(self.id, self.hardware, self.reckoning, self.random)
        # With the width of the view, this turn shows a robot everything round it.
        self.full_look = tau - 2.0 * min(self.hardware.field_of_view, pi) + 0.3

    def step(self, observation: Observation) -> Command:
        self.reckoning.update(observation)
        self.router.hear(observation.radio)
        if observation.reading is None or not self.reckoning.in_touch:
            command = Command()
            self.deadlock.reset()
        else:
            self.guard.update(observation.reading)
            command = self.decide(observation.reading)
            if self.flinches and (away := self.guard.flinch()) is not None:
                command = Command(away, 0.0, *command[2:])
            elif (u := self.guard.limit(command.u, command.w)) != command.u:
                command = Command(u, *command[1:])
        self.reckoning.commit(command.u, command.w)
        return command

    @abstractmethod
    def decide(self, reading: Reading) -> Command:
        """The command for this tick, before the guard limits its speed."""

    def way(self, bearing: float, light: Light, goal: float = inf, keep_right: float = 0.2) -> float | None:
        """The bearing to take: round whatever is in the way, and out of any deadlock. None if hemmed in."""
        way_out = self.deadlock.way_out()
        free = self.guard.detour(bearing if way_out is None else way_out, light, goal, keep_right)
        if free == bearing:
            self.deadlock.note_free_way()
        return free

    def steer(self, bearing: float, light: Light, goal: float = inf, keep_right: float = 0.2) -> tuple[float, float]:
        """(u, w) along `way`."""
        free = self.way(bearing, light, goal, keep_right)
        return (0.0, 0.0) if free is None else self.reckoning.turn_to(free)
