from swarm.strategies.resilient import Resilient


class Liar(Resilient):
    pass
