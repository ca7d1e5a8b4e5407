"""Stands in for a `core.Robot` that may be asked to run an `exec:COMMAND`, and relays messages to that process."""

import weakref
from time import monotonic
from typing import TYPE_CHECKING, Any, NoReturn

from robot_proc.core import Robot
from robot_proc.loading import ENDPOINT
from swarm import protocol
from swarm.protocol import ProtocolError
from swarm.timeouts import TIMEOUTS, boot_timeout

if TYPE_CHECKING:
    from robot_proc.command_process import CommandProcess

OPEN_FILES = 5  # for each process
_NEVER_JOINED = "cannot be a robot"


def never_joined(failure: str) -> bool:
    """Whether this failure is the fault of the command line, and says nothing about the algorithm."""
    return failure.startswith("strategy ") and f" {_NEVER_JOINED}: it " in failure.partition("\n")[0]


class CommandRobot:
    """One process serves a hull through its reboots. One that exits or hangs is a failed controller until the next.

    `send` does not wait, so a caller with many robots sends to all of them before it calls `reply`.
    """

    def __init__(self, python: Robot, strategy: str | None = None, timeout: float | None = None) -> None:
        """`python` answers while the strategy is no command. `strategy` is run in place of the scenario's."""
        self._python, self._commands, self._strategy = python, python.strategies.commands, strategy
        self._timeout = timeout or TIMEOUTS["lockstep"]
        self._spec = ""  # that runs now
        self._process: CommandProcess | None = None
        self._reply: bytes | None = None
        self._trouble = ""
        self._tick: int | None = None  # that awaits a reply
        self._sent, self._booting = 0.0, False

    def __reduce__(self) -> NoReturn:
        raise TypeError("a process cannot be copied")

    def handle(self, message: tuple[Any, ...]) -> bytes | None:
        self.send(message)
        return self.reply()

    def send(self, message: tuple[Any, ...]) -> None:
        if message[0] == "welcome":
            self._boot(protocol.parse_welcome(message))
        if self._spec not in self._commands:
            self._reply = self._python.handle(message)
            return
        self._tick = protocol.parse_tick(message).tick if message[0] == "tick" else None
        if self._process:
            self._process.send(protocol.pack(message))
            self._sent = monotonic()

    def reply(self) -> bytes | None:
        """To the last message, if one is due."""
        reply, tick, self._reply, self._tick = self._reply, self._tick, None, None
        if tick is None:
            return reply
        if process := self._process:
            seconds = boot_timeout(self._timeout) if self._booting else self._timeout
            self._booting = False
            try:
                if not process.joined:
                    process.await_join(seconds)
                    self._sent = monotonic()
                return process.await_reply(tick, self._sent, seconds)
            except ProtocolError as error:
                self._fail(process, f"broke the protocol: {error}")
            except ChildProcessError as error:
                self._fail(process, str(error))
        return protocol.encode_reply(protocol.failure(tick, self._trouble))

    def stop(self) -> None:
        """Tell the process to end, without waiting."""
        if self._process:
            self._process.stop()

    def close(self) -> None:
        if self._process:
            self._process = None
            self._close()

    def _boot(self, welcome: protocol.Welcome) -> None:
        spec, self._booting = welcome.rogue or self._strategy or welcome.strategy, True
        if spec != self._spec:
            self.close()
        self._spec = spec
        if spec in self._commands and not self._process:
            from robot_proc.command_process import CommandProcess  # ZeroMQ is slow to import for an inline run

            try:
                self._process = CommandProcess(self._commands[spec], welcome.id)
            except OSError as error:
                self._trouble = f"strategy {spec!r} {_NEVER_JOINED}: it did not start: {error}"
            else:
                self._close = weakref.finalize(self, self._process.close)  # for a simulation that is dropped midway

    def _fail(self, process: "CommandProcess", cause: str) -> None:
        self.close()
        output = "".join(f"\n  {line}" for line in process.last_lines)
        if process.joined:  # the cause comes last, as in a traceback
            self._trouble = f"Its last output:{output}\n" * bool(output) + f"strategy {self._spec!r} {cause}"
        else:
            hint = "" if ENDPOINT in self._spec else f"; write {ENDPOINT} where it takes the world's address"
            self._trouble = f"strategy {self._spec!r} {_NEVER_JOINED}: it {cause}{hint}"
            self._trouble += f". Its last output:{output}" * bool(output)
