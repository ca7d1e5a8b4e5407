"""Each robot's reading, in wire form: camera, oil probe and all-round sonar."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from world_server.jit import Floats, Ints, Mask
from world_server.physics.integrator import Physics
from world_server.sensing.camera import Camera, look
from world_server.sensing.sonar import HULL, SHORE, listen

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


def sense(physics: Physics, lights: Ints, camera: Camera) -> Scan:
    poses, land, ends = physics.poses, physics.land, np.zeros((len(lights) + 1, 4), np.int64)
    points, lengths, in_oil = look(poses, physics.spills.oil, physics.spills.corners, land, camera, ends)
    hulls, shore = listen(poses, lights, physics.pairs, physics.parted, physics.arena, land, camera.range, ends)
    return Scan(points, lengths, hulls, shore, ends, in_oil)


def to_wire(scan: Scan, clocks: list[float]) -> list[WireReading]:
    points, lengths = scan.points.astype("<f4").tobytes(), scan.lengths.astype("<u4").tobytes()
    hulls, shore, cuts = scan.hulls.tobytes(), scan.shore.tobytes(), (scan.ends[1:] * _ROW_BYTES).T.tolist()
    readings = []
    a = b = c = d = 0
    for time, in_oil, w, x, y, z in zip(clocks, scan.in_oil.tolist(), *cuts, strict=True):
        readings.append([time, in_oil, lengths[b:x], points[a:w], hulls[c:y], shore[d:z]])
        a, b, c, d = w, x, y, z
    return readings
