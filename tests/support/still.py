"""Simulations of a few robots in a line that stand still, with no oil."""

from pathlib import Path
from textwrap import dedent

from swarm import Command, Controller
from swarm_lab import Simulation


class Silent(Controller):
    def step(self, observation):
        return Command()


def settings(count=4, ticks=50, **more):
    return {
        "spills": [],
        "robots.count": count,
        "robots.start": "line",
        "arena.size": [4, 4],
        "max_ticks": ticks,
    } | more


def line(strategy=Silent, faults=(), checks=(), count=4, ticks=50, **more):
    return Simulation("quick", strategy=strategy, faults=faults, checks=checks, settings=settings(count, ticks, **more))


def stepping(step):
    """A controller class from its `step`, which may return nothing."""

    class Stepping(Controller):
        def step(self, observation):
            return step(self, observation) or Command()

    return Stepping


def write(folder, name, text):
    Path(folder, name).write_text(dedent(text), encoding="utf-8")
    return str(Path(folder, name))
