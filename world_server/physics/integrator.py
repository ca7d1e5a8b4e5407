"""The hulls and the oil together, and the order in which they move during a tick."""

import numpy as np

from world_server.jit import Floats, Mask
from world_server.physics.motion import Hulls, Thrusters
from world_server.physics.neighbours import pairs_within
from world_server.physics.oil.skimmer import Arm
from world_server.physics.oil.spills import Spills
from world_server.scenario.placement import lay_out
from world_server.scenario.schema import Scenario


class Physics:
    """`poses` and `pairs` are replaced when they change, never written to, so an observer may keep them."""

    def __init__(self, scenario: Scenario) -> None:
        self.start, count, hardware = lay_out(scenario), scenario.robots.count, scenario.hardware()
        stride = hardware.max_speed * hardware.tick
        self.arena = np.array(scenario.arena.size)
        self.poses = self.start.poses
        self.travel = np.zeros(count)  # in the last tick; negative when backing
        drifts = np.array([spill.drift for spill in scenario.spills]).reshape(-1, 2) * hardware.tick
        arm = Arm(hardware.reach, stride * hardware.reach, min(hardware.reach / 1000.0, stride / 4.0))
        self.spills = Spills(self.start.outlines, drifts, self.arena, arm, count)
        self.thrusters = Thrusters(count, hardware)
        self._hulls = Hulls(hardware.diameter, self.arena)
        self._neighbourhood = max(hardware.vision_range, hardware.radio_range, hardware.diameter + 2.001 * stride)
        self.pairs = pairs_within(self.poses, self._neighbourhood)

    def advance(self, commands: Floats, skimming: Mask) -> list[tuple[int, int]]:
        """Move by a row of (u, w) for each hull, and return the pairs that have newly come into contact."""
        before, motion = self.poses, self.thrusters.motion(commands, self.travel)
        self.spills.drift()
        self.spills.throttle(before, motion, skimming)
        self.poses, self.travel, contacts = self._hulls.move(before, motion, self.pairs)
        self.spills.skim(before, self.poses, motion, skimming)
        self.pairs = pairs_within(self.poses, self._neighbourhood)
        return contacts
