"""Beliefs, storage and parameters over real sockets."""

import msgpack
import zmq
from still import write
from wired import ENDLESS, Hosted, until

BOOTS = """\
    from swarm import Command, Controller

    class Boots(Controller):
        def __init__(self, profile):
            super().__init__(profile)
            self.storage["boots"] = self.storage.get("boots", 0) + 1
            self.publish(boots=self.storage["boots"])

        def step(self, observation):
            return Command()
"""


def test_storage_survives_a_kill_of_the_process(tmp_path):
    flag = f"--strategy={write(tmp_path, 'boots.py', BOOTS)}:Boots"
    with Hosted(tmp_path / "run", 1) as world:
        beliefs, robot = world.run.world.beliefs, world.robot(flag)
        until(lambda: beliefs.held[0] == {"boots": 1})
        robot.kill()
        world.seen("left")
        assert beliefs.held[0] == {}
        world.robot(flag)
        until(lambda: beliefs.held[0])
        assert beliefs.held[0] == {"boots": 2}


def test_a_robot_written_from_the_protocol_page_has_all_three(tmp_path):
    settings = ENDLESS | {"max_ticks": 4, "params.gain": 2.5, "restart.start": 0.4}
    welcomes = []
    with Hosted(tmp_path, 1, settings) as world, zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.rcvtimeo, socket.linger = 60_000, 0
        socket.connect(world.endpoint)
        socket.send(msgpack.packb(["join", 1, {"badge": bytes(16)}]))
        while (message := msgpack.unpackb(socket.recv())) != ["bye"]:
            if message[0] == "welcome":
                welcomes.append((message[2]["params"], message[2]["storage"]))
            elif message[0] == "tick":
                tick = message[1]
                socket.send(
                    msgpack.packb(["command", tick, 0, 0, False, 0, None, 0, None, {"at": [tick]}, {"n": tick}])
                )
        world.ended()
    assert welcomes == [({"gain": 2.5}, {}), ({"gain": 2.5}, {"n": 1})]
    assert world.run.world.beliefs.held[0] == {"at": [3], "leader": 0}
