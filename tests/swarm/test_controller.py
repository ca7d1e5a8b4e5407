"""Beliefs, storage and parameters, from a controller's side."""

import enum
import random
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pytest
from still import line, stepping
from worlds import make

from swarm import Command, Controller, Profile
from swarm.protocol import Answer, parse_welcome, unpack
from swarm_lab import InputError


def beliefs_after(ticks, simulation):
    simulation.step(ticks)
    return simulation.state.beliefs


def test_a_belief_stays_until_a_reboot_and_no_link_fault_touches_it():
    def once(self, observation):
        if observation.time == 0.2:
            self.publish(path=[self.id, 9], role=enum.StrEnum("Role", "boss").boss, gain=np.float32(0.5))
        return Command(leader=np.int64(2))

    simulation = line(
        stepping(once), ["loss link=all rate=1", "restart robots=[1] start=1", "crash robots=[2] start=1"]
    )
    beliefs = beliefs_after(6, simulation)
    assert beliefs[0] == {"path": [0, 9], "role": "boss", "gain": 0.5, "leader": 2}
    assert (beliefs[1], list(beliefs)) == ({"leader": 2}, [0, 1, 3])
    assert {beliefs[0]["path"]} == {(0, 9)}


def test_storage_survives_a_reboot_but_not_a_step_that_raised():
    def count(self, observation):
        self.storage.setdefault("log", []).append(observation.time)
        self.publish(steps=len(self.storage["log"]))
        assert observation.time < 0.5

    simulation = line(stepping(count), ["restart robots=[0] start=0.4", "crash robots=[1] start=0.8 end=1"])
    assert [belief["steps"] for belief in beliefs_after(6, simulation).values()] == [5, 4, 3, 3]


def test_storage_survives_the_death_of_the_process():
    world = make([[0, 0, 0]])
    world.submit(0, Answer(0, Command(), None, {"term": 3}))
    world.step()
    world.disconnect(0, "disconnected")
    world.connect(0)
    world.step()
    assert parse_welcome(unpack(world.welcomes[0])).storage == {"term": 3}


@pytest.mark.parametrize("value", [object(), {1, 2}, "x" * 5000, [[1j]], {(1, 2): 3}, 2**70, "\ud800"])
@pytest.mark.parametrize("put", [lambda self, v: self.publish(odd=v), lambda self, v: self.storage.update(odd=v)])
def test_a_value_that_is_too_large_or_not_plain_is_a_controller_error_that_names_its_key(put, value):
    result = line(stepping(lambda self, _: put(self, value)), count=1, ticks=2).run()
    assert "'odd'" in result.controller_errors[0].traceback.splitlines()[-1]


@pytest.mark.parametrize("extra", [({"odd": b"x" * 5000}, None), (None, {"odd": b"x" * 5000}), ({b"odd": 1}, None)])
def test_the_world_holds_a_wire_robot_to_the_same_limits(extra):
    world = make([[0, 0, 0]])
    world.submit(0, Answer(0, Command(), *extra))
    assert "'odd'" in world.controller_errors[0]["traceback"]


@pytest.mark.parametrize("payload", [bytearray(b"ab"), memoryview(b"ab"), np.array([97, 98], np.uint8)])
def test_any_bytes_like_value_is_a_broadcast(payload):
    def talk(self, observation):
        self.publish(heard=[heard.payload for heard in observation.radio])
        return Command(broadcast=payload)

    assert beliefs_after(2, line(stepping(talk)))[0] == {"heard": [b"ab"]}


def test_talk_and_beliefs_are_in_the_trace_digest():
    def result(step):
        return line(stepping(step), ticks=3).run()

    quiet = result(lambda *_: None)
    for other in (result(lambda *_: Command(broadcast=random.randbytes(4))), result(lambda self, _: self.publish(a=1))):
        assert other.digest == quiet.digest and other.trace_digest != quiet.trace_digest and other != quiet


class Tuned(Controller):
    @dataclass(frozen=True)
    class Params:
        gain: float = 1.5
        hops: int = 2
        side: Literal["left", "right"] = "left"
        goal: tuple[float, float] | None = None

        def __post_init__(self):
            if self.hops < 0:
                raise ValueError("hops must not be negative")

    def __init__(self, profile):
        super().__init__(profile)
        self.publish(params=repr((self.params.gain, self.params.hops, self.params.goal)))

    def step(self, observation):
        return Command()


def test_params_come_from_the_scenario_and_from_a_team():
    teams = [{"robots": [1], "params": {"hops": 5.0, "goal": [1, 2]}}, {"robots": [2], "strategy": "still:Silent"}]
    beliefs = beliefs_after(1, line(Tuned, teams=teams, **{"params.gain": 2}))
    assert [beliefs[robot].get("params") for robot in range(3)] == ["(2.0, 2, None)", "(2.0, 5, (1.0, 2.0))", None]
    assert Tuned(Profile(0, 0, None)).params.gain == 1.5


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"gian": 1}, "params.gian: no such parameter; did you mean 'gain'"),
        ({"gain": "high"}, "params.gain: must be a number"),
        ({"gain": True}, "params.gain: must be a number"),
        ({"hops": 1.5}, "params.hops: must be a whole number"),
        ({"hops": -1}, "must not be negative"),
        ({"side": "up"}, "one of 'left', 'right'"),
        ({"goal": [1]}, "a list of 2"),
    ],
)
def test_a_bad_parameter_is_refused_before_the_run(params, words):
    with pytest.raises(InputError, match=words):
        line(Tuned, params=params)


def test_a_controller_with_no_params_takes_none():
    with pytest.raises(InputError, match="Silent declares no Params"):
        line(params={"gain": 1})
