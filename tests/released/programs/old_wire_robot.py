"""A robot that speaks protocol 1 as release 0.1.0 had it. It stops at any message of another length or kind."""

import os
import struct
import sys

import msgpack
import zmq

socket = zmq.Context().socket(zmq.DEALER)
socket.linger = 0
socket.connect(sys.argv[1])
socket.send(msgpack.packb(["join", 1, {"badge": os.urandom(16), "name": "old"}]))
while socket.poll(120_000):
    match msgpack.unpackb(socket.recv()):
        case ["joined", robot]:
            pass
        case ["welcome", 1, {"hardware": {"max_speed": speed}}]:
            pass
        case ["tick", tick, _, [[_, _, _, points, hulls, shore]], heard]:
            seen = [*struct.iter_unpack("<ff", points + shore), *struct.iter_unpack("<ffB", hulls)]
            turn = 0.01 * len(seen) + (seen[0][1] if seen else 0.0) + 0.1 * len(heard)
            socket.send(msgpack.packb(["command", tick, speed, turn, True, 5, b"hello", robot, None]))
        case ["ping"]:
            pass
        case ["bye"]:
            sys.exit(0)
        case other:
            sys.exit(f"not protocol 1: {other}")
sys.exit("the world is gone")
