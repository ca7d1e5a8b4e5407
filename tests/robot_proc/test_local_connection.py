"""The robot's own ZMTP, against libzmq."""

import asyncio
import sys

import pytest
import zmq

from robot_proc.client import ABANDONED
from robot_proc.local_connection import LocalConnection
from world_server.serving.auth import local_endpoint

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems use TCP")


class Echo:
    join, status = b"join", None

    def receive(self, frame):
        return frame


async def test_frames_of_any_size_pass_whole_and_in_order_until_the_world_goes():
    frames = [bytes([size % 251]) * size for size in (0, 1, 255, 256, 65_535, 300_000, 7)]
    with zmq.Context() as context, context.socket(zmq.ROUTER) as world:
        world.linger, world.rcvtimeo = 0, 60_000
        world.bind(endpoint := local_endpoint())

        def talk():
            peer, join = world.recv_multipart()
            for frame in frames:
                world.send_multipart([peer, frame])
            return [join, *(world.recv_multipart()[1] for _ in frames)]

        connection = LocalConnection(endpoint, client := Echo())
        connection.open()
        assert await asyncio.to_thread(talk) == [b"join", *frames]
    await asyncio.wait_for(connection.over.wait(), 60)
    asyncio.get_running_loop().remove_reader(connection._socket)
    connection.close()
    assert client.status == ABANDONED
