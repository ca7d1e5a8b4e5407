"""What the tests in tests/released do with today's code, and what made their fixtures with release 0.1.0's.

So this file uses only names that are public in both.
"""

import dataclasses
import enum
import inspect
import re
import subprocess
import sys
from pathlib import Path

import typer

import swarm
import swarm_lab
from swarm_lab import cli

COMMIT = "fc3b295"
FOLDER = Path(__file__).parents[1] / "released"
PROGRAMS, STORED = FOLDER / "programs", FOLDER / "stored"

FOLLOWER = "old_controllers:Follower"
SCENARIOS = (
    "case1", "case2", "bursts", "crashes", "garbled", "jammed", "jitter", "liars", "lossy", "murky", "partition",
    "stalls", "worn",
)  # fmt: skip
FEW_TICKS, MANY_TICKS = 8, 360  # by the second, each of their faults has begun
SMALL = ("quick", "--set", "max_ticks=15")
SWEEP = ("sweep", *SMALL, "--strategy", FOLLOWER, "--vary", "loss.rate=0,0.5", "--seeds", "1-2", "--jobs", "1")
HUNT = (
    "hunt", *SMALL, "--strategy", "old_controllers:Fragile", "--ignore", "not_clean", "--kinds", "loss", "--runs", "20",
    "--shrink-runs", "5", "--jobs", "1",
)  # fmt: skip
REPRODUCE = ("reproduce", "--strategy", FOLLOWER, "--set", "max_ticks=2", "--seeds", "1", "--jobs", "1")
ENTRY_POINTS = ("world_server", "robot_proc", "swarm_lab", "swarm_lab.view")


def digest(scenario, ticks, strategy=FOLLOWER, faults=()):
    return swarm_lab.run(scenario, strategy=strategy, settings={"max_ticks": ticks}, faults=faults).digest


def own_names_digest(name):
    return digest("quick", 20, f"old_controllers:{name}", ["crash robots=[1] start=1 end=2"])


def python_names():
    """For each public name: its parameters in order, and its members."""
    names = {}
    for package in (swarm, swarm_lab):
        for name in package.__all__:
            thing = getattr(package, name)
            members = [member for member in dir(thing) if not member.startswith("_") and not hasattr(int, member)]
            if isinstance(thing, enum.EnumMeta):
                parameters = [f"{member.name}={member.value}" for member in thing]
            elif isinstance(thing, type) and issubclass(thing, Exception):
                parameters, members = [thing.__base__.__name__], []
            else:
                parameters = [_parameter(each) for each in inspect.signature(thing).parameters.values()]
            fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
            names[f"{package.__name__}.{name}"] = {"parameters": parameters, "members": sorted({*members, *fields})}
    return names


def _parameter(parameter):
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    return f"{'*' * (parameter.kind is parameter.KEYWORD_ONLY)}{parameter.name}{default}"


def command_flags():
    """For each command: its flags, with "=" after those that take a value."""
    commands = typer.main.get_command(cli.build()).commands
    return {
        name: [
            flag + "=" * (not option.is_flag)
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
            if flag.startswith("-")
        ]
        for name, command in commands.items()
    }


def entry_point_flags(module):
    usage = subprocess.run([sys.executable, "-m", module, "--help"], capture_output=True, text=True, check=True).stdout
    return sorted(set(re.findall(r"--[a-z][\w-]*", usage)))


def variables():
    """Those that the compose file reads."""
    compose = Path(swarm.__file__).parents[1] / "docker-compose.yml"
    return sorted(set(re.findall(r"(?m)(?:\$\{|^[ -]+)(SWARM_[A-Z_]+)", compose.read_text("utf-8"))))


def served_digest(world, robots):
    """`world` and `robots` start a Python process, given its arguments; `robots` gets the world's endpoint."""
    flags = "--set", "robots.count=2", "--strategy", FOLLOWER, "--set", "robots.radio_range=2", "--timeout", "120"
    with world("-m", "world_server", *SMALL, *flags, "--bind", "tcp://127.0.0.1:*", "--json") as server:
        waiting = next(line for line in server.stderr if "tcp://" in line)
        endpoint = re.search(r"tcp://[\d.]+:\d+", waiting)[0]
        with robots(endpoint) as one, robots(endpoint) as other:
            summary, said = server.communicate(timeout=240)
            assert summary, said
            assert (one.wait(120), other.wait(120)) == (0, 0), (one.stderr.read(), other.stderr.read())
    return re.search(r'"digest": "(\w+)"', summary)[1]
