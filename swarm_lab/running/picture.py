"""A world at one tick as a picture, for notebooks."""

import io

import numpy as np

from swarm_lab.report import maps
from swarm_lab.report.figures import COLOURS
from swarm_lab.view.look import LOOK
from world_server.physics.flow import Flow
from world_server.records.drawing import draw_water, set_stage
from world_server.world import World


def png(world: World) -> bytes:
    stage, poses, pairs = set_stage(world.scenario, world.spills.outlines()), world.poses, world.physics.pairs
    water = draw_water(stage, Flow(world.scenario), world.time, world.spills.beached_places())
    powered = np.array([world.lifecycle.has_power(robot) for robot in range(len(poses))])
    linked = world.radio.usable(world.physics) & powered[pairs.robot] & powered[pairs.other]
    links = np.stack([poses[pairs.robot[linked], :2], poses[pairs.other[linked], :2]], axis=1)
    groups = (powered, "o", COLOURS[0], "robot"), (~powered, "X", LOOK["fault"], "no power")
    file = io.BytesIO()
    with maps.still(file, stage, poses, f"{stage['name'][:50]}: tick {world.tick}, {world.time:g} s") as axes:
        maps.add_water(axes, stage, {"oil": stage["oil"], **water})
        maps.add_team(axes, stage, poses, links, groups)
    return file.getvalue()
