"""A scenario of a few milliseconds for the tests of the API, sweeps and hunts."""

import csv
import time
from pathlib import Path

import pytest

from swarm_lab import cli

ROOT = Path(__file__).resolve().parents[2]
CONTROLLERS = Path(__file__).with_name("lab_controllers.py")

# Four robots abreast. Each one's arm covers one small square, so the run is clean only if all four drive on.
LANES = """
name = "lanes"
max_ticks = 120
[arena]
size = [1.0, 1.0]
[robots]
poses = [[0.0, 0.0, 0.0], [0.0, 0.1, 0.0], [0.0, 0.2, 0.0], [0.0, 0.3, 0.0]]
""" + "".join(
    f'[[spills]]\nshape = "polygon"\npoints = [[0.05, {y}3], [0.1, {y}3], [0.1, {y}6], [0.05, {y}6]]\n'
    for y in ("0.0", "0.1", "0.2", "0.3")
)


def lanes(folder):
    path = folder / "lanes.toml"
    path.write_text(LANES)
    return str(path)


def spec(name):
    return f"{CONTROLLERS}:{name}"


def call(*args):
    """The exit status of the `swarm` command, run in this process to save its start-up."""
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as left:
        patch.setattr("sys.argv", ["swarm", *map(str, args)])
        cli.main()
    return left.value.code


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def lines_of(path):
    return path.read_text().splitlines() if path.exists() else []


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
