"""Uses every kernel once while the image is built, so that no container has to compile one."""

import swarm_lab

CURRENT = {"x": [-150, 150], "y": [-100, 100], "u": [[0, 0.01]] * 2, "v": [[0, 0]] * 2}

swarm_lab.run("quick", faults=["loss link=all", "noise", "duplicate"])
swarm_lab.run("harbour", settings={"max_ticks": 2, "water.current": CURRENT})
swarm_lab.run("offshore", settings={"max_ticks": 2})
