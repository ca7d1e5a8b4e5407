"""Random numbers as a pure function of (seed, purpose, link, tick), so no draw ever shifts another."""

import hashlib

import numpy as np

from world_server.jit import Floats, Ints, in_place, inner


def key(seed: int, *purpose: object) -> int:
    """A 63-bit key that reveals nothing of the seed."""
    digest = hashlib.sha256(repr((seed, *purpose)).encode()).digest()
    return int.from_bytes(digest[:8], "little") >> 1


def generator(seed: int, *purpose: object) -> np.random.Generator:
    return np.random.default_rng(key(seed, *purpose))


@inner
def _mix(state: np.uint64, value: int) -> np.uint64:
    """One round of SplitMix64."""
    z = state + np.uint64(value + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inner
def draw(stream: int, tick: int, source: int, target: int) -> float:
    """A number in [0, 1) for the link from `source` to `target`."""
    return float((_mix(_mix(_mix(np.uint64(stream), tick), source), target) >> np.uint64(11)) / 2.0**53)


def uniform(stream: int, tick: int, source: Ints, target: Ints) -> Floats:
    draws = np.empty(len(source))
    _fill(draws, stream, tick, source, target)
    return draws


@in_place
def _fill(draws: Floats, stream: int, tick: int, source: Ints, target: Ints) -> None:
    for i in range(len(draws)):
        draws[i] = draw(stream, tick, source[i], target[i])


@inner
def normal_pair(stream: int, tick: int, source: int, target: int) -> tuple[float, float]:
    """Two independent standard normal draws for a link (Box–Muller)."""
    radius = np.sqrt(-2.0 * np.log1p(-draw(stream, 2 * tick, source, target)))
    angle = 2.0 * np.pi * draw(stream, 2 * tick + 1, source, target)
    return radius * np.cos(angle), radius * np.sin(angle)
