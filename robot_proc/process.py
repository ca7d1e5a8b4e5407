"""One robot as an asyncio process: a DEALER socket and a one-second timer around the I/O-free client."""

import asyncio
import hashlib
import json
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from socket import gethostname
from typing import Any, NamedTuple

import zmq

from robot_proc.client import DONE, Client
from robot_proc.core import Robot
from robot_proc.loading import Strategies
from swarm.protocol import BYE, Join

try:
    from uvloop import new_event_loop
except ImportError:  # Windows, whose default loop has no add_reader
    new_event_loop = asyncio.SelectorEventLoop  # type: ignore[assignment]

# Plain ints: arithmetic on pyzmq's flag enums costs as much as a send.
_NOW, _EVENTS, _READABLE = int(zmq.DONTWAIT), int(zmq.EVENTS), int(zmq.POLLIN)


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


def log(event: str, **details: Any) -> None:
    """A JSON line like the world's. Not by structlog, which imports rich and would double a robot's memory."""
    with suppress(OSError):
        sys.stderr.write(json.dumps({"event": event, "pid": os.getpid(), **details}) + "\n")
        sys.stderr.flush()


def run(plan: Plan, index: int, strategies: Strategies | None = None) -> int:
    """Be one robot until the world says goodbye, and return the exit status."""
    robot = Robot(strategies or Strategies(plan.allowed), plan.strategy)
    join = Join(hashlib.sha256(b"%d:%b" % (index, plan.secret)).digest(), f"{gethostname()[:60]}:{os.getpid()}")
    client = Client(robot, join, plan.wait, plan.patience, log)
    with zmq.Context() as context, connect(context, plan) as socket:
        try:
            with asyncio.Runner(loop_factory=new_event_loop) as runner:
                _on_signals(_interrupt)
                status = runner.run(serve(socket, client))
                _on_signals(signal.SIG_IGN)
                return status
        except KeyboardInterrupt:
            _send(socket, BYE)
            socket.linger = 200
            return DONE


def connect(context: zmq.Context[zmq.Socket[bytes]], plan: Plan) -> zmq.Socket[bytes]:
    socket = context.socket(zmq.DEALER)
    socket.linger, socket.ipv6 = 0, "[" in plan.endpoint
    # ZeroMQ's own thread answers these even while the world is busy, so only a dead link is dropped and redialled.
    socket.heartbeat_ivl, socket.heartbeat_timeout, socket.connect_timeout = 1000, 5000, 3000
    socket.rcvhwm = 0  # heartbeats with a full queue abort libzmq; the world stops sending to a robot that is behind
    if plan.keys:
        socket.curve_serverkey, socket.curve_publickey, socket.curve_secretkey = plan.keys
    socket.connect(plan.endpoint)
    return socket


async def serve(socket: zmq.Socket[bytes], client: Client) -> int:
    loop = asyncio.get_running_loop()
    over = asyncio.Event()

    def drain() -> None:
        # The descriptor is edge-triggered, and a send can swallow its edge: look until nothing is left.
        while client.status is None:
            try:
                frame = socket.recv(_NOW)
            except zmq.Again:
                return
            _send(socket, client.receive(frame))
            if not socket.get(_EVENTS) & _READABLE:  # type: ignore[operator]
                break
        if client.status is not None:
            over.set()

    descriptor = socket.fileno()
    loop.add_reader(descriptor, drain)
    try:
        _send(socket, client.join)
        drain()
        while client.status is None:
            with suppress(TimeoutError):
                await asyncio.wait_for(over.wait(), 1.0)
            if client.status is None:
                _send(socket, client.second())
                drain()
        return client.status
    finally:
        loop.remove_reader(descriptor)


def _send(socket: zmq.Socket[bytes], frame: bytes | None) -> None:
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
