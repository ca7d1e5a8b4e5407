"""Which faults are active at each tick, and whom they hit."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil, inf
from typing import Any, TypedDict, TypeVar

import numpy as np

from world_server import random_streams
from world_server.faults.kinds import Fault, Partition, Restart
from world_server.jit import Mask

_Fault = TypeVar("_Fault", bound=Fault)


class FaultRecord(TypedDict):
    fault: str
    began: int | None
    ended: int | None
    robots: list[int]


@dataclass(eq=False)
class Episode:
    """One fault in one run. `victims` has a last, false entry that stands for the world."""

    number: int
    fault: Fault
    key: int
    victims: Mask
    first: int
    stop: float
    memory: dict[str, Any] = field(default_factory=dict)  # a link's burst or queue state

    @cached_property
    def text(self) -> str:
        return str(self.fault)

    @property
    def robots(self) -> list[int]:
        return np.flatnonzero(self.victims).tolist()


def with_streams(faults: Iterable[_Fault], beside: Iterable[Fault] = ()) -> list[_Fault]:
    """Number each fault's stream from what it is, not from its place in the list."""
    faults = list(faults)
    known: list[Fault] = [*faults, *beside]
    taken = {(fault.kind, fault.stream) for fault in known}
    for i, fault in enumerate(faults):
        if fault.stream is None:
            stream = random_streams.key(0, fault.kind, getattr(fault, "link", None), fault.start) % 1000
            while (fault.kind, stream) in taken:
                stream += 1
            taken.add((fault.kind, stream))
            faults[i] = fault.model_copy(update={"stream": stream})
    return faults


class Schedule:
    def __init__(self, seed: int, tick: float, rendezvous: Mask) -> None:
        self._seed, self._tick, self._rendezvous = seed, tick, rendezvous
        self.episodes: list[Episode] = []
        self.active: list[Episode] = []

    def add(self, fault: Fault, earliest: int = 0) -> Episode:
        (fault,) = with_streams([fault], [episode.fault for episode in self.episodes])
        first = max(self._ticks(fault.start), earliest)
        # Even a window shorter than a tick fires.
        stop = inf if fault.end is None else max(self._ticks(fault.end), first + 1)
        key = random_streams.key(self._seed, "fault", fault.kind, fault.stream)
        stop = first + 1 if isinstance(fault, Restart) else stop
        self.episodes.append(Episode(len(self.episodes), fault, key, self._victims(fault, key), first, stop))
        return self.episodes[-1]

    @property
    def passing(self) -> Episode | None:
        """The active fault that began last, of those that will end."""
        passing = [episode for episode in self.active if episode.stop < inf]
        return max(passing, key=lambda episode: episode.first) if passing else None

    def lift(self, number: int, stop: int) -> None:
        self.episodes[number].stop = min(self.episodes[number].stop, stop)

    def advance(self, tick: int) -> tuple[list[Episode], list[Episode]]:
        """Move to `tick`, and return the episodes that began and those that ended."""
        before = self.active
        self.active = [episode for episode in self.episodes if episode.first <= tick < episode.stop]
        if self.active == before:
            return [], []
        changed = set(before).symmetric_difference(self.active)
        ended = [episode for episode in before if episode in changed]
        for episode in ended:
            episode.memory.clear()
        return [episode for episode in self.active if episode in changed], ended

    def hit_by(self, *kinds: type[Fault]) -> Mask:
        hit = np.zeros(len(self._rendezvous), np.bool_)
        for episode in self.active:
            if isinstance(episode.fault, kinds):
                hit |= episode.victims[:-1]
        return hit

    def summary(self, tick: int) -> list[FaultRecord]:
        """When each fault fired and ended, as far as it has by `tick`, and whom it hit. One that hit nobody did not."""
        return [
            {
                "fault": episode.text,
                "began": episode.first
                if (fired := episode.robots and episode.first < min(tick, episode.stop))
                else None,
                "ended": int(episode.stop) if fired and episode.stop < tick else None,
                "robots": episode.robots,
            }
            for episode in self.episodes
        ]

    def _ticks(self, seconds: float) -> int:
        return ceil(seconds / self._tick - 1e-9)

    def _victims(self, fault: Fault, key: int) -> Mask:
        count = len(self._rendezvous)
        victims = np.zeros(count + 1, np.bool_)
        if fault.robots == "rendezvous":
            victims[:-1] = self._rendezvous
        elif fault.robots is not None:
            victims[list(fault.robots)] = True
        else:
            usual = 0.5 if isinstance(fault, Partition) else 1.0
            # A prefix of one shuffle, so a smaller fraction hits a subset of the same robots.
            order = np.random.default_rng(key).permutation(count)
            victims[order[: int(count * (usual if fault.fraction is None else fault.fraction) + 0.5)]] = True
        return victims
