"""How long the `rendezvous` scenario takes to find its leaders: from the start, and after one of the two crashes.

python benchmarks/rendezvous.py [--strategy paper] [--seeds 20]
"""

import argparse
from collections.abc import Sequence

from swarm_lab import Simulation
from swarm_lab.reproduce.evidence import median_of

LOSSES = (0.0, 0.1, 0.3, 0.5)
STAGE = 60.0  # seconds before the crash, and after it


def recoveries(strategy: str, loss: float, seed: int) -> list[float]:
    """Until the check holds for the rest of each stage; infinite if it fails at the stage's end."""
    faults = [f"crash robots=[0] start={STAGE}", f"loss link=radio rate={loss}"]
    settings = {"tick": 0.2, "max_ticks": round(2.0 * STAGE / 0.2)}
    summary = Simulation("rendezvous", strategy=strategy, seed=seed, settings=settings, faults=faults).run().summary
    verdict = next(check for check in summary["checks"] if check["name"] == "rendezvous")
    return [float("inf") if found["seconds"] is None else found["seconds"] for found in verdict["recoveries"]]


def cells(seconds: Sequence[float]) -> str:
    return f"{median_of(seconds):.1f} | {max(seconds):.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--strategy", default="paper")
    parser.add_argument("--seeds", type=int, default=20)
    options = parser.parse_args()
    print("| Radio loss | From the start (s) | Slowest | After the crash (s) | Slowest |\n|---|---|---|---|---|")
    for loss in LOSSES:
        runs = [recoveries(options.strategy, loss, seed) for seed in range(1, options.seeds + 1)]
        print(f"| {loss:.0%} | {' | '.join(map(cells, zip(*runs, strict=True)))} |", flush=True)


if __name__ == "__main__":
    main()
