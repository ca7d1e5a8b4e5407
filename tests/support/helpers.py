"""Ways to run the product that many tests share."""

import subprocess
import sys

from swarm_lab.running import inline
from world_server.run import Run
from world_server.scenario.load import load
from world_server.serving.loop import advance
from world_server.serving.signals import Stop


def swarm(*args, timeout=300, **options):
    """The `swarm` command, as a user runs it."""
    command = [sys.executable, "-m", "swarm_lab", *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)


def run_inline(name, settings=None, faults=(), out=None, on_tick=None):
    """The summary of an inline run."""
    scenario = load(name, settings, faults)
    run = Run(scenario, out, "inline")
    run.on_tick.extend([on_tick] if on_tick else [])
    advance(run, inline.InlineRobots(inline.Team(scenario), run.world), Stop())
    return run.finish()
