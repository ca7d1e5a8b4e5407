"""The interface a strategy implements: one observation in, one command out."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from swarm.protocol import Command, Hardware, Heard
from swarm.reading import Reading


class Profile(NamedTuple):
    """All a robot is told when it boots."""

    id: int
    seed: int
    hardware: Hardware


class Observation(NamedTuple):
    """One tick's input.

    `time` is the robot's own clock, in seconds since it booted. `reading` is the newest one that has ever
    arrived, or None before the first; `fresh` says that it arrived this tick.
    """

    time: float
    reading: Reading | None
    fresh: bool
    radio: Sequence[Heard]


class Controller(ABC):
    """A robot's whole mind. Draw random numbers from `self.random` only, or runs will not replay."""

    def __init__(self, profile: Profile) -> None:
        self.id = profile.id
        self.hardware = profile.hardware
        self.random = Random(profile.seed)

    @abstractmethod
    def step(self, observation: Observation) -> Command:
        """Decide what to do for the coming tick."""
