"""One robot as an asyncio process: a connection and a one-second timer around the I/O-free client."""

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

from robot_proc.client import DONE, Client
from robot_proc.command_robot import CommandRobot
from robot_proc.connection import Connection, Keys
from robot_proc.core import Robot
from robot_proc.loading import Strategies
from robot_proc.local_connection import LocalConnection
from swarm.protocol import Join

try:
    from uvloop import new_event_loop
except ImportError:  # Windows, whose default loop has no add_reader
    new_event_loop = asyncio.SelectorEventLoop  # type: ignore[assignment]

EVENT_MARK = "\x1e"  # tells a supervisor which of a robot's lines are events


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
    """A JSON line like the world's."""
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
        local = plan.endpoint.startswith("ipc://@")
        connection = LocalConnection(plan.endpoint, client) if local else Connection(plan.endpoint, plan.keys, client)
        stack.callback(connection.close)
        try:
            with asyncio.Runner(loop_factory=new_event_loop) as runner:
                _on_signals(_interrupt)
                status = runner.run(_serve(connection, client))
                _on_signals(signal.SIG_IGN)
                return status
        except KeyboardInterrupt:
            connection.say_goodbye()
            return DONE


async def _serve(connection: Connection | LocalConnection, client: Client) -> int:
    connection.open()
    while client.status is None:
        with suppress(TimeoutError):
            await asyncio.wait_for(connection.over.wait(), 1.0)
        if client.status is None:
            connection.each_second()
    return client.status


def _interrupt(*_: object) -> None:
    """Raised, not scheduled on the loop, so that it also ends a controller that hangs."""
    _on_signals(signal.SIG_IGN)
    raise KeyboardInterrupt


def _on_signals(handler: Callable[..., None] | signal.Handlers) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)
