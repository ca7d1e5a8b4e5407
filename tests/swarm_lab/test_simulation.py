"""Stepping, looking into and forking a run."""

import itertools
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from still import line, stepping

import swarm_lab
from swarm import Command, Controller
from swarm_lab import InputError, Simulation
from world_server.faults.kinds import KINDS

SHORT = {"max_ticks": 40}
KEYS = {"clock": "jump=-1 drift=0.2", "delay": "link=all seconds=0.5 jitter=0.4", "burst": "link=all"}


def written(kind, first, length):
    window = f"end={length / 5}" if kind == "late_start" else f"start={first / 5} end={(first + length) / 5}"
    return f"{kind} {KEYS.get(kind, '')} fraction=0.5 {window}"


faults = st.builds(written, st.sampled_from(list(KINDS)), st.integers(0, 30), st.integers(1, 20))


@settings(max_examples=20)
@given(st.lists(faults, max_size=4), st.integers(0, 40), st.sampled_from(["paper", "resilient"]), st.booleans())
def test_both_branches_of_a_fork_end_as_the_unforked_run(faults, tick, strategy, narrow):
    arguments = {
        "strategy": strategy,
        "faults": faults,
        "settings": SHORT | ({"radio.bitrate": 2000} if narrow else {}),
    }
    whole, simulation = swarm_lab.run("quick", **arguments), Simulation("quick", **arguments)
    simulation.step(tick)
    twin = simulation.fork()
    for result in (twin.run(), simulation.run()):
        assert result == whole
        assert result.summary["messages"] == whole.summary["messages"]


@settings(max_examples=20)
@given(st.sampled_from([kind for kind in KINDS if kind != "late_start"]), st.integers(0, 30), st.integers(0, 5))
def test_a_fault_injected_into_a_fork_acts_as_if_the_scenario_had_it(kind, tick, later):
    simulation = Simulation("quick", settings=SHORT)
    simulation.step(tick)
    twin, start = simulation.fork(), f"start={(tick + 1 + later) / 5}"
    fault = f"{kind} {KEYS.get(kind, '')} fraction=0.5 duration=2"
    twin.inject(f"{fault} {start}" if later else fault)
    assert twin.run() == swarm_lab.run("quick", settings=SHORT, faults=[f"{fault} {start}"])
    assert simulation.run().summary["faults"] == []


def test_the_oil_of_a_fork_goes_on_shrinking():
    simulation = Simulation("quick")
    simulation.step(100)
    twin, before = simulation.fork(), simulation.state.areas[0]
    twin.step(50)
    assert twin.state.areas[0] < before == simulation.state.areas[0]


class Counting(Controller):
    """Its speed follows a count, kept in a way that a copy would get wrong."""

    def step(self, observation):
        return Command(0.0001 * self.count())


class WithGenerator(Counting):
    def __init__(self, profile):
        super().__init__(profile)
        self.numbers, self.lock = (n for n in itertools.count()), threading.Lock()

    def count(self):
        return next(self.numbers)


class WithClosure(Counting):
    def __init__(self, profile):
        super().__init__(profile)
        seen = []
        self.count = lambda: seen.append(0) or len(seen)


class WithView(Counting):
    def __init__(self, profile):
        super().__init__(profile)
        self.whole = np.zeros(2)
        self.part = self.whole[:1]

    def count(self):
        self.whole += 1
        return self.part[0]


class WithWornSet(Counting):
    def __init__(self, profile):
        super().__init__(profile)
        self.ids = set(range(40))
        for robot in set(range(40)) - {2, 9, 33}:
            self.ids.remove(robot)

    def count(self):
        return next(iter(self.ids))


@pytest.mark.parametrize("strategy", [WithGenerator, WithClosure, WithView, WithWornSet])
def test_a_controller_that_cannot_be_copied_still_forks_exactly(strategy):
    simulation = line(strategy, ticks=20)
    simulation.step(4)
    simulation.inject("restart robots=[1]")
    simulation.step(6)
    twin = simulation.fork().fork()
    assert twin.run() == simulation.run() == line(strategy, ["restart robots=[1] start=1"], ticks=20).run()


def test_a_fork_that_would_be_another_run_is_refused():
    shared = itertools.count()

    class Unrepeatable(WithGenerator):
        def count(self):
            return next(shared)

    simulation = line(Unrepeatable)
    simulation.step(3)
    with pytest.raises(InputError, match="went another way"):
        simulation.fork()


def test_stepping_stops_at_the_end_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulation = line(ticks=10)
    simulation.step()
    assert (simulation.state.tick, simulation.state.time, simulation.done) == (1, 0.2, False)
    simulation.step(np.int64(100))
    assert (simulation.state.tick, simulation.done, simulation.run().ticks) == (10, True, 10)
    assert not list(tmp_path.iterdir())


def test_a_state_stays_as_it_was():
    simulation = Simulation("quick")
    simulation.step(80)
    state, twin = simulation.state, simulation.fork()
    simulation.inject("crash")
    simulation.step(5)
    twin._state = None
    assert state.tick == 80 and (state.poses == twin.state.poses).all() and not simulation.state.beliefs
    assert state.outlines[0].area == pytest.approx(state.areas[0])
    assert (state.beliefs, state.sees_oil, state.faults) == (twin.state.beliefs, twin.state.sees_oil, ())
    assert set(state.graph.edges) == set(twin.state.graph.edges) != set()


@pytest.mark.parametrize(
    ("misuse", "error", "words"),
    [
        (lambda s: s.step(-1), InputError, "0 or more"),
        (lambda s: s.step(1.5), InputError, "whole number"),
        (lambda s: s.inject("crsh"), InputError, "crash"),
        (lambda s: s.inject("crash robots=[9]"), InputError, "no robot 9"),
        (lambda s: s.inject("cut robots=[0] to=[9]"), InputError, "no robot 9"),
        (lambda s: s.inject("crash end=0.4"), InputError, "has passed"),
        (lambda s: s.inject("rogue strategy=nobody"), InputError, "nobody"),
        (lambda s: s.inject(3), InputError, "a fault is text"),
        (lambda s: setattr(s, "state", None), AttributeError, "state"),
        (lambda s: setattr(s.state, "tick", 0), AttributeError, "read-only"),
        (lambda s: s.state.poses.fill(0), ValueError, "read-only"),
        (lambda s: s.state.beliefs.pop(0), TypeError, "read-only"),
        (lambda s: s.state.beliefs[0].update(a=1), TypeError, "read-only"),
        (lambda s: s.state.graph.remove_node(0), Exception, "Frozen"),
    ],
)
def test_a_misuse_is_refused_and_changes_nothing(misuse, error, words):
    simulation = line(ticks=8)
    simulation.step(4)
    with pytest.raises(error, match=words):
        misuse(simulation)
    assert simulation.run() == line(ticks=8).run()


def test_no_two_robots_share_anything_that_one_could_change():
    def spoil(self, observation):
        self.publish(heard=len(observation.radio))
        if observation.radio:
            observation.radio.clear()
        return Command(broadcast=bytearray(b"x"))

    simulation = line(stepping(spoil))
    simulation.step(3)
    assert [belief["heard"] for belief in simulation.state.beliefs.values()] == [1, 2, 2, 1]


def test_a_notebook_gets_a_picture():
    assert Simulation("quick")._repr_png_().startswith(b"\x89PNG")
