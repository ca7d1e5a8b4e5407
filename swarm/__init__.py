"""What a robot knows. The names below are all a controller needs."""

from swarm.controller import Controller, Observation, Profile
from swarm.protocol import Command, Hardware, Heard, Light
from swarm.reading import Hull, Reading, Shore

__all__ = [
    "Command",
    "Controller",
    "Hardware",
    "Heard",
    "Hull",
    "Light",
    "Observation",
    "Profile",
    "Reading",
    "Shore",
]
