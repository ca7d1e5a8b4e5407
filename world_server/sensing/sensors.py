"""Every robot's reading for a tick, with the faults of its sensors applied."""

from swarm.protocol import Hardware
from world_server.faults.effects import HardwareFaults
from world_server.jit import Ints
from world_server.physics.integrator import Physics
from world_server.sensing.camera import Camera
from world_server.sensing.readings import WireReading, sense, to_wire

CAMERA_RESOLUTION = 0.01


class Sensors:
    def __init__(self, physics: Physics, faults: HardwareFaults, hardware: Hardware) -> None:
        self._physics, self._faults = physics, faults
        self._camera = Camera(hardware.vision_range, hardware.field_of_view, CAMERA_RESOLUTION, hardware.diameter)

    def read(self, tick: int, lights: Ints, clocks: list[float]) -> list[WireReading]:
        """A reading for each hull, stamped with its robot's own clock."""
        physics = self._physics
        scan = sense(physics.poses, lights, physics.pairs, physics.spills.all_rings(), physics.arena, self._camera)
        self._faults.add_noise(scan, tick)
        readings = to_wire(scan, clocks)
        self._faults.blind(readings)
        return readings
