"""An operator's end of a running world: requests, and a stream of snapshots.

    remote = Remote(Path("runs/case2-20250101-120000"))
    number = remote.request({"op": "inject", "fault": "loss rate=0.5", "duration": 10})["number"]
    async for snapshot in remote.snapshots(): ...

The ops are status, inject (fault, and optionally duration), lift (number), pause, resume, speed (speed) and
watch (robot); docs/protocol.md has the details.
"""

import asyncio
import json
from collections.abc import AsyncGenerator, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import zmq

from world_server.errors import InputError

TICKET, FORMAT = "operator.json", 1
_LOOK_MS = 250


class _Ticket(NamedTuple):
    path: Path
    requests: str
    telemetry: str
    world_key: str
    secret_key: str


class Remote:
    """`where` is a run directory, its ticket file, or a folder of runs, of which the newest running one is meant.

    The world need not be there yet: the ticket is read at each use. Any thread may call.
    """

    def __init__(self, where: Path | str) -> None:
        self._where = Path(where)

    def tickets(self) -> list[Path]:
        """The tickets of the runs that have not finished, newest last."""
        for ticket in (self._where, self._where / TICKET):
            if ticket.is_file():
                return [ticket]
        try:
            return sorted(self._where.glob(f"*/{TICKET}"), key=lambda ticket: ticket.stat().st_mtime)
        except FileNotFoundError:  # one has just finished
            return self.tickets()

    def request(self, request: Mapping[str, Any], timeout: float = 10.0) -> dict[str, Any]:
        """Blocks, so asyncio code uses `asyncio.to_thread`. The reply has at least tick, time, paused and speed.

        Raises InputError if nothing runs there or the world refuses, and TimeoutError if it does not answer.
        """
        ticket = self._ticket()
        with _connect(zmq.DEALER, ticket.requests, ticket) as socket:
            socket.send(json.dumps(request).encode())
            if not socket.poll(round(timeout * 1000)):
                raise TimeoutError(f"{self._where}: the world at {ticket.requests} does not answer; has it died?")
            reply: dict[str, Any] = json.loads(socket.recv())
        if "error" in reply:
            raise InputError(reply["error"])
        return reply

    async def snapshots(self) -> AsyncGenerator[dict[str, Any], None]:
        """Wait for the world, then yield its newest snapshot each time. Ends with the run.

        The last one has "over" true, unless the world was killed or this reader was too slow for it.
        """
        seen = False
        while not seen:
            try:
                ticket = self._ticket()
            except InputError:
                await asyncio.sleep(_LOOK_MS / 1000)
                continue
            with _connect(zmq.SUB, ticket.telemetry, ticket) as socket:
                while (frame := await _newest(socket)) is not None or self._still(ticket):
                    if frame is not None:
                        seen, snapshot = True, json.loads(frame)
                        self._where = ticket.path  # requests must not stray to a newer run
                        yield snapshot
                        if snapshot["over"]:
                            return

    def _still(self, ticket: _Ticket) -> bool:
        try:
            return self._ticket() == ticket
        except InputError:
            return False

    def _ticket(self) -> _Ticket:
        tickets = self.tickets()
        if not tickets:
            raise InputError(f"{self._where}: no run is going on there (a running one has a file {TICKET})")
        try:
            values = json.loads(tickets[-1].read_bytes())
            if values["format"] != FORMAT:
                raise ValueError
            return _Ticket(tickets[-1], *(str(values[field]) for field in _Ticket._fields[1:]))
        except OSError as error:
            raise InputError(f"{tickets[-1]}: {error.strerror}; only the user who runs a world may steer it") from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{tickets[-1]}: not an operator's ticket of format {FORMAT}") from None


@contextmanager
def _connect(kind: int, endpoint: str, ticket: _Ticket) -> Iterator[zmq.Socket[bytes]]:
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.linger, socket.ipv6 = 0, "[" in endpoint
        try:
            socket.curve_serverkey, socket.curve_secretkey = ticket.world_key.encode(), ticket.secret_key.encode()
            socket.curve_publickey = zmq.curve_public(ticket.secret_key.encode())
            if kind == zmq.SUB:
                socket.conflate = True
                socket.subscribe(b"")
            socket.connect(endpoint)
        except (zmq.ZMQError, ValueError):
            raise InputError(f"the ticket for {endpoint} has a damaged key or address") from None
        yield socket


async def _newest(socket: zmq.Socket[bytes]) -> bytes | None:
    """Waits in a thread, which every event loop can do; Windows' own cannot watch a ZeroMQ socket."""
    waiting = asyncio.get_running_loop().run_in_executor(None, socket.poll, _LOOK_MS)
    try:
        return socket.recv() if await asyncio.shield(waiting) else None
    except asyncio.CancelledError:
        await waiting  # the socket must not be closed under the thread
        raise
