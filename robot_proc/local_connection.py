"""A DEALER socket to a world on this machine, which speaks ZeroMQ's wire format (ZMTP 3.0, RFC 23) by itself.

libzmq passes each message through a thread of its own, which costs a robot as much as its controller does. Over a Unix
socket there is nothing else for it to do: no keys, and no link that could be cut.
"""

import asyncio
import socket
from contextlib import suppress

from robot_proc.client import ABANDONED, Client
from swarm.protocol import BYE

_GREETING = (b"\xff" + bytes(8) + b"\x7f\x03\x00NULL").ljust(64, b"\0")
_READY = b"\x05READY\x0bSocket-Type\0\0\0\x06DEALER"
_LONG, _COMMAND = 2, 4  # a frame's flags


class LocalConnection:
    def __init__(self, endpoint: str, client: Client) -> None:
        """`endpoint` is ipc://@NAME, in Linux's abstract namespace, and the world is listening there."""
        self._client, self._address = client, endpoint.replace("ipc://@", "\0", 1)
        self._socket = socket.socket(socket.AF_UNIX)
        self._unread = b""
        self.over = asyncio.Event()

    def open(self) -> None:
        with suppress(ConnectionError):
            self._socket.connect(self._address)
            self._socket.sendall(_GREETING + _frame(_READY, _COMMAND))
            self._socket.recv(len(_GREETING), socket.MSG_WAITALL)
            asyncio.get_running_loop().add_reader(self._socket, self._read)
            return
        self._lose_world()

    def each_second(self) -> None:
        self._send(self._client.second())

    def say_goodbye(self) -> None:
        self._send(BYE)

    def close(self) -> None:
        self._socket.close()

    def _read(self) -> None:
        try:
            received = self._socket.recv(2**16)
        except ConnectionError:
            received = b""
        if not received:
            return self._lose_world()
        data, client = self._unread + received, self._client
        while len(data) > 1 and client.status is None:
            start = 9 if data[0] & _LONG else 2
            end = start + int.from_bytes(data[1:start])
            if len(data) < end:
                break
            # The one command is the world's READY, before which it takes no message.
            self._send(client.join if data[0] & _COMMAND else client.receive(data[start:end]))
            data = data[end:]
        self._unread = data
        if client.status is not None:
            self.over.set()

    def _send(self, message: bytes | None) -> None:
        if message is not None:
            try:  # noqa: SIM105 (suppress is slow for a per-tick path)
                self._socket.sendall(_frame(message))
            except OSError:  # the next read finds that the world is gone
                pass

    def _lose_world(self) -> None:
        if self._client.status is None:
            self._client.status = ABANDONED
        self.over.set()


def _frame(body: bytes, flags: int = 0) -> bytes:
    size = len(body)
    return (bytes((flags, size)) if size < 256 else bytes((flags | _LONG,)) + size.to_bytes(8)) + body
