"""One robot as an asyncio process: a DEALER socket and a one-second timer around the I/O-free client."""

import asyncio
import hashlib
import json
import os
import signal
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from math import inf
from socket import gethostname
from typing import Any, NamedTuple

import zmq

from robot_proc.client import DONE, Client
from robot_proc.command_robot import CommandRobot
from robot_proc.core import Robot
from robot_proc.loading import Strategies
from swarm.protocol import BYE, PING, Join

try:
    from uvloop import new_event_loop
except ImportError:  # Windows, whose default loop has no add_reader
    new_event_loop = asyncio.SelectorEventLoop  # type: ignore[assignment]

EVENT_MARK = "\x1e"  # tells a supervisor which of a robot's lines are events
_REDIAL_SECONDS = 5
_NEXT_FRAME_MS = 50
_NOW = int(zmq.DONTWAIT)  # arithmetic on pyzmq's flag enums costs as much as a send

Socket = zmq.Socket[bytes]


class Keys(NamedTuple):
    world: bytes
    public: bytes
    secret: bytes


class Plan(NamedTuple):
    """What the command line says. It is pickled where processes are spawned, so it holds no classes."""

    endpoint: str
    strategy: str | None
    allowed: list[str]
    keys: Keys | None
    secret: bytes  # from which the robots' badges come
    wait: float
    patience: float
    timeout: float | None  # for a command's replies
    launched: bool  # by `swarm run`, on the world's own machine


def event_line(event: str, **details: Any) -> str:
    """A JSON line like the world's. Not by structlog, which imports rich and would double a robot's memory."""
    return json.dumps({"event": event, "pid": os.getpid(), **details}) + "\n"


def run(plan: Plan, index: int, strategies: Strategies, mark: str = "") -> int:
    """Be one robot until the world says goodbye, and return the exit status. Its events' lines begin with `mark`."""

    def log(event: str, **details: Any) -> None:
        with suppress(OSError):
            sys.stderr.write(mark + event_line(event, **details))
            sys.stderr.flush()

    join = Join(hashlib.sha256(b"%d:%b" % (index, plan.secret)).digest(), f"{gethostname()[:60]}:{os.getpid()}")
    # A launcher stops its robots when its world ends, so they wait however long that world stands still.
    patience = inf if plan.launched else plan.patience
    with ExitStack() as stack:
        robot: Robot | CommandRobot
        robot = python = Robot(strategies, plan.strategy)
        if strategies.commands:
            robot = stack.enter_context(closing(CommandRobot(python, plan.strategy, plan.timeout)))
        client = Client(robot, join, plan.wait, patience, log)
        connection = stack.enter_context(closing(Connection(stack.enter_context(zmq.Context()), plan, client)))
        try:
            with asyncio.Runner(loop_factory=new_event_loop) as runner:
                _on_signals(_interrupt)
                status = runner.run(connection.serve())
                _on_signals(signal.SIG_IGN)
                return status
        except KeyboardInterrupt:
            connection.say_goodbye()
            return DONE


class Connection:
    """The robot's socket, and a second one while the first is quiet.

    A world that stands still sounds like a link that is cut. To hang up would cost the robot its hull and its memory,
    so it asks through both sockets, and keeps the one on which the world gives it a hull or goes on talking.
    """

    def __init__(self, context: zmq.Context[Socket], plan: Plan, client: Client) -> None:
        self._context, self._plan, self._client = context, plan, client
        self._socket = self._dial()
        self._second: Socket | None = None
        self._quiet = -inf  # seconds since the first socket was heard from, once it has been
        self._over = asyncio.Event()

    async def serve(self) -> int:
        self._loop, client = asyncio.get_running_loop(), self._client
        self._loop.add_reader(self._socket.fileno(), self._drain)
        try:
            _send(self._socket, client.join)
            self._drain()
            while client.status is None:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._over.wait(), 1.0)
                if client.status is None:
                    self._each_second()
            return client.status
        finally:
            self._loop.remove_reader(self._socket.fileno())

    def say_goodbye(self) -> None:
        _send(self._socket, BYE)
        self._socket.linger = 200

    def close(self) -> None:
        self._socket.close()
        if self._second:
            self._second.close()

    def _dial(self) -> Socket:
        socket, plan = self._context.socket(zmq.DEALER), self._plan
        socket.linger, socket.ipv6 = 0, "[" in plan.endpoint
        socket.connect_timeout, socket.handshake_ivl = 3000, 15_000
        socket.rcvtimeo = _NEXT_FRAME_MS
        if plan.keys:
            socket.curve_serverkey, socket.curve_publickey, socket.curve_secretkey = plan.keys
        socket.connect(plan.endpoint)
        return socket

    def _drain(self) -> None:
        # The descriptor is edge-triggered, so read until nothing is left. Waiting here for the next frame of a fast
        # run costs a quarter less than going back to the event loop for each.
        socket, client = self._socket, self._client
        while client.status is None:
            try:
                frame = socket.recv()
            except zmq.Again:
                return
            self._quiet = 0
            _send(socket, client.receive(frame))
        self._over.set()

    def _each_second(self) -> None:
        self._quiet += 1
        join = self._client.second()
        if self._quiet <= _REDIAL_SECONDS:  # more would pile up at a world that stands still, and count as a flood
            _send(self._socket, join)
        self._drain()
        if self._quiet > _REDIAL_SECONDS and not self._plan.launched:
            self._try_second_socket()
        elif self._second:
            self._second.close()
            self._second = None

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


def _interrupt(*_: object) -> None:
    """Raised, not scheduled on the loop, so that it also ends a controller that hangs."""
    _on_signals(signal.SIG_IGN)
    raise KeyboardInterrupt


def _on_signals(handler: Callable[..., None] | signal.Handlers) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)
