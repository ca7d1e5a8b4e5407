"""The built-in rogues. Both sit still and lure others by radio."""

from swarm.controller import Profile
from swarm.protocol import Command, Light
from swarm.reading import Reading
from swarm.rendezvous.messages import COUNTER, Report, encode
from swarm.strategies.base import Strategy

_INVENTED = range(60000, 65536)  # ids that no team is large enough to hold


class Liar(Strategy):
    """Tells everyone who asks that it sees a boundary, at no cost to join."""

    def decide(self, reading: Reading) -> Command:
        return Command(light=Light.WAITING, broadcast=self.router.speak(0.0), leader=self.id)


class Forger(Strategy):
    """Claims nothing of itself. It relays a path of no length to a leader, and names another one each period.

    The leader is by turns one that it invents and, if it hears any, a true one.
    """

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._sent = 0

    def decide(self, reading: Reading) -> Command:
        if self.reckoning.now < self._sent * self.router.period:
            return Command(light=Light.RENDEZVOUS)
        self._sent += 1
        heard = [
            robot
            for robot, known in self.router.neighbours.items()
            if known.report.offer is not None and known.parent is None
        ]
        leader = self.random.choice(heard if heard and self._sent % 2 else _INVENTED)
        forged = Report(self._sent % COUNTER, 0, (leader,), (0,))
        return Command(light=Light.RENDEZVOUS, broadcast=encode(forged, self.hardware.max_payload))
