"""The process of one `exec:COMMAND` robot, and the loopback socket on which we are its world."""

import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import ceil
from pathlib import Path
from time import monotonic
from typing import Any

import zmq

from robot_proc.loading import ENDPOINT
from swarm import protocol
from swarm.protocol import ProtocolError

_PARENT = str(Path(__file__).with_name("command_parent.py"))
_PING_SECONDS, _EXIT_SECONDS = 0.5, 10.0
_TURNS_OVERDUE = 100  # looks at what is already there, since it may be we who were late
_PREFIXES = sys.prefix, sys.base_prefix
_LONGEST_LINE = 2**16  # bytes of output; a longer one is split


class CommandProcess:
    """Frames that are sent before the process has joined wait until it has.

    A wait raises ProtocolError, or a ChildProcessError whose text follows the command's name in a sentence.
    """

    def __init__(self, command: Sequence[str], robot: int) -> None:
        self.last_lines: deque[str] = deque(maxlen=10)
        self._robot = robot
        self._peer: bytes | None = None
        self._unsent: list[bytes] = []
        self._begun_line = b""
        try:
            context: zmq.Context[zmq.Socket[bytes]] = zmq.Context.instance()
            self._socket = context.socket(zmq.ROUTER)
            self._socket.linger, self._socket.maxmsgsize = 0, 2**20
            self._socket.bind("tcp://127.0.0.1:*")
        except zmq.ZMQError as error:
            raise OSError(error.errno, error.strerror) from None
        endpoint: str = self._socket.get_string(zmq.LAST_ENDPOINT)
        self._parent = subprocess.Popen(
            [sys.executable, "-I", "-S", _PARENT, *(word.replace(ENDPOINT, endpoint) for word in command)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=_environment(),
            start_new_session=True,  # so that it outlives a signal to our process group, and cleans up after it
        )
        assert self._parent.stdout
        self._output = self._parent.stdout.fileno()
        self._poller = zmq.Poller()
        for source in (self._socket, self._output):
            self._poller.register(source, zmq.POLLIN)
        self._lock, self._stopped = threading.RLock(), threading.Event()
        threading.Thread(target=self._ping, daemon=True).start()

    def send(self, frame: bytes) -> None:
        with self._lock:
            if self._peer is None:
                self._unsent.append(frame)
            else:
                self._socket.send_multipart((self._peer, frame))

    @property
    def joined(self) -> bool:
        return self._peer is not None

    def await_join(self, seconds: float) -> None:
        for _ in self._frames(monotonic() + seconds):
            if self.joined:
                return
        raise ChildProcessError(f"did not join within {seconds:g} s")

    def await_reply(self, tick: int, sent: float, seconds: float) -> bytes:
        for frame, message in self._frames(sent + seconds):
            if message[0] == "bye":
                raise ChildProcessError("left before the run was over")
            if message[0] != "join" and (answered := protocol.parse_reply(message).tick) >= tick:
                if answered > tick:
                    raise ProtocolError(f"a reply to tick {answered}, which was not sent")
                return frame
        raise ChildProcessError(f"did not answer tick {tick} within {seconds:g} s")

    def stop(self) -> None:
        """Tell it to end, without waiting."""
        with self._lock:
            if not self._stopped.is_set():
                self._stopped.set()
                self.send(protocol.BYE)
                assert self._parent.stdin
                self._parent.stdin.close()

    def close(self) -> None:
        """When this returns, the process and all that it started are gone."""
        self.stop()
        assert self._parent.stdout
        deadline = monotonic() + _EXIT_SECONDS
        while monotonic() < deadline:
            if not zmq.zmq_poll([(self._output, zmq.POLLIN)], 100):
                if self._parent.poll() is not None:
                    break
            elif not self._copy_output():
                break
        self._parent.wait()
        self._parent.stdout.close()
        self._socket.close()

    def _frames(self, deadline: float) -> Iterator[tuple[bytes, tuple[Any, ...]]]:
        """What the robot sends until the deadline, also unpacked. Its output is passed on meanwhile."""
        overdue = 0
        while overdue < _TURNS_OVERDUE:
            remaining = max(deadline - monotonic(), 0.0)
            overdue += not remaining
            with self._lock:
                ready = dict(self._poller.poll(ceil(remaining * 1000)))
                ended = self._output in ready and not self._copy_output()
                received = self._receive() if self._socket in ready else None
            if received:
                yield received
            elif ended:
                status = self._parent.wait()
                raise ChildProcessError(
                    f"exited with status {status}" + f" (signal {status - 128})" * (128 < status < 160)
                )

    def _receive(self) -> tuple[bytes, tuple[Any, ...]] | None:
        peer, *parts = self._socket.recv_multipart()
        if self._peer not in (None, peer):
            self._socket.send_multipart((peer, protocol.encode_refusal("full", "this endpoint has one hull")))
            return None
        if len(parts) > 1 or len(parts[0]) > protocol.MAX_FRAME:
            raise ProtocolError(f"a message must be one frame of at most {protocol.MAX_FRAME} bytes")
        message = protocol.unpack(parts[0])
        if message[0] == "join":
            protocol.parse_join(message)
            self._peer, unsent, self._unsent = peer, self._unsent, []
            for frame in (protocol.encode_joined(self._robot), *unsent):
                self.send(frame)
        elif not self.joined:
            raise ProtocolError(f"a message of kind {message[0]!r:.24} before its join")
        return parts[0], message

    def _copy_output(self) -> bool:
        """Pass on whole lines to our standard error. False at the end of the output."""
        chunk = os.read(self._output, 2**16)
        *lines, self._begun_line = (self._begun_line + chunk).split(b"\n")
        if self._begun_line and (not chunk or len(self._begun_line) > _LONGEST_LINE):
            lines, self._begun_line = [*lines, self._begun_line], b""
        for line in lines:
            text = line.decode(errors="replace")
            self.last_lines.append(protocol.printable(text[:200]))
            with suppress(OSError):
                sys.stderr.write(text + "\n")
        return bool(chunk)

    def _ping(self) -> None:
        """A robot gives up on a silent world, and a simulation may be held for any time."""
        while not self._stopped.wait(_PING_SECONDS):
            with self._lock:
                if self.joined and not self._stopped.is_set():
                    self.send(protocol.PING)


def _environment() -> dict[str, str]:
    """A launcher puts our own Python's libraries on the path, and they would break another Python."""
    environment = dict(os.environ)
    theirs = [
        entry
        for entry in environment.pop("PYTHONPATH", "").split(os.pathsep)
        if entry and not any(Path(entry).is_relative_to(Path(prefix, sys.platlibdir)) for prefix in _PREFIXES)
    ]
    return environment | ({"PYTHONPATH": os.pathsep.join(theirs)} if theirs else {})
