from swarm.strategies.resilient import Resilient


class Paper(Resilient):
    pass
