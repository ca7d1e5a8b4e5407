"""A small run with everything that a recording must hold, and ways to record it."""

from worlds import box

from swarm_lab.running import inline
from world_server.run import Run
from world_server.scenario.load import from_values

CONTROLLER = """
import random

from swarm import Command, Controller
from swarm_lab import always, measure

class Weaver(Controller):
    def step(self, observation):
        turn = self.random.uniform(-0.1, 0.1) + 0.01 * len(observation.radio)
        late = observation.time > 2.1
        self.storage["steps"] = steps = self.storage.get("steps", 0) + 1
        self.publish(steps=steps // 4, heard={heard})
        return Command(0.01, turn + {turn}, skim=True, broadcast={say}, leader=steps // 8)

@always
def young(state):
    assert state.tick < {age}, "too old"

@measure
def east(state):
    return state.poses[0, 0]
"""


def write_weaver(folder, turn="0", say='b"hello"', heard="len(observation.radio)", age=20):
    (folder / "weaver.py").write_text(CONTROLLER.format(turn=turn, say=say, heard=heard, age=age))


def weavers(folder, **changes):
    path = folder / "weaver.py"
    if not path.exists():
        write_weaver(folder)
    values = {
        "strategy": f"{path}:Weaver",
        "checks": [f"{path}:young", f"{path}:east"],
        "max_ticks": 32,
        "robots": {"poses": [[-0.01, 0, 0], [-0.01, 0.15, 0], [-0.01, 0.3, 0]]},
        "spills": [box(0, 0, 0.5, 0.5)],
        "faults": [{"kind": "loss", "link": "all", "rate": 0.2, "start": 1.0}],
    }
    return from_values(values | changes, "test")


class _Wire:
    """Stands between a team and its world as a network does."""

    def __init__(self, world, lateness):
        self.world, self.lateness, self.waiting = world, lateness, []

    def __getattr__(self, name):
        return getattr(self.world, name)

    def submit(self, robot, reply):
        earlier = [due for due, other, _ in self.waiting if other == robot]
        self.waiting.append((max([self.tick + self.lateness(robot, self.tick), *earlier]), robot, reply))

    def deliver(self):
        for due, robot, reply in sorted(self.waiting, key=lambda row: row[1]):
            if due <= self.tick:
                self.world.submit(robot, reply)
        self.waiting = [row for row in self.waiting if row[0] > self.tick]


def record(scenario, out, actions=None, stop=None, lateness=None):
    """Run with `actions` by tick; with `stop`, leave the run unfinished there.

    With `lateness(robot, tick)`, in ticks, the clock is the realtime one.
    """
    run = Run(scenario, out, "inline", "realtime" if lateness else "lockstep")
    team, wire = inline.Team(scenario), _Wire(run.world, lateness or (lambda robot, tick: 0))
    while not run.done and run.world.tick != stop:
        team.answer(wire)
        (actions or {}).get(run.world.tick, lambda _: None)(run)
        wire.deliver()
        run.step()
    return run
