"""Shares and medians, with 95% confidence intervals."""

from collections.abc import Sequence
from math import comb, inf, sqrt
from statistics import NormalDist, median
from typing import NamedTuple

FEWEST = 6  # runs for which a median has a 95% interval
_Z = NormalDist().inv_cdf(0.975)


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def wilson(successes: int, runs: int) -> Estimate:
    share, scale = successes / runs, runs + _Z**2
    middle, half = (successes + _Z**2 / 2.0) / scale, _Z * sqrt(runs * share * (1.0 - share) + _Z**2 / 4.0) / scale
    return Estimate(share, middle - half if successes else 0.0, middle + half if successes < runs else 1.0)


def median_time(times: Sequence[float | None]) -> Estimate:
    """A run that never got there ranks as infinitely slow; leaving it out would make harsher faults look faster.

    The interval lies between two order statistics, so it assumes no distribution. Under `FEWEST` runs it is
    their whole range, and covers less than 95%.
    """
    ranked, count = sorted(inf if time is None else time for time in times), len(times)
    rank, ways, tail, limit = 0, comb(count, 1), 1 + count, 2**count
    while 40 * tail <= limit:  # the chance that at most rank + 1 runs lie below the true median is under 2.5%
        rank += 1
        ways = ways * (count - rank) // (rank + 1)
        tail += ways
    return Estimate(median(ranked), ranked[rank], ranked[-1 - rank])
