"""Measures speed and memory as ratios within one run, and prints them as a Markdown table.

The contenders are today's code, the first release (from this clone's history), IR-SIM and a bare echo. The exit
status is 1 if a ratio is over its bound.
"""

import argparse
import io
import json
import os
import platform
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from math import cos, sin, tau
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

HERE = Path(__file__).resolve().parent
FIRST_RELEASE = "fc3b295"
MB = 1e6
STILL = {
    "strategy": f"{HERE / 'talker.py'}:Talker",
    "spills": [],
    "until": "max_ticks",
    "max_ticks": 3000,
    "robots": {"poses": [[0.12 * cos(tau * i / 8), 0.12 * sin(tau * i / 8), 0.0] for i in range(8)]},
}

Figures = dict[str, Any]


class Bench:
    """`old` is a folder with the first release's code."""

    def __init__(self, scratch: Path, rounds: int) -> None:
        self.scratch, self.rounds, self.old, self.over = scratch, rounds, scratch / "old", 0
        archive = subprocess.run(["git", "-C", HERE.parent, "archive", FIRST_RELEASE], check=True, capture_output=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(self.old, filter="data")

    def python(self, code: Path, *arguments: object, cache: str | None = None) -> bytes:
        cache = cache or str(self.scratch / "kernels")
        environment = os.environ | {"PYTHONPATH": str(code), "NUMBA_CACHE_DIR": cache}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, env=environment, cwd=self.scratch, capture_output=True)
        if done.returncode:
            sys.exit(f"{' '.join(command)} failed:\n{done.stderr.decode()}")
        return done.stdout

    def probe(self, kind: str, code: Path = HERE.parent, **arguments: Any) -> Figures:
        return json.loads(self.python(code, HERE / "probe.py", kind, json.dumps(arguments)).splitlines()[-1])

    def run(self, name: str, settings: Figures | None = None, code: Path = HERE.parent, **options: Any) -> Figures:
        return self.probe("product", code, name=name, settings=settings or {}, launched=time.time(), **options)

    def command(self, code: Path, cold: bool = False) -> Figures:
        began, cache = time.perf_counter(), mkdtemp(dir=self.scratch) if cold else None
        self.python(code, "-m", "swarm_lab", "run", "quick", "--mode", "inline", cache=cache)
        return {"seconds": time.perf_counter() - began}

    def in_turns(self, *contenders: Callable[[], Figures], rounds: int | None = None) -> list[Figures]:
        """Each one's medians. They take turns, so that a busy moment hits them alike."""
        taken = zip(*([contender() for contender in contenders] for _ in range(rounds or self.rounds)), strict=True)
        return [{key: median(run[key] or 0 for run in runs) for key in runs[0]} for runs in taken]

    def both(self, measure: Callable[[Path], Figures], rounds: int | None = None) -> list[Figures]:
        return self.in_turns(lambda: measure(HERE.parent), lambda: measure(self.old), rounds=rounds)

    def row(self, measure: str, ours: float, theirs: float, unit: str, most: float | None = None) -> None:
        ratio = ours / theirs
        over = most is not None and ratio > most
        self.over += over
        note = f" (over {most:g})" if over else ""
        print(f"| {measure} | {ours:.3g} {unit} | {theirs:.3g} {unit} | {ratio:.2f}{note} |", flush=True)


def ticks(bench: Bench) -> None:
    for mode, baseline, words, most in (
        ("inline", "ir_sim", "a step of IR-SIM, which casts lidars", 0.6),
        ("processes", "echo", "the bare echo", 0.75),
    ):
        new, old, other = bench.in_turns(
            lambda mode=mode: bench.run("case2", mode=mode),
            lambda mode=mode: bench.run("case2", code=bench.old, mode=mode),
            lambda baseline=baseline: bench.probe(baseline),
        )
        bench.row(f"A tick of `case2`, {mode}", 1e3 * new["tick"], 1e3 * old["tick"], "ms", most)
        bench.row(f"The same, against {words}", 1e3 * new["tick"], 1e3 * other["tick"], "ms")
    new, old = bench.both(lambda code: bench.run("quick", STILL, code))
    bench.row("A tick of 8 still robots that broadcast, inline", 1e3 * new["tick"], 1e3 * old["tick"], "ms", 0.33)
    new, old = bench.both(lambda code: bench.probe("unrecorded", code, name="quick", settings=STILL))
    bench.row("The same with no recording, as in a sweep or a hunt", 1e3 * new["tick"], 1e3 * old["tick"], "ms")


def command(bench: Bench) -> None:
    new, old = bench.both(bench.command)
    bench.row("`swarm run quick --mode inline`", new["seconds"], old["seconds"], "s", 0.6)
    new, old = bench.both(lambda code: bench.command(code, cold=True), rounds=1)
    bench.row("The same with an empty numba cache", new["seconds"], old["seconds"], "s", 0.5)


def memory(bench: Bench) -> None:
    new, old = bench.both(lambda code: bench.run("case2", None, code, mode="processes", weigh=True), rounds=1)
    bench.row("Memory of the world", new["memory"] / MB, old["memory"] / MB, "MB", 1.0)
    bench.row("Memory of a robot process, resident", new["robot_rss"] / MB, old["robot_rss"] / MB, "MB", 1.0)
    bench.row("Memory of a robot process, proportional", new["robot_pss"] / MB, old["robot_pss"] / MB, "MB", 1.0)


def scale(bench: Bench) -> None:
    short = {"until": "max_ticks", "max_ticks": 40}
    big, small = (bench.run("case2", short, tiles=tiles) for tiles in ([25, 10], [5, 5]))
    bench.row("A robot's tick among 10,000, against among 1000", 1e2 * big["tick"], 1e3 * small["tick"], "µs", 1.3)
    bench.row("A robot's memory, likewise", big["memory"] / 1e7, small["memory"] / 1e6, "kB", 1.3)


def length(bench: Bench) -> None:
    long, short = (bench.run("case2", {"until": "max_ticks", "max_ticks": count}) for count in (13_000, 1300))
    bench.row("A tick of 13,000, against one of 1300", 1e3 * long["tick"], 1e3 * short["tick"], "ms", 1.1)
    bench.row("Memory, likewise", long["memory"] / MB, short["memory"] / MB, "MB", 1.1)


def observers(bench: Bench) -> None:
    forking, observing = bench.in_turns(
        lambda: bench.probe("forking"), lambda: bench.probe("observing", name="case2", settings={})
    )
    bench.row("A fork of `case2`, against a tick", 1e3 * forking["fork"], 1e3 * forking["tick"], "ms", 10.0)
    tick = 1e3 * forking["tick"]
    with_them = tick * (1.0 + observing["share"])
    bench.row("A tick with the built-in checks and the trace digest, against without", with_them, tick, "ms", 1.03)


def realtime(bench: Bench) -> None:
    figures = bench.run("case2", {"tick": 0.033, "max_ticks": 1500}, mode="processes", clock="realtime")
    bench.row("Late commands of 100, realtime, `tick = 0.033`", 100.0 * figures["late_share"], 100.0, "", 0.01)


def main() -> None:
    parts = {part.__name__: part for part in (ticks, command, memory, scale, length, observers, realtime)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts), help="the parts to measure")
    parser.add_argument("--rounds", type=int, default=3, help="how many times to repeat the timed parts")
    arguments = parser.parse_args()
    if not (find_spec("irsim") and find_spec("psutil")):
        parser.error("this needs the bench extra: pip install '.[bench]'")
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    with TemporaryDirectory() as scratch:
        try:
            bench = Bench(Path(scratch), arguments.rounds)
        except (OSError, subprocess.CalledProcessError):
            parser.error(f"this needs git, and a clone whose history has commit {FIRST_RELEASE}")
        bench.both(lambda code: bench.run("quick", None, code, mode="processes"), rounds=1)  # compiles the kernels
        print(f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}, Python {platform.python_version()}")
        print(f"\n| Measure | Today | Against `{FIRST_RELEASE}`, unless the row says | Ratio |\n|---|---|---|---|")
        for name in arguments.only:
            parts[name](bench)
    sys.exit(1 if bench.over else 0)


if __name__ == "__main__":
    main()
