"""Carries out one run in either mode. The command line and the Python API both come through here."""

from collections.abc import Callable
from pathlib import Path

from swarm_lab import inline
from world_server.run import Run, Summary
from world_server.scenario.model import Scenario
from world_server.world import World


def execute(
    scenario: Scenario, out: Path | None, mode: str = "inline", on_tick: Callable[[World], None] | None = None
) -> Summary:
    team, run = inline.Team(scenario), Run(scenario, out, mode)
    if on_tick:
        run.on_tick.append(on_tick)
    try:
        inline.drive(run, team)
    finally:
        summary = run.finish()
    return summary
