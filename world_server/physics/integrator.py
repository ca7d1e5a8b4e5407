"""The hulls and the oil together, and the order in which they move during a tick."""

import numpy as np

from world_server.jit import Floats, Mask
from world_server.physics.flow import Flow
from world_server.physics.land import index_coast, mark_parted
from world_server.physics.motion import Hulls, Thrusters
from world_server.physics.neighbours import pairs_within
from world_server.physics.oil.skimmer import Arm
from world_server.physics.oil.slicks import Slicks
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
        flow = Flow(scenario)
        self._flow = flow if flow.stride else None  # the wind alone moves no hull
        tolerance = min(hardware.reach / 1000.0, stride / 4.0)
        slip = min(1.5 * flow.strain * hardware.reach, stride)  # of the oil at the arm's tip, against that at the hull
        arm = self.arm = Arm(hardware.reach, stride * hardware.reach, tolerance, tolerance + slip)
        self.spills = (
            Slicks(scenario, self.start, arm, flow) if scenario.open_water() else Spills(scenario, self.start, arm)
        )
        self.thrusters, self.anchored = Thrusters(count, hardware), bool(scenario.robots.anchored)
        self._hulls, self._stride = Hulls(count, hardware.diameter, self.arena, self.land), stride + flow.stride
        self.at_rest = False  # whether nothing drove or drifted in the last tick
        self._headway, self._ticks = self.travel, 0
        self._carried = flow.carry(self.poses, 0)
        self._neighbourhood = max(hardware.vision_range, hardware.radio_range, hardware.diameter + 2.001 * self._stride)
        self._land_stretch = scenario.land_stretch()
        self._find_pairs(0)

    def advance(self, commands: Floats, skimming: Mask) -> list[tuple[int, int]]:
        """Move by a row of (u, w) for each hull, and return the pairs that have newly come into contact."""
        before, (motion, driven), spills = self.poses, self.thrusters.motion(commands, self._headway), self.spills
        tick, self._ticks = self._ticks, self._ticks + 1
        if self.anchored:
            motion[:], driven = 0.0, False
        if self.at_rest and not driven:
            return []
        self.at_rest = not (driven or spills.moving or self._flow)
        spills.move(tick)
        adrift = before  # where each hull began, in the frame of the water that has moved since
        if self._flow:
            self._carried, adrift = self._flow.carry(before, tick), before.copy()
            adrift[:, :2] += self._carried
        if in_reach := spills.in_reach(adrift, skimming):
            spills.throttle(adrift, motion, in_reach)
        drift = np.zeros_like(self._carried) if self.anchored else self._carried
        after, self.travel, contacts, self.grounded = self._hulls.move(before, motion, drift, self.pairs, self._stride)
        # A hull that a current holds against something still gathers speed through the water, or it could never leave.
        self._headway = motion[:, 0].copy() if self._flow else self.travel
        if in_reach:
            spills.skim((adrift, after, motion), in_reach)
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
