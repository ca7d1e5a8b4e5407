"""A run's history, kept in memory for plotting."""

from world_server.jit import Floats, Ints
from world_server.world import World

OUTLINE_TICKS = 50


class Trace:
    """Each list has an entry for every tick from 0; `outlines` has one every `OUTLINE_TICKS`."""

    def __init__(self, world: World) -> None:
        self.places: list[Floats] = []
        self.lights: list[Ints] = []
        self.areas: list[Floats] = []
        self.perimeters: list[Floats] = []
        self.lyapunov: list[Floats] = []
        self.outlines: list[list[list[Floats]]] = []
        self.add(world)

    def add(self, world: World) -> None:
        self.places.append(world.poses[:, :2].copy())
        self.lights.append(world.lights.copy())
        self.areas.append(world.spills.area.copy())
        self.perimeters.append(world.spills.perimeter.copy())
        self.lyapunov.append(world.metrics.lyapunov.copy())
        if world.tick % OUTLINE_TICKS == 0:
            self.outlines.append([[ring.copy() for ring in rings] for rings in world.spills.outlines()])
