"""Makes `stored/` with release 0.1.0. It is needed again only to add to the fixtures.

    mkdir old && git archive fc3b295 | tar -x -C old
    PYTHONPATH=$PWD/old:$PWD/tests/support:$PWD/tests/released/programs python -P tests/released/make_stored.py

The interpreter needs that release installed, since a recording names the installed version.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import release
from release import STORED

from swarm_lab import inline
from world_server.run import Run
from world_server.scenario.load import load, parse_fault

SLICK = {"type": "Polygon", "coordinates": [[[4.0, 60.0], [4.1, 60.0], [4.1, 60.02], [4.02, 60.05], [4.0, 60.0]]]}


def swarm(*arguments):
    assert subprocess.run([sys.executable, "-m", "swarm_lab", *arguments]).returncode in (0, 1)


def python(*arguments):
    return subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def record():
    """A run with an outline from a file, a fault of its own, one injected and lifted, and a departure."""
    Path("slick.json").write_text(json.dumps(SLICK))
    spills = [{"shape": "file", "path": "slick.json", "fit": 0.4}]
    settings = {"strategy": release.FOLLOWER, "max_ticks": 25, "spills": spills}
    scenario = load("quick", settings, ["loss link=all fraction=0.5 start=1"])
    run = Run(scenario, Path("run"), "inline")
    world = run.world
    script = {
        3: lambda: world.inject(parse_fault("freeze fraction=0.5")),
        8: lambda: world.lift(1),
        10: lambda: world.disconnect(2, "disconnected"),
        18: lambda: world.connect(2),
    }
    inline.drive(run, inline.Team(scenario), lambda: [script.get(world.tick, bool)()] and True)
    run.finish()
    swarm("export", "run")


def facts():
    wire_robot = release.PROGRAMS / "old_wire_robot.py"
    return {
        "python": release.python_names(),
        "commands": release.command_flags(),
        "entry_points": {module: release.entry_point_flags(module) for module in release.ENTRY_POINTS},
        "variables": release.variables(),
        "digests": {
            name: [release.digest(name, ticks) for ticks in (release.FEW_TICKS, release.MANY_TICKS)]
            for name in release.SCENARIOS
        },
        "own_names": {name: release.own_names_digest(name) for name in ("OwnNames", "NoInit")},
        "wire_robot": release.served_digest(python, lambda endpoint: python(wire_robot, endpoint)),
        "robot_proc": release.served_digest(
            python, lambda endpoint: python("-m", "robot_proc", "--connect", endpoint, "--allow", release.FOLLOWER)
        ),
    }


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        record()
        swarm(*release.SWEEP, "--out", "sweep")
        swarm(*release.HUNT, "--out", "hunt")
        swarm(*release.REPRODUCE, "--out", "reproduction")
        shutil.rmtree(STORED, ignore_errors=True)
        for name in ("run", "sweep", "hunt"):
            shutil.copytree(name, STORED / name, ignore=shutil.ignore_patterns("*.png", "*.log"))
        shutil.copy("reproduction/claims.json", STORED)
        (STORED / "facts.json").write_text(json.dumps(facts(), indent=1) + "\n")
