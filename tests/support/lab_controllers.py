"""Tiny controllers and checks whose behaviour is known exactly, as a user would put them in a file."""

import os
import time
from pathlib import Path

from swarm import Command, Controller, Light


class Idle(Controller):
    def step(self, observation):
        return Command()


class Straight(Controller):
    """Skims dead ahead at top speed, whatever it sees."""

    def step(self, observation):
        return Command(self.hardware.max_speed, 0.0, True, Light.TRACKING)


class Chatty(Straight):
    def step(self, observation):
        print("noise on stdout")
        return super().step(observation)


class TrustsTheRadio(Straight):
    """The planted bug: it assumes that a payload arrives as it was sent."""

    def step(self, observation):
        for heard in observation.radio:
            {b"hello": "a friend"}[heard.payload]
        return super().step(observation)._replace(broadcast=b"hello")


class Raises(Controller):
    def step(self, observation):
        raise RuntimeError("=1+1")


class Exits(Controller):
    def step(self, observation):
        os._exit(7)


class Hangs(Controller):
    def step(self, observation):
        while True:
            time.sleep(1.0)


class Counted(Straight):
    """Adds a line to the file $STARTS for each run. From run $HOLD_FROM on, it waits for the file $GO."""

    def __init__(self, profile):
        super().__init__(profile)
        if profile.id == 0:
            starts = Path(os.environ["STARTS"])
            with starts.open("a") as file:
                file.write(f"{os.getpid()}\n")
            if len(starts.read_text().split()) >= int(os.environ.get("HOLD_FROM", 10**6)):
                while not Path(os.environ["GO"]).exists():
                    time.sleep(0.02)


def nothing_dropped(result):
    assert not result.summary["messages"]["command"]["dropped"], "a command was lost"


def misspelt(result):
    return result.cleened
