"""The robots' ROUTER socket: frames in and out, and the count of what was refused."""

from math import ceil

import zmq
from zmq.utils.monitor import parse_monitor_message

from swarm.protocol import encode_refusal
from world_server.run import Run
from world_server.serving.auth import CurveKeys, Sockets

_LOGGED = 3  # refusals of each kind that are logged; the rest are only counted
_EVENTS: dict[int, tuple[str, str]] = {
    zmq.EVENT_HANDSHAKE_FAILED_AUTH: ("key", "a client's key is not among those admitted"),
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: ("handshake", "a client has no keys, or the wrong ones"),
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL: ("handshake", "a client broke off, or does not speak ZeroMQ"),
}
# Plain ints: arithmetic on pyzmq's flag enums costs as much as a send.
_NOW, _NOW_MORE, _MORE = int(zmq.DONTWAIT), int(zmq.DONTWAIT | zmq.SNDMORE), int(zmq.RCVMORE)


class RobotSocket:
    """Binds at once, so that robots can start while the world does; counts from `attach` on."""

    def __init__(self, sockets: Sockets, endpoint: str, keys: CurveKeys | None) -> None:
        # MANDATORY makes a send fail, rather than vanish, when its peer is gone or has stopped reading.
        self._socket = sockets.socket(zmq.ROUTER, [(zmq.ROUTER_MANDATORY, 1), (zmq.BACKLOG, 1024)])
        self._socket.monitor("inproc://robot_socket", sum(_EVENTS) | zmq.EVENT_DISCONNECTED)
        self._monitor = sockets.socket(zmq.PAIR, [(zmq.RCVHWM, 0)])  # a full one would block ZeroMQ's own thread
        self._monitor.connect("inproc://robot_socket")
        self._poller = zmq.Poller()
        self._poller.register(self._socket, zmq.POLLIN)
        self.endpoint = sockets.bind(self._socket, endpoint, keys)

    def attach(self, run: Run) -> None:
        self._run = run

    def wait(self, seconds: float) -> bool:
        return bool(self._poller.poll(ceil(seconds * 1000)))

    def receive(self) -> tuple[bytes, bytes] | None:
        """The next peer and frame, if one is there. A message of several parts comes as an empty frame."""
        socket = self._socket
        try:
            peer = socket.recv(_NOW)
        except zmq.Again:
            return None
        frame = socket.recv()
        while socket.get(_MORE):
            socket.recv()
            frame = b""
        return peer, frame

    def send(self, peer: bytes, frame: bytes) -> str | None:
        """None if it went; otherwise why not."""
        try:
            self._socket.send(peer, _NOW_MORE)
        except zmq.ZMQError as error:
            return "silent" if error.errno == zmq.EAGAIN else "disconnected"
        try:  # noqa: SIM105 (suppress is slow for a per-tick path)
            self._socket.send(frame, _NOW)
        except zmq.Again:
            pass
        return None

    def refuse(self, peer: bytes | None, reason: str, text: str, who: str = "") -> None:
        refused = self._run.wire.refused
        refused[reason] += 1
        if refused[reason] <= _LOGGED:
            self._run.note_refusal(reason, f"{who}: {text}" if who else text)
        if peer is not None:
            self.send(peer, encode_refusal(reason, text))

    def count_connections(self) -> None:
        """Take note of what ZeroMQ refused or lost by itself."""
        for _ in range(1000):
            if not self._monitor.poll(0):
                return
            event = parse_monitor_message(self._monitor.recv_multipart())["event"]
            if event in _EVENTS:
                self.refuse(None, *_EVENTS[event])
            else:
                self._run.wire.closed_connections += 1
