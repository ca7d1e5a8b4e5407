"""Hunts in this process, on one shared worker, and the gallery that they are tried on."""

from lab_helpers import ROOT

from swarm_lab.hunt.budget import Budget
from swarm_lab.hunt.search import Hunt, Plan
from world_server.faults.kinds import KINDS
from world_server.scenario.load import load

GALLERY = ROOT / "examples" / "gallery"
EXAMPLES = sorted(path.stem for path in GALLERY.glob("*.toml"))
BUDGET = Budget(tuple(KINDS), 0.5, 0.5, 3)


def example(name, controller="Buggy", **settings):
    return load(GALLERY / f"{name}.toml", {"strategy": f"{GALLERY / name}.py:{controller}", **settings})


def hunt_of(scenario, batch, folder, kinds=None, **plan):
    budget = BUDGET._replace(kinds=kinds) if kinds else BUDGET
    return Hunt(scenario, Plan(budget, insist=bool(kinds), **plan), batch, lambda: folder)
