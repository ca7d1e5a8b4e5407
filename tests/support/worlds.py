"""Small worlds that a test steers by hand, through the same frames that robots get."""

import numpy as np

from swarm import Command, Reading
from swarm.protocol import Answer, parse_tick, unpack
from world_server.scenario.load import from_values, parse_fault
from world_server.world import World

SPEED, REACH, TICK, DIAMETER = 0.01, 0.09, 0.2, 0.03  # the default hardware
STRIDE = SPEED * TICK
CAPACITY = STRIDE * REACH
AHEAD, SKIM = Command(SPEED), Command(SPEED, skim=True)
QUIET_RADIO = {"shadowing": 0.0, "bearing_noise": 0.0}


def make(poses, spills=(), faults=(), robots=None, **settings):
    values = {
        "until": "max_ticks",
        "max_ticks": 10**6,
        "robots": {"poses": np.asarray(poses, float).tolist(), **(robots or {})},
        "spills": list(spills),
        "faults": [parse_fault(fault).model_dump(mode="json", exclude_none=True) for fault in faults],
    }
    return World(from_values(values | settings, "test"))


def box(left, bottom, right, top, **more):
    return {"shape": "polygon", "points": [[left, bottom], [right, bottom], [right, top], [left, top]], **more}


def disc(x, y, radius, **more):
    return {"shape": "circle", "center": [x, y], "radius": radius, **more}


def huddle(count):
    """Poses on a small ring, all within radio range of each other."""
    angles = np.arange(count) * 2 * np.pi / count
    return np.column_stack([0.12 * np.cos(angles), 0.12 * np.sin(angles), angles])


def step(world, commands=None, ticks=1):
    """`commands` is one for every robot, or a dict by robot; whoever has none stays silent."""
    for _ in range(ticks):
        for robot in world.frames:
            command = commands.get(robot) if isinstance(commands, dict) else commands
            if command is not None:
                world.submit(robot, Answer(world.tick, command))
        world.step()


def frame(world, robot):
    return parse_tick(unpack(world.frames[robot]))


def reading(world, robot=0):
    (fields,) = frame(world, robot).readings
    return Reading(*fields)


def events(world, name):
    return [event for event in world.events if event["event"] == name]


def chatter(world, ticks):
    """Everyone broadcasts the tick's number. Returns (sender, receiver, sent, heard) for each message heard."""
    log = []
    for _ in range(ticks):
        step(world, Command(broadcast=b"%d" % world.tick))
        for robot in world.frames:
            log += [(heard.sender, robot, int(heard.payload), world.tick) for heard in frame(world, robot).radio]
    return log
