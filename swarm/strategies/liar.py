"""The built-in rogue."""

from swarm.protocol import Command, Light
from swarm.reading import Reading
from swarm.strategies.base import Strategy


class Liar(Strategy):
    """Sits still and tells everyone who asks that it sees a boundary, at no cost to join."""

    def decide(self, reading: Reading) -> Command:
        return Command(light=Light.WAITING, broadcast=self.router.speak(0.0), leader=self.id)
