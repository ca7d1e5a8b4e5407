"""Uses every kernel once while the image is built, so that no container has to compile one."""

from pathlib import Path
from tempfile import TemporaryDirectory

import swarm_lab
from swarm_lab.running.session import execute
from world_server.scenario.load import load

CURRENT = {"x": [-150, 150], "y": [-100, 100], "u": [[0, 0.01]] * 2, "v": [[0, 0]] * 2}

with TemporaryDirectory() as folder:  # a recording has kernels of its own
    execute(load("quick", faults=["loss link=all", "noise", "duplicate"]), Path(folder))
swarm_lab.run("harbour", settings={"max_ticks": 2, "water.current": CURRENT})
swarm_lab.run("offshore", settings={"max_ticks": 2})
