"""What the product is measured against: a step of IR-SIM, and a bare lockstep echo over ZeroMQ."""

import json
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import zmq

ROBOTS = 40
FRAME = bytes(400)

_ECHO = """
import sys, zmq
socket = zmq.Context().socket(zmq.DEALER)
socket.connect(sys.argv[1])
socket.send(b"here")
while frame := socket.recv():
    socket.send(frame)
"""


def echo(ticks: int = 1000) -> dict[str, float]:
    """Blocking sockets over loopback TCP. The start runs from the first launch to the end of the first tick."""
    with zmq.Context() as context, context.socket(zmq.ROUTER) as socket:
        socket.rcvtimeo = 120_000
        endpoint = f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}"
        launched = time.perf_counter()
        children = [subprocess.Popen([sys.executable, "-c", _ECHO, endpoint]) for _ in range(ROBOTS)]
        try:
            peers = [socket.recv_multipart()[0] for _ in children]
            more, ends = int(zmq.SNDMORE), []
            for _ in range(ticks + 1):
                for peer in peers:
                    socket.send(peer, more)
                    socket.send(FRAME)
                for _ in range(2 * ROBOTS):
                    socket.recv()
                ends.append(time.perf_counter())
        finally:
            for child in children:
                child.kill()
                child.wait()
    return {"tick": (ends[-1] - ends[0]) / ticks, "start": ends[0] - launched}


def ir_sim(steps: int = 150) -> dict[str, float]:
    """Differential drive and a 36-beam lidar each, headless, with no controllers, radio or spills."""
    import irsim
    import numpy as np

    robots = [
        {
            "kinematics": {"name": "diff"},
            "shape": {"name": "circle", "radius": 0.015},
            "state": [0.4 + 0.31 * (i % 8), 0.4 + 0.5 * (i // 8), i],
            "sensors": [{"name": "lidar2d", "number": 36, "range_max": 0.13, "angle_range": 2.8}],
        }
        for i in range(ROBOTS)
    ]
    with TemporaryDirectory() as folder:
        path = Path(folder, "world.yaml")
        path.write_text(json.dumps({"world": {"width": 3, "height": 3, "step_time": 0.2}, "robot": robots}))
        world = irsim.make(str(path), display=False, disable_all_plot=True, log_level="ERROR")
    actions, ids = [np.array([[0.01], [0.1]])] * ROBOTS, list(range(ROBOTS))
    world.step(actions, ids)
    began = time.perf_counter()
    for _ in range(steps):
        world.step(actions, ids)
    return {"tick": (time.perf_counter() - began) / steps}
