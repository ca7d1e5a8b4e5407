"""No frame, however it is made, crashes the world or a robot."""

from collections import deque
from contextlib import suppress

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from wired import controller

from robot_proc.client import ABANDONED, Client
from robot_proc.core import Robot
from robot_proc.loading import Strategies
from swarm import protocol
from swarm.protocol import Answer, Command, Join, Light, ProtocolError
from world_server.run import Run
from world_server.scenario.load import load
from world_server.serving import server
from world_server.world import World

SCENARIO = load("quick", {"robots.count": 2, "strategy": controller("Circler")})
STRATEGIES = Strategies([SCENARIO.strategy])
JOIN = Join(bytes(16), "me")

atoms = st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.text() | st.binary()
values = st.recursive(
    atoms | st.builds(msgpack.ExtType, st.integers(0, 127), st.binary()),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(atoms, inner, max_size=3),
    max_leaves=6,
)


@st.composite
def near(draw, frames):
    """A sound frame; or one with a field, at any depth, replaced; or with a byte changed; or any bytes at all."""
    frame, way = draw(st.sampled_from(frames)), draw(st.integers(0, 5))
    if way < 2:
        return draw(st.binary()) if way else frame
    if way == 2:
        at = draw(st.integers(0, len(frame) - 1))
        return frame[:at] + draw(st.binary(max_size=2)) + frame[at + 1 :]
    node = message = msgpack.unpackb(frame)
    while True:
        key = draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], list | dict) and node[key] and draw(st.booleans())):
            node[key] = draw(values)
            return msgpack.packb(message)
        node = node[key]


def from_the_world():
    world = World(SCENARIO)
    tick = msgpack.unpackb(world.frames[0])
    tick[4] = [[1, -50.0, 0.5, b"hello"]]
    notices = protocol.encode_joined(0), protocol.encode_refusal("not_joined", "x"), protocol.PING
    return [world.welcomes[0], msgpack.packb(tick), *notices]


TO_ROBOT = from_the_world()
TO_WORLD = [
    protocol.encode_join(JOIN),
    protocol.encode_reply(Answer(0, Command(0.01, 1.0, True, Light.TRACKING, b"hello", 1, 1))),
    protocol.encode_reply(protocol.failure(0, "oops")),
    protocol.BYE,
]


class FakeSocket:
    def __init__(self):
        self.inbox, self.refusals = deque(), []

    def attach(self, run=None):
        pass

    count_connections = attach

    def wait(self, seconds):
        return bool(self.inbox)

    def receive(self):
        return self.inbox.popleft() if self.inbox else None

    def send(self, peer, frame):
        pass

    def refuse(self, peer, reason, text, who=""):
        self.refusals.append(reason)


@settings(max_examples=100)
@given(st.lists(st.tuples(st.sampled_from([b"holder", b"stranger"]), near(TO_WORLD)), max_size=4))
def test_the_world_survives_any_frames_and_they_never_move_anothers_hull(frames):
    run, socket = Run(SCENARIO, None, "processes"), FakeSocket()
    served, start = server.Server(run, socket, wait=1.0), run.world.poses.copy()
    socket.inbox += [(b"quiet", protocol.encode_join(Join(b"a secret of its own", ""))), (b"holder", TO_WORLD[0])]
    served.listen(0.0)
    assert served.assembled()
    served.deal()
    socket.inbox += frames
    served.listen(0.0)
    served.collect()
    run.step()
    assert not socket.inbox and np.isfinite(run.world.poses).all()
    assert (run.world.poses[0] == start[0]).all() and 0 in run.world.lifecycle.running


@settings(max_examples=150)
@given(st.lists(near(TO_ROBOT), max_size=4))
def test_a_robot_survives_any_frames_and_answers_only_soundly(frames):
    client = Client(Robot(STRATEGIES), JOIN, 10, 10, lambda *_, **__: None)
    for frame in (TO_ROBOT[0], *frames, TO_ROBOT[1]):
        if (reply := client.receive(frame)) not in (None, client.join):
            protocol.parse_reply(protocol.unpack(reply))
    client.receive(TO_ROBOT[0])
    assert isinstance(protocol.parse_reply(protocol.unpack(client.receive(TO_ROBOT[1]))), Answer)


@given(near(TO_WORLD + TO_ROBOT))
def test_every_decoder_raises_only_its_own_error(frame):
    for name in ("join", "reply", "welcome", "tick", "refusal"):
        with suppress(ProtocolError):
            assert isinstance(getattr(protocol, f"parse_{name}")(protocol.unpack(frame)), tuple)


@pytest.mark.parametrize("frame", [b"\x91" * 8000, b"\xdd\xff\xff\xff\xff", b"\xdb\xff\xff\xff\xff", b"\x81\x90\x01"])
def test_frames_made_to_exhaust_a_decoder_are_refused(frame):
    with pytest.raises(ProtocolError):
        protocol.unpack(frame)


finite = st.floats(allow_nan=False, allow_infinity=False)
ids = st.none() | st.integers(0, protocol.MAX_ID)


@given(st.builds(Command, finite, finite, st.booleans(), st.sampled_from(Light), st.none() | st.binary(), ids, ids))
def test_a_command_arrives_as_it_was_sent(command):
    assert protocol.parse_reply(protocol.unpack(protocol.encode_reply(Answer(7, command)))) == Answer(7, command)


def test_a_robot_asks_again_when_the_world_is_quiet_and_gives_up_in_the_end():
    client = Client(Robot(STRATEGIES), JOIN, 100, 4, lambda *_, **__: None)
    client.receive(protocol.encode_joined(0))
    assert [client.second() for _ in range(4)] == [None, None, client.join, client.join]
    assert client.status is None and client.second() is None and client.status == ABANDONED
