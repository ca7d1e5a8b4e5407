"""What it costs to explain a failure of case2, in plain runs of the same scenario, and how large the page is.

A plain run is inline and writes nothing. The two take turns in one process, and the least CPU time of each counts.
The exit status is 1 if an explanation costs more than three runs, or its page is over 10 MB.
"""

import argparse
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import swarm_lab
from swarm_lab.explain import explain
from world_server.scenario.load import load

MOST_RUNS, MOST_BYTES = 3.0, 10_000_000
FAILURES = {
    "An early contact": ("paper", ["blind sensor=sonar fraction=0.3 start=20", "loss rate=0.2"]),
    "A late contact": ("paper", ["blind sensor=sonar start=70"]),
    "Oil left at `max_ticks`": ("resilient", ["jammed_skimmer start=60", "loss rate=0.3"]),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=3)
    turns, within = parser.parse_args().turns, True
    print("| Failure | Strategy and faults | Plain runs | Page |\n|---|---|---|---|")
    with TemporaryDirectory() as folder:
        explain(load("case2", {"max_ticks": 5}, ["loss"]), Path(folder))  # loads the kernels and the modules
        for name, (strategy, faults) in FAILURES.items():
            plain, explained = [], []
            for _ in range(turns):
                start = time.process_time()
                assert not swarm_lab.Simulation("case2", strategy=strategy, faults=faults).run(), f"{name}: it passed"
                middle = time.process_time()
                explain(load("case2", {"strategy": strategy}, faults), Path(folder))
                plain.append(middle - start)
                explained.append(time.process_time() - middle)
            ratio, size = min(explained) / min(plain), (Path(folder) / "explain.html").stat().st_size
            setup = ", ".join(f"`{one}`" for one in (strategy, *faults))
            print(f"| {name} | {setup} | {ratio:.1f} | {size / 1e6:.1f} MB |", flush=True)
            within &= ratio <= MOST_RUNS and size <= MOST_BYTES
    return 0 if within else 1


if __name__ == "__main__":
    sys.exit(main())
