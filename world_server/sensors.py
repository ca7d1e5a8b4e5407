"""Each robot's reading, in wire form: camera, oil probe and all-round sonar."""

from typing import Any

import numpy as np

from world_server.compiled import Floats, Ints
from world_server.neighbours import Pairs
from world_server.vision import Camera, look

HULL = np.dtype([("range", "<f4"), ("bearing", "<f4"), ("light", "u1")])
_SHORE_DIRECTIONS = np.array([0.0, np.pi / 2, np.pi, -np.pi / 2])

WireReading = list[Any]  # [time, in_oil, lengths, points, hulls, shore]


def sense(
    clocks: Floats,
    poses: Floats,
    lights: Ints,
    pairs: Pairs,
    oil: tuple[Floats, Ints],
    arena: Floats,
    camera: Camera,
) -> list[WireReading]:
    points, lengths, ends, in_oil = look(poses, *oil, camera)
    robots = np.arange(len(poses) + 1)

    visible = pairs.where(pairs.distance <= camera.range)
    hulls = np.empty(len(visible.robot), HULL)
    hulls["range"], hulls["bearing"], hulls["light"] = (
        visible.distance,
        visible.bearing,
        lights[visible.other],
    )

    ranges = np.concatenate([arena / 2.0 - poses[:, :2], arena / 2.0 + poses[:, :2]], axis=1)
    robot, side = np.nonzero(ranges <= camera.range)
    side = side[np.lexsort((ranges[robot, side], robot))]
    shore = np.empty((len(robot), 2), "<f4")
    shore[:, 0], shore[:, 1] = ranges[robot, side], wrap(_SHORE_DIRECTIONS[side] - poses[robot, 2])

    columns = (
        clocks.tolist(),
        in_oil.tolist(),
        _split(lengths.astype("<u4").tobytes(), ends[:, 1] * 4),
        _split(points.astype("<f4").tobytes(), ends[:, 0] * 8),
        _split(hulls.tobytes(), visible.robot.searchsorted(robots) * HULL.itemsize),
        _split(shore.tobytes(), robot.searchsorted(robots) * 8),
    )
    return list(map(list, zip(*columns, strict=True)))


def wrap(angles: Floats) -> Floats:
    return (angles + np.pi) % (2.0 * np.pi) - np.pi


def _split(data: bytes, offsets: Ints) -> list[bytes]:
    cuts = offsets.tolist()
    return [data[begin:end] for begin, end in zip(cuts, cuts[1:], strict=False)]  # noqa: RUF007
