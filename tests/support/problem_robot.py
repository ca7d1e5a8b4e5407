"""A peer that misbehaves in one named way: `problem_robot.py ENDPOINT FLAW`. It prints the refusal it gets."""

import os
import sys

import msgpack
import zmq

endpoint, flaw = sys.argv[1:]
socket = zmq.Context().socket(zmq.DEALER)
socket.linger, socket.rcvtimeo, socket.sndtimeo = 0, 60_000, 60_000
socket.connect(endpoint)


def send(*message):
    socket.send(msgpack.packb(message))


def until(kind):
    while (message := msgpack.unpackb(socket.recv()))[0] != kind:
        pass
    return message


def command(tick, u=0.0):
    send("command", tick, u, 0.0, False, 1, None, None, None)


def join(version=1):
    send("join", version, {"badge": os.urandom(16), "name": "problem\x1b[2J"})


match flaw:
    case "garbage":
        socket.send(b"\xc1 not msgpack")
    case "parts":
        socket.send_multipart([b"two", b"parts"])
    case "oversize":
        socket.send(bytes(20_000))
    case "huge":
        cuts = socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        socket.send(bytes(5_000_000))
        sys.exit(not cuts.poll(60_000))
    case "storm":
        for _ in range(30_000):
            socket.send(b"\xc1" * 8000)
        for _ in range(100):  # until the world has read it all; it drops refusals that are not being read
            join(version=2)
            while socket.poll(1000):
                if until("refused")[1] == "version":
                    sys.exit()
    case "version":
        join(version=2)
    case "extra":
        join()
    case "impostor":
        command(0, u=1.0)
    case _:
        join()
        tick = until("tick")[1]
        if flaw == "nan":
            command(tick, u=float("nan"))
        elif flaw == "future":
            command(tick + 1000)
        elif flaw == "flood":
            for _ in range(2000):
                command(tick - 1)
print(until("refused")[1])
