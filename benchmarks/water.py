"""Measures what land, a gridded current, spreading and the shared channel cost, against plain `case2`.

The two take turns within one process, and are timed in CPU seconds. A second, longer run shows whether vertices and
memory stay bounded. The exit status is 1 if a tick costs more than twice a plain one, or if they do not.
"""

import argparse
import sys
import time
from typing import Any

import numpy as np
import psutil

from swarm_lab import Simulation
from world_server.physics.oil.slicks import SPARE_VERTICES
from world_server.scenario.load import load

TURN = 20  # ticks
USUAL_TICKS = 500  # that `case2` takes
THICKNESS = 2e-4  # twice the least, so that each spill spreads to twice its area


def real_water() -> dict[str, Any]:
    """A ragged coast of 2000 vertices all round, four eddies at up to 30% of top speed, and a 250 kbit/s channel."""
    turn = np.exp(2j * np.pi * np.arange(2000) / 2000)
    square = turn / np.maximum(np.abs(turn.real), np.abs(turn.imag))
    coast = square * (1.4 + 0.05 * np.sin(17 * np.angle(turn)) + 0.01 * np.sin(201 * np.angle(turn)))
    corners = [[-2, -2], [2, -2], [2, 2], [-2, 2]]
    axis = np.linspace(-1.5, 1.5, 31)
    x, y = np.meshgrid(axis * np.pi / 1.5, axis * np.pi / 1.5)
    u, v = 0.003 * np.sin(x) * np.cos(y), -0.003 * np.cos(x) * np.sin(y)
    return {
        "islands": [{"shape": "polygon", "points": corners, "holes": [np.column_stack([coast.real, coast.imag])]}],
        "water.current": {"x": axis, "y": axis, "u": u, "v": v},
        "radio.bitrate": 250_000,
        **{f"spills.{i}.volume": THICKNESS * spill.outline().area for i, spill in enumerate(load("case2").spills)},
    }


def tick_costs(seed: int) -> list[float]:
    """CPU seconds a tick, plain and on real water, until either run ends."""
    runs = [Simulation("case2", seed=seed, settings=settings) for settings in ({}, real_water())]
    seconds = [0.0, 0.0]
    while not any(run.done for run in runs):
        for i, run in enumerate(runs):
            began = time.process_time()
            run.step(TURN)
            seconds[i] += time.process_time() - began
    return [total / run.state.tick for total, run in zip(seconds, runs, strict=True)]


def growth() -> bool:
    """With one robot whose skimmer is jammed, so that the eddies have oil to wind up to the end."""
    settings = real_water() | {"robots.count": 1, "max_ticks": 10 * USUAL_TICKS, "until": "max_ticks"}
    run, vertices, memory = Simulation("case2", settings=settings, faults=["jammed_skimmer"]), [], []
    while not run.done:
        vertices.append(sum(len(ring) for rings in run._run.world.spills.outlines() for ring in rings))
        memory.append(psutil.Process().memory_info().rss / 1e6)
        run.step(TURN)
    limit, early = 2 * vertices[0] + 4 * SPARE_VERTICES, USUAL_TICKS // TURN
    print(f"Vertices: {vertices[0]} at the start, at most {max(vertices)} in {run.state.tick} ticks (limit {limit})")
    print(f"Memory: {memory[early]:.0f} MB after {USUAL_TICKS} ticks, {memory[-1]:.0f} MB at the end")
    return max(vertices) <= limit and memory[-1] <= 1.1 * memory[early]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(1, parser.parse_args().seeds + 1)
    Simulation("case2", settings=real_water()).step(50)  # compiles the kernels
    plain, real = np.mean([tick_costs(seed) for seed in seeds], axis=0)
    print(f"A tick: {plain * 1e3:.2f} ms plain, {real * 1e3:.2f} ms on real water, ratio {real / plain:.2f}")
    return int(not growth() or real > 2.0 * plain)


if __name__ == "__main__":
    sys.exit(main())
