"""The interface a strategy implements: one observation in, one command out."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from random import Random
from typing import Any, NamedTuple, Self

from swarm.parameters import make_params
from swarm.plain_data import SCALARS, plain_entry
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


@dataclass
class Memory:
    """What a controller shares with the robot that runs it. The robot empties `published` after each step."""

    params: Mapping[str, Any] = field(default_factory=dict)
    storage: dict[Any, Any] = field(default_factory=dict)
    beliefs: dict[str, Any] = field(default_factory=dict)
    published: dict[str, Any] = field(default_factory=dict)


class Controller(ABC):
    """A robot's whole program. Draw random numbers from `self.random` only, or runs will not replay.

    `params`, `storage` and `publish` give way to a subclass that uses one of these names for something else.
    """

    def __init__(self, profile: Profile) -> None:
        self.id = profile.id
        self.hardware = profile.hardware
        self.random = Random(profile.seed)

    @abstractmethod
    def step(self, observation: Observation) -> Command:
        """Decide what to do for the coming tick."""

    @cached_property
    def params(self) -> Any:
        """An instance of the class's `Params` dataclass, with the values that the scenario gives."""
        if not hasattr(self, "Params"):
            raise AttributeError(f"{type(self).__name__} has no params, as it declares no Params dataclass")
        return make_params(type(self), self.__memory.params)

    @cached_property
    def storage(self) -> dict[Any, Any]:
        """Plain values that outlast a reboot, written when `step` returns. Change it in place."""
        return self.__memory.storage

    def publish(self, /, **values: Any) -> None:
        """Show beliefs to checks and recordings. Each stays until it is published again or the robot reboots."""
        memory = self.__memory
        for name, value in values.items():
            known = memory.beliefs.get(name, memory)
            if not (type(value) is type(known) and type(value) in SCALARS and value == known):
                memory.beliefs[name] = memory.published[name] = plain_entry("belief", name, value)

    @cached_property
    def __memory(self) -> Memory:
        """For a controller that no robot runs, as in a unit test."""
        return Memory()

    @classmethod
    def _boot_with(cls, profile: Profile, memory: Memory) -> Self:
        controller = cls.__new__(cls, profile)  # type: ignore[call-arg]
        vars(controller)["_Controller__memory"] = memory
        controller.__init__(profile)  # type: ignore[misc]
        return controller
