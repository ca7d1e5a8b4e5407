"""Small algorithms, each of which goes wrong in one way that a story must tell."""

import json
import random

from swarm import Command, Controller, Light
from swarm_lab import always, eventually
from world_server.scenario.load import from_values, load

MARKUP = '</script><img src=x onerror="window.broken=1">\x1b[2J$name'


class Relay(Controller):
    """Robot 0 says "go" once. Each robot passes it on once, and lights up. It publishes nothing."""

    told = False

    def step(self, observation):
        news = not self.told and (bool(observation.radio) or (self.id == 0 and observation.time > 0.9))
        self.told |= news
        return Command(light=Light.WAITING if self.told else Light.OFF, broadcast=b"go" if news else None)


@always
def all_told(state):
    assert state.tick < 10 + len(state.poses) or state.lights[-1] == Light.WAITING, "the last one is in the dark"


class Greatest(Controller):
    """Spreads the greatest id, and never forgets one."""

    best = -1

    def step(self, observation):
        self.best = max([self.best, self.id, *(json.loads(heard.payload)["best"] for heard in observation.radio)])
        self.publish(best=self.best)
        return Command(broadcast=json.dumps({"best": self.best}).encode())


@eventually(within=3.0)
def best_is_alive(state):
    return all(belief.get("best") in state.beliefs for belief in state.beliefs.values())


@always
def modest(state):
    assert state.beliefs[0].get("best", 0) < 3, "robot 0 has heard of robot 3"


class Relaxed(Greatest):
    def step(self, observation):
        return super().step(observation._replace(radio=observation.radio if observation.time < 5.0 else ()))


class Decoded(Greatest):
    @staticmethod
    def describe_payload(payload):
        return {3: None}.get(best := json.loads(payload)["best"], f"vote for {best}")


class Hostile(Controller):
    def step(self, observation):
        print("noise")
        self.publish(**{MARKUP: MARKUP, "heard": len(observation.radio)})
        return Command(broadcast=MARKUP.replace("\x1b", "").encode())


@always
def hears(state):
    assert state.tick < 3 or state.beliefs[1]["heard"] == 2, MARKUP


class Fickle(Greatest):
    def step(self, observation):
        self.publish(mood=random.random())
        return super().step(observation)


class Shouters(Controller):
    """The robots at both ends report at the same tick, once."""

    def step(self, observation):
        self.reports = getattr(self, "reports", 0) + len(observation.radio)
        self.publish(reports=self.reports)
        return Command(broadcast=b"report %d" % self.id if self.id != 1 and 0.9 < observation.time < 1.1 else None)


@always
def both_reported(state):
    assert state.tick < 20 or state.beliefs[1]["reports"] == 2, "robot 1 lacks a report"


class Braker(Controller):
    """Robot 0 drives on until a hull is near."""

    def step(self, observation):
        near = observation.reading and observation.reading.clearance < self.hardware.diameter + 0.025
        return Command(self.hardware.max_speed if self.id == 0 and not near else 0.0)


def in_a_row(controller, check=None, faults=(), robots=4, **changes):
    """A scenario in which each robot hears only the next on either side."""
    values = {
        "strategy": f"{__file__}:{controller}",
        "checks": [f"{__file__}:{check}"] if check else [],
        "max_ticks": 60,
        "robots": {"poses": [[-1.2 + 0.06 * i, 0, 0] for i in range(robots)], "radio_range": 0.07},
    }
    return load(from_values(values | changes, "test"), faults=faults)


@always
def trusting(state):
    assert len(state.beliefs) == len(state.poses), "a robot is gone"
