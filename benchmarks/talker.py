"""The cheapest controller that uses the radio, to show what a tick costs by itself."""

from swarm import Command, Controller, Observation


class Talker(Controller):
    def step(self, observation: Observation) -> Command:
        return Command(broadcast=b"%d:%d" % (self.id, len(observation.radio)))
