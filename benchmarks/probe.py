"""One measurement in a process of its own: `probe.py NAME ARGUMENTS-AS-JSON` prints its figures as JSON.

`product` and `unrecorded` also run on the first release's code, when that is first on the import path.
"""

import json
import sys
import time
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil

_SAMPLE_EVERY = 200  # ticks
_SESSION = ("swarm_lab.session", "swarm_lab.running.session")


def tiled(columns: int, rows: int) -> dict[str, Any]:
    """The settings that repeat `case2`, at its density of robots and oil."""
    from world_server.scenario.load import load, to_values

    spills = []
    for tile in range(columns * rows):
        dx, dy = 3.0 * (tile % columns - (columns - 1) / 2), 3.0 * (tile // columns - (rows - 1) / 2)
        for spill in to_values(load("case2"))["spills"]:
            if "center" in spill:
                spills.append(spill | {"center": [spill["center"][0] + dx, spill["center"][1] + dy]})
            else:
                spills.append(spill | {"points": [[x + dx, y + dy] for x, y in spill["points"]]})
    return {"arena.size": [3.0 * columns, 3.0 * rows], "robots.count": 40 * columns * rows, "spills": spills}


def product(
    name: str,
    settings: dict[str, Any],
    launched: float,
    mode: str = "inline",
    clock: str = "lockstep",
    tiles: list[int] | None = None,
    weigh: bool = False,
) -> dict[str, Any]:
    """A whole run with recording on. `launched` is when this interpreter was started."""
    from world_server.scenario.load import load

    execute = import_module(_SESSION[bool(find_spec("swarm_lab.running"))]).execute

    me = psutil.Process()
    figures: dict[str, Any] = {"memory": 0, "robot_pss": 0, "robot_rss": 0}

    def watch(world: Any) -> None:
        if world.tick == 1:
            figures["start"] = time.time() - launched
        if world.tick % _SAMPLE_EVERY == 0 or world.done:
            figures["memory"] = max(figures["memory"], me.memory_info().rss)
            for robot in [child for child in me.children(recursive=True) if not child.children()] if weigh else ():
                memory = robot.memory_full_info()
                figures["robot_pss"] = max(figures["robot_pss"], getattr(memory, "pss", memory.rss))
                figures["robot_rss"] = max(figures["robot_rss"], memory.rss)

    with TemporaryDirectory() as folder:
        scenario = load(name, (tiled(*tiles) if tiles else {}) | settings)
        summary = execute(scenario, Path(folder, "run"), mode, watch, clock=clock)
    return figures | {
        "tick": 1.0 / summary["ticks_per_second"],
        "radio": summary["broadcasts"]["bytes"] / (summary["ticks"] * summary["robots"]),
        **{key: summary[key] for key in ("k_stop", "contacts", "late_share")},
    }


def unrecorded(name: str, settings: dict[str, Any]) -> dict[str, float]:
    import swarm_lab

    swarm_lab.run(name, settings=settings | {"max_ticks": 2})  # loads the kernels
    return {"tick": 1.0 / swarm_lab.run(name, settings=settings).summary["ticks_per_second"]}


def forking(ticks: int = 400, every: int = 40) -> dict[str, float]:
    """The mean seconds of a tick of `case2`, and of a fork at moments spread over the run."""
    from swarm_lab import Simulation

    simulation, stepping, forks = Simulation("case2"), 0.0, 0.0
    simulation.step(2)
    for _ in range(ticks // every):
        began = time.process_time()
        simulation.step(every)
        stepped = time.process_time()
        simulation.fork()
        stepping, forks = stepping + stepped - began, forks + time.process_time() - stepped
    return {"tick": stepping / ticks, "fork": forks * every / ticks}


def observing(name: str, settings: dict[str, Any]) -> dict[str, float]:
    """The share of a run that goes to the built-in checks and to the trace digest."""
    from swarm_lab import Simulation
    from world_server.checks.monitor import Monitor
    from world_server.world import World

    spent = [0.0]

    def timed(method: Any) -> Any:
        def wrapper(*arguments: Any) -> None:
            began = time.perf_counter()
            method(*arguments)
            spent[0] += time.perf_counter() - began

        return wrapper

    Monitor.observe, World._add_to_trace = timed(Monitor.observe), timed(World._add_to_trace)
    simulation = Simulation(name, settings=settings)
    simulation.step(2)
    spent[0], began = 0.0, time.perf_counter()
    simulation.step(10**9)
    return {"share": spent[0] / (time.perf_counter() - began - spent[0])}


if __name__ == "__main__":
    arguments = json.loads(sys.argv[2])
    if own := {kind.__name__: kind for kind in (product, unrecorded, forking, observing)}.get(sys.argv[1]):
        print(json.dumps(own(**arguments)))
    else:
        import baselines

        print(json.dumps({"echo": baselines.echo, "ir_sim": baselines.ir_sim}[sys.argv[1]]()))
