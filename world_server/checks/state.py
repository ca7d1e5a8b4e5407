"""The truth at one tick, as checks and `Simulation.state` show it."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Never

import numpy as np

from world_server.beliefs import FrozenDict
from world_server.jit import Floats, Ints, Mask
from world_server.physics.oil.spills import to_geometry
from world_server.world import World

if TYPE_CHECKING:
    import networkx
    import shapely

    from swarm.protocol import Hardware
    from world_server.faults.schedule import Episode
    from world_server.physics.neighbours import Pairs


class State:
    """Read-only. Each part is worked out when it is first read, so a check pays only for what it looks at."""

    tick: int
    time: float
    hardware: "Hardware"
    contacts: tuple[tuple[int, int], ...]  # the hulls that met in the step that led here
    _world: World

    def __init__(self, world: World) -> None:
        vars(self).update(
            _world=world,
            tick=world.tick,
            time=round(world.time, 9),
            hardware=world.hardware,
            contacts=tuple(world.new_contacts),
        )

    @cached_property
    def poses(self) -> Floats:
        return _read_only(self._world.poses)

    @cached_property
    def areas(self) -> Floats:
        return _read_only(self._world.spills.area)

    @cached_property
    def lights(self) -> Ints:
        return _read_only(self._world.lights)

    @cached_property
    def beliefs(self) -> Mapping[int, Mapping[str, Any]]:
        lifecycle, held = self._world.lifecycle, self._world.beliefs.held
        if not (lifecycle.unpowered or lifecycle.absent):
            return FrozenDict(enumerate(held))
        return FrozenDict({robot: table for robot, table in enumerate(held) if lifecycle.has_power(robot)})

    @cached_property
    def lifecycle(self) -> tuple[str, ...]:
        return tuple(state.value for state in self._world.lifecycle.states)

    @cached_property
    def sees_oil(self) -> frozenset[int]:
        readings = self._world.readings()
        return frozenset(robot for robot in self.beliefs if readings[robot][1] or readings[robot][2])

    @cached_property
    def faults(self) -> tuple[str, ...]:
        return tuple(episode.text for episode in self._active)

    @cached_property
    def outlines(self) -> "tuple[shapely.Geometry, ...]":
        return tuple(map(to_geometry, self._rings))

    @cached_property
    def graph(self) -> "networkx.Graph":
        import networkx

        pairs, usable = self._links
        rows = list(
            zip(*(column[usable].tolist() for column in (pairs.robot, pairs.other, pairs.distance)), strict=True)
        )
        heard, graph = {row[:2] for row in rows}, networkx.Graph()
        graph.add_nodes_from(self.beliefs)
        graph.add_edges_from(
            (a, b, {"distance": distance, "two_way": (b, a) in heard})
            for a, b, distance in rows
            if (a < b or (b, a) not in heard) and a in self.beliefs and b in self.beliefs
        )
        return networkx.freeze(graph)

    @cached_property
    def _links(self) -> "tuple[Pairs, Mask]":
        physics = self._world.physics
        return physics.pairs, self._world.radio.usable(physics)

    @cached_property
    def _rings(self) -> list[list[Floats]]:
        return self._world.spills.outlines()

    @cached_property
    def _active(self) -> "tuple[Episode, ...]":
        return tuple(self._world.schedule.active)

    def _detach(self) -> None:
        """Take from the world all that the other parts are made from, before it moves on."""
        for name in ("poses", "areas", "lights", "beliefs", "lifecycle", "sees_oil", "_links", "_rings", "_active"):
            getattr(self, name)
        del vars(self)["_world"]

    def __setattr__(self, name: str, value: object = None) -> Never:
        raise AttributeError(f"state.{name} is read-only; use inject to change a run")

    __delattr__ = __setattr__

    def __repr__(self) -> str:
        return f"<State at tick {self.tick}: {len(self.beliefs)} of {len(self.poses)} robots have power>"


def _read_only(array: Any) -> Any:
    copy = np.array(array)
    copy.flags.writeable = False
    return copy
