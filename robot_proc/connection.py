"""A robot's ZeroMQ connection to a world, watched from the event loop."""

import asyncio
from math import inf
from typing import NamedTuple

import zmq

from robot_proc.client import REDIAL_SECONDS, Client
from swarm.protocol import BYE, PING

# Plain ints: arithmetic on pyzmq's flag enums costs as much as a send.
_NOW, _EVENTS, _READABLE = int(zmq.DONTWAIT), int(zmq.EVENTS), int(zmq.POLLIN)

Socket = zmq.Socket[bytes]


class Keys(NamedTuple):
    world: bytes
    public: bytes
    secret: bytes


class Connection:
    """The robot's socket, and a second one while the first is quiet.

    A world that stands still sounds like a link that is cut. To hang up would cost the robot its hull and its memory,
    so it asks through both sockets, and keeps the one on which the world gives it a hull or goes on talking.
    """

    def __init__(self, endpoint: str, keys: Keys | None, client: Client) -> None:
        self._endpoint, self._keys, self._client = endpoint, keys, client
        self._context: zmq.Context[Socket] = zmq.Context()
        self._socket = self._dial()
        self._second: Socket | None = None
        self._quiet = -inf  # seconds since the first socket was heard from, once it has been
        self.over = asyncio.Event()

    def open(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self._socket.fileno(), self._drain)
        _send(self._socket, self._client.join)
        self._drain()

    def each_second(self) -> None:
        self._quiet += 1
        _send(self._socket, self._client.second())
        self._drain()
        if self._quiet > REDIAL_SECONDS:
            self._try_second_socket()
        elif self._second:
            self._second.close()
            self._second = None

    def say_goodbye(self) -> None:
        _send(self._socket, BYE)
        self._socket.linger = 200

    def close(self) -> None:
        self._socket.close()
        if self._second:
            self._second.close()
        self._context.term()

    def _dial(self) -> Socket:
        socket = self._context.socket(zmq.DEALER)
        socket.linger, socket.ipv6 = 0, "[" in self._endpoint
        socket.connect_timeout, socket.handshake_ivl = 3000, 15_000
        if self._keys:
            socket.curve_serverkey, socket.curve_publickey, socket.curve_secretkey = self._keys
        socket.connect(self._endpoint)
        return socket

    def _drain(self) -> None:
        # The descriptor is edge-triggered, and a send can swallow its edge: look until nothing is left.
        socket, client = self._socket, self._client
        while client.status is None:
            try:
                frame = socket.recv(_NOW)
            except zmq.Again:
                return
            self._quiet = 0
            _send(socket, client.receive(frame))
            if not socket.get(_EVENTS) & _READABLE:  # type: ignore[operator]
                break
        if client.status is not None:
            self.over.set()

    def _try_second_socket(self) -> None:
        second = self._second = self._second or self._dial()
        while second.poll(0):
            reply = self._client.receive(frame := second.recv())
            if frame != PING:  # which would mean that the first socket still holds the hull
                self._loop.remove_reader(self._socket.fileno())
                self._socket.close()
                self._socket, self._second, self._quiet = second, None, 0
                self._loop.add_reader(second.fileno(), self._drain)
                _send(second, reply)
                self._drain()
                return
        _send(second, self._client.join)


def _send(socket: Socket, frame: bytes | None) -> None:
    if frame is not None:
        try:  # noqa: SIM105 (suppress is slow for a per-tick path)
            socket.send(frame, _NOW)
        except zmq.Again:  # the queue to a world that is gone is full
            pass
