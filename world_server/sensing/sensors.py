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
        self._still: list[WireReading] = []  # the faultless readings of a world at rest
        self._still_lights = b""

    def read(self, tick: int, lights: Ints, clocks: list[float]) -> list[WireReading]:
        """A reading for each hull, stamped with its robot's own clock."""
        if self._physics.at_rest and not self._faults.noisy:
            if lights.tobytes() != self._still_lights:
                self._still = to_wire(sense(self._physics, lights, self._camera), clocks)
                self._still_lights = lights.tobytes()
            readings = list(map(list.copy, self._still))
            for reading, time in zip(readings, clocks, strict=True):
                reading[0] = time
        else:
            scan, self._still_lights = sense(self._physics, lights, self._camera), b""
            self._faults.add_noise(scan, tick)
            readings = to_wire(scan, clocks)
        self._faults.blind(readings)
        return readings
