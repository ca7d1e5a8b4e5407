"""A robot written from docs/protocol.md alone. It needs pyzmq and msgpack, and nothing of spillswarm.

python -m world_server quick --set robots.count=1 --set max_ticks=3000 &
python examples/standalone_robot.py tcp://127.0.0.1:5555
"""

import math
import os
import struct
import sys

import msgpack
import zmq

EXPLORING, TRACKING = 1, 5
PATIENCE = 60  # seconds without a word from the world


def decide(reading, hardware):
    """Follow a boundary with the oil on the left; without one, go straight. Returns u, w, skim and light."""
    _, _, lengths, points, hulls, shore = reading
    obstacles = [*struct.iter_unpack("<ffB", hulls), *struct.iter_unpack("<ff", shore)]
    if any(distance < 1.6 * hardware["diameter"] and math.cos(bearing) > 0 for distance, bearing, *_ in obstacles):
        return 0.0, -1.0, False, EXPLORING
    if not lengths:
        return hardware["max_speed"], 0.0, True, EXPLORING
    (count,) = struct.unpack_from("<I", lengths)
    nearest_stretch = struct.iter_unpack("<ff", points[: 8 * count])
    rightmost = min(math.atan2(y, x) for x, y in nearest_stretch)
    return hardware["max_speed"], 2.0 * (rightmost - 0.1), True, TRACKING


def main(endpoint):
    socket = zmq.Context().socket(zmq.DEALER)
    socket.linger = 0
    socket.connect(endpoint)
    join = msgpack.packb(["join", 1, {"badge": os.urandom(16), "name": "standalone"}])
    socket.send(join)
    hardware = reading = None
    seated, quiet = False, 0
    while quiet < PATIENCE:
        if not socket.poll(2000):
            seated, quiet = False, quiet + 2
            socket.send(join)
            continue
        quiet = 0
        match msgpack.unpackb(socket.recv()):
            case ["joined", robot] if not seated:
                seated = True
                print(f"I am robot {robot}", flush=True)
            case ["welcome", 1, body]:
                hardware, reading = body["hardware"], None
            case ["tick", tick, _, readings, _]:
                reading = max([*readings, reading] if reading else readings, key=lambda one: one[0], default=None)
                u, w, skim, light = decide(reading, hardware) if reading else (0.0, 0.0, False, EXPLORING)
                socket.send(msgpack.packb(["command", tick, u, w, skim, light, None, None, None]))
            case ["refused", "not_joined", _]:
                seated = False
                socket.send(join)
            case ["refused", _, text]:
                sys.exit(f"refused: {text}")
            case ["bye"]:
                return
    sys.exit("the world is gone")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5555")
