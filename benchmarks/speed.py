"""Measures speed and memory against two baselines in one run, and prints the ratios as a Markdown table."""

import argparse
import json
import os
import platform
import subprocess
import sys
import time
from collections import defaultdict
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import Any

CASES = [(case, strategy) for strategy in ("resilient", "paper") for case in ("case1", "case2")]
MB = 1e6


def probe(kind: str, **arguments: Any) -> dict[str, Any]:
    command = [sys.executable, str(Path(__file__).with_name("probe.py")), kind, json.dumps(arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1])


def run(name: str, settings: dict[str, Any] | None = None, **options: Any) -> dict[str, Any]:
    print(f"  {name} {settings or ''} {options or ''}", file=sys.stderr)
    return probe("product", name=name, settings=settings or {}, launched=time.time(), **options)


def row(measure: str, figure: str, value: float | None = None, most: float = 0.0, unit: str = "×") -> None:
    verdict = " | | " if value is None else f"{value:.2f}{unit} | {most:.2f}{unit} | {'yes' if value <= most else 'NO'}"
    print(f"| {measure} | {figure} | {verdict} |", flush=True)


def ms(seconds: float) -> str:
    return f"{seconds * 1e3:.2f} ms a tick ({1.0 / seconds:.0f} a second)"


def ticks(rounds: int) -> None:
    """The contenders take turns, so that a busy moment hits them alike."""
    taken = defaultdict(list)
    for _ in range(rounds):
        for case, strategy in CASES:
            taken["ir_sim"].append(probe("ir_sim"))
            taken["inline", case, strategy].append(run(case, {"strategy": strategy}))
            taken["echo"].append(probe("echo"))
            taken["processes", case, strategy].append(run(case, {"strategy": strategy}, mode="processes"))
    tick = {key: median(figures["tick"] for figures in runs) for key, runs in taken.items()}
    row("Baseline: IR-SIM", ms(tick["ir_sim"]))
    row("Baseline: bare echo", ms(tick["echo"]))
    for mode, baseline, most in (("inline", "ir_sim", 1.0 / 3.0), ("processes", "echo", 4.0)):
        for case, strategy in CASES:
            ours = tick[mode, case, strategy]
            row(f"{mode.capitalize()}, `{case}`, `{strategy}`", ms(ours), ours / tick[baseline], most)
    start = median(figures["start"] for case in CASES for figures in taken["processes", *case])
    bare = median(figures["start"] for figures in taken["echo"])
    row("Start of 40 processes", f"{start:.2f} s; the echo takes {bare:.2f} s", start / bare, 2.5)


def memory(rounds: int) -> None:
    weighed = run("case2", mode="processes", weigh=True)
    pss, rss = weighed["robot_pss"] / MB, weighed["robot_rss"] / MB
    row("The largest robot process", f"{pss:.1f} MB PSS, {rss:.1f} MB resident", pss, 40.0, " MB")


def scale(rounds: int) -> None:
    busy = {"until": "max_ticks", "max_ticks": 400}  # while both teams are still at work
    pairs = [(run("case2", busy), run("case2", busy, tiles=[5, 2])) for _ in range(rounds)]
    small, big = ({key: median(pair[i][key] for pair in pairs) for key in ("tick", "memory", "radio")} for i in (0, 1))
    row("400 robots against 40: time", ms(big["tick"]), big["tick"] / small["tick"], 12.0)
    row("400 robots against 40: memory", f"{big['memory'] / MB:.0f} MB", big["memory"] / small["memory"], 10.0)
    row("Radio bytes a robot sends a tick", f"{small['radio']:.1f} among 40, {big['radio']:.1f} among 400")


def length(rounds: int) -> None:
    short, long = (run("case2", {"until": "max_ticks", "max_ticks": count}) for count in (1300, 13_000))
    row("13,000 ticks against 1300: time", ms(long["tick"]), long["tick"] / short["tick"], 1.1)
    row("13,000 ticks against 1300: memory", f"{long['memory'] / MB:.0f} MB", long["memory"] / short["memory"], 1.1)


def realtime(rounds: int) -> None:
    late = 100.0 * run("case2", {"tick": 0.033, "max_ticks": 7900}, mode="processes", clock="realtime")["late_share"]
    row("Late commands, realtime, `tick = 0.033`", "a whole `case2` run", late, 1.0, "%")


def teams(rounds: int) -> None:
    for measure, figures in (
        ("200 robot processes", run("case2", {"max_ticks": 3000}, mode="processes", tiles=[5, 1])),
        ("`large`, 1000 robots inline", run("large")),
    ):
        outcome = f"clean at tick {figures['k_stop']}" if figures["k_stop"] else "NOT clean"
        row(measure, f"{ms(figures['tick'])}; {outcome}, {figures['contacts']} contacts")


def main() -> None:
    parts = {part.__name__: part for part in (ticks, memory, scale, length, realtime, teams)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts), help="the parts to measure")
    parser.add_argument("--rounds", type=int, default=3, help="how many times to repeat the timed parts")
    arguments = parser.parse_args()
    if not (find_spec("irsim") and find_spec("psutil")):
        parser.error("this needs the bench extra: pip install '.[bench]'")
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    run("quick")  # compiles the kernels, if this is the first run
    print(f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}, Python {platform.python_version()}\n")
    print("| Measure | Figure | Result | At most | Met |\n|---|---|---|---|---|")
    for name in arguments.only:
        parts[name](arguments.rounds)


if __name__ == "__main__":
    main()
