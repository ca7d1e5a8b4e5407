"""Prints the digests of the shipped scenarios, which must not depend on the Python that runs them."""

from itertools import cycle

import swarm_lab
from world_server.scenario.load import load, shipped

STRATEGIES = ("resilient", "paper")
TICKS = 150


def show(name: str, strategy: str, ticks: int) -> None:
    summary = swarm_lab.run(name, strategy=strategy, settings={"max_ticks": ticks}).summary
    print(name, strategy, summary["ticks"], summary["digest"], summary["trace_digest"], flush=True)


for strategy in STRATEGIES:
    show("case2", strategy, load("case2").max_ticks)
small = [name for name in shipped() if name != "case2" and load(name).robots.count <= 100]
for name, strategy in zip(small, cycle(STRATEGIES)):
    show(name, strategy, TICKS)
