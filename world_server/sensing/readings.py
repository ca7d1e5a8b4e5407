"""Each robot's reading, in wire form: camera, oil probe and all-round sonar."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from world_server.jit import Floats, Ints, Mask, kernel
from world_server.physics.neighbours import Pairs, wrap
from world_server.sensing.camera import Camera, look

HULL = np.dtype([("range", "<f4"), ("bearing", "<f4"), ("light", "u1")])
SHORE = np.dtype([("range", "<f4"), ("bearing", "<f4")])
_ROW_BYTES = np.array([8, 4, HULL.itemsize, SHORE.itemsize])  # of a point, a length, a hull and a side

WireReading = list[Any]  # [time, in_oil, lengths, points, hulls, shore]


class Scan(NamedTuple):
    """What all robots sense, one after another. Robot i has the rows from `ends[i]` up to `ends[i + 1]`."""

    points: Floats
    lengths: Ints
    hulls: NDArray[np.void]
    shore: NDArray[np.void]
    ends: Ints  # a column for each of the four above
    in_oil: Mask


def sense(poses: Floats, lights: Ints, pairs: Pairs, oil: tuple[Floats, Ints], arena: Floats, camera: Camera) -> Scan:
    points, lengths, ends, in_oil = look(poses, *oil, camera)
    hulls, shore, echoes = _sonar(poses, lights, pairs, arena, camera.range)
    return Scan(points, lengths, hulls, shore, np.concatenate((ends, echoes), axis=1), in_oil)


def to_wire(scan: Scan, clocks: list[float]) -> list[WireReading]:
    points, lengths = scan.points.astype("<f4").tobytes(), scan.lengths.astype("<u4").tobytes()
    hulls, shore, cuts = scan.hulls.tobytes(), scan.shore.tobytes(), pairwise((scan.ends * _ROW_BYTES).tolist())
    return [
        [time, in_oil, lengths[a[1] : z[1]], points[a[0] : z[0]], hulls[a[2] : z[2]], shore[a[3] : z[3]]]
        for time, in_oil, (a, z) in zip(clocks, scan.in_oil.tolist(), cuts, strict=True)
    ]


@kernel
def _sonar(poses: Floats, lights: Ints, pairs: Pairs, arena: Floats, limit: float) -> tuple[Any, Any, Ints]:
    """All robots' HULL and SHORE rows, nearest first, and where each robot's share of the two ends."""
    hulls, shore = np.empty(len(pairs.robot), HULL), np.empty(4 * len(poses), SHORE)
    ends = np.zeros((len(poses) + 1, 2), np.int64)
    pair = seen = sides = 0
    for robot in range(len(poses)):
        while pair < len(pairs.robot) and pairs.robot[pair] == robot:
            if pairs.distance[pair] <= limit:
                hulls[seen]["range"], hulls[seen]["bearing"] = pairs.distance[pair], pairs.bearing[pair]
                hulls[seen]["light"] = lights[pairs.other[pair]]
                seen += 1
            pair += 1
        for side in range(4):  # east, north, west, south
            apart = arena[side % 2] / 2.0 + (poses[robot, side % 2] if side > 1 else -poses[robot, side % 2])
            if apart <= limit:
                slot = sides
                while slot > ends[robot, 1] and shore[slot - 1]["range"] > apart:
                    shore[slot] = shore[slot - 1]
                    slot -= 1
                shore[slot]["range"], shore[slot]["bearing"] = apart, wrap(side * np.pi / 2.0 - poses[robot, 2])
                sides += 1
        ends[robot + 1, 0], ends[robot + 1, 1] = seen, sides
    return hulls[:seen], shore[:sides], ends
