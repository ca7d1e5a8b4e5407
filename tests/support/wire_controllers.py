"""Tiny controllers for the tests of processes and sockets."""

import os
import re
import sys
import time
from zlib import crc32

from swarm import Command, Controller, Light

_TELLING = ".mcap", ".toml", ".geojson", ".whl", ".dat", "operator.json"
_OURS = re.compile(r"^/(files|runs|opt/scenarios)|world_server|spillswarm")


class Circler(Controller):
    """Its path depends on its seed, its age and all it senses and hears, so a byte astray changes the digest."""

    def step(self, observation):
        reading = observation.reading
        news = observation.time, observation.radio, reading and (reading.boundary, reading.hulls, reading.in_oil)
        wobble = crc32(repr(news).encode()) / 2**32 + self.random.random()
        return Command(0.002, 0.5 + 0.2 * wobble, True, Light.EXPLORING, self.random.randbytes(8))


class Chatty(Circler):
    def step(self, observation):
        print("said by print")
        os.write(1, b"said by write\n")
        return super().step(observation)


class Stutters(Circler):
    """Prints each line in pieces, by every way there is."""

    def step(self, observation):
        for piece in ("I", " am", f" {self.id}"):
            print(piece, end="", flush=True)
            time.sleep(0.001)
        os.write(2, b" and no other\n")
        return super().step(observation)


class BootsSlowly(Circler):
    def __init__(self, profile):
        super().__init__(profile)
        time.sleep(1.5)


class Raises(Circler):
    def step(self, observation):
        if self.id == 1 and observation.time > 1.0:
            raise ZeroDivisionError("[bold]planted[/bold]")
        return super().step(observation)


class Slow(Circler):
    def step(self, observation):
        time.sleep(0.05)
        return super().step(observation)


class Hangs(Circler):
    def step(self, observation):
        if self.id == 0 and observation.time > 1.0:
            time.sleep(600)
        return super().step(observation)


class Searches(Circler):
    """Robot 0 reports, by raising, every file of its container that could hold the truth."""

    def step(self, observation):
        if self.id or observation.time < 1.0:
            return super().step(observation)
        found = []
        for folder, folders, files in os.walk("/"):
            folders[:] = [name for name in folders if os.path.join(folder, name) not in ("/proc", "/sys")]
            found += [os.path.join(folder, name) for name in files if name.endswith(_TELLING)]
        raise RuntimeError(f"found={sorted(path for path in found if _OURS.search(path))}")


class Inventory(Controller):
    def step(self, observation):
        heavy = {"numpy", "pydantic", "rich", "shapely", "world_server", "swarm_lab"} & set(sys.modules)
        raise RuntimeError(f"pid={os.getpid()} heavy={sorted(heavy)}")
