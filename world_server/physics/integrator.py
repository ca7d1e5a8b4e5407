"""The hulls and the oil together, and the order in which they move during a tick."""

import numpy as np

from world_server.jit import Floats, Mask
from world_server.physics.land import index_coast, mark_parted
from world_server.physics.motion import Hulls, Thrusters
from world_server.physics.neighbours import pairs_within
from world_server.physics.oil.skimmer import Arm
from world_server.physics.oil.spills import Spills
from world_server.scenario.placement import lay_out
from world_server.scenario.schema import Scenario


class Physics:
    """`poses` and `pairs` are replaced when they change, never written to, so an observer may keep them.

    `parted` says which of `pairs` have land between them. In `radio_pairs`, those are as far apart as two robots
    on open water with the same signal strength; with no land it is `pairs` itself.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.start, count, hardware = lay_out(scenario), scenario.robots.count, scenario.hardware()
        stride = hardware.max_speed * hardware.tick
        self.arena, self.land = np.array(scenario.arena.size), index_coast(self.start.land)
        self.poses = self.start.poses
        self.travel = np.zeros(count)  # in the last tick; negative when backing
        self.grounded: list[int] = []  # the hulls that ran on land in the last tick
        drifts = np.array([spill.drift for spill in scenario.spills]).reshape(-1, 2) * hardware.tick
        arm = Arm(hardware.reach, stride * hardware.reach, min(hardware.reach / 1000.0, stride / 4.0))
        self.spills = Spills(self.start.outlines, drifts, self.arena, arm, self.start.nearest_spill)
        self.thrusters = Thrusters(count, hardware)
        self._hulls, self._stride = Hulls(count, hardware.diameter, self.arena, self.land), stride
        self.at_rest = False  # whether nothing drove or drifted in the last tick
        self._carried, self._ticks = np.zeros((count, 2)), 0
        self._neighbourhood = max(hardware.vision_range, hardware.radio_range, hardware.diameter + 2.001 * stride)
        self._land_stretch = scenario.land_stretch()
        self._find_pairs(0)

    def advance(self, commands: Floats, skimming: Mask) -> list[tuple[int, int]]:
        """Move by a row of (u, w) for each hull, and return the pairs that have newly come into contact."""
        before, (motion, driven), spills = self.poses, self.thrusters.motion(commands, self.travel), self.spills
        tick, self._ticks = self._ticks, self._ticks + 1
        if self.at_rest and not driven:
            return []
        self.at_rest = not (driven or spills.moving)
        spills.move(tick)
        if in_reach := spills.in_reach(before, skimming):
            spills.throttle(before, motion, in_reach)
        after, self.travel, contacts, self.grounded = self._hulls.move(
            before, motion, self._carried, self.pairs, self._stride
        )
        if in_reach:
            spills.skim((before, after, motion), in_reach)
        if after.tobytes() != before.tobytes():
            self.poses = after
            self._find_pairs(len(self.pairs.robot))
        return contacts

    def _find_pairs(self, expected: int) -> None:
        pairs = self.pairs = self.radio_pairs = pairs_within(self.poses, self._neighbourhood, expected)
        self.parted = np.zeros(len(pairs.robot), np.bool_)
        if self.land is not None:
            mark_parted(self.land, self.poses, pairs.robot, pairs.other, self.parted)
            weakened = np.where(self.parted, pairs.distance * self._land_stretch, pairs.distance)
            self.radio_pairs = pairs._replace(distance=weakened)
