"""The robot's side of the protocol, without I/O: join, answer, rejoin, and know when to give up."""

from collections.abc import Callable
from typing import Any

from robot_proc.command_robot import CommandRobot
from robot_proc.core import Robot
from swarm import protocol
from swarm.protocol import Join, ProtocolError

DONE, REFUSED, ABANDONED = 0, 2, 3  # exit statuses
_QUIET_SECONDS = 2  # a living world says something more often than this
REDIAL_SECONDS = 5  # of quiet, after which more joins would only pile up at a world that stands still
_RETRY_SECONDS = 5  # between joins to a world not heard from yet; ZeroMQ queues them


class Client:
    """The shell passes on each frame, calls `second` once a second, and sends what either returns.

    Seconds are counted, not read from a clock, so a robot that was paused does not take the world for dead.
    """

    def __init__(
        self, robot: Robot | CommandRobot, join: Join, wait: float, patience: float, log: Callable[..., None]
    ) -> None:
        self.status: int | None = None  # set when the process should exit
        self.join = protocol.encode_join(join)
        self._robot, self._wait, self._patience, self._log = robot, wait, patience, log
        self._id: int | None = None
        self._met = False
        self._quiet = 0

    def receive(self, frame: bytes) -> bytes | None:
        self._met, self._quiet = True, 0
        try:
            message = protocol.unpack(frame)
            if message[0] in ("tick", "welcome"):
                return self._robot.handle(message)
            return self._notice(message)
        except ProtocolError as error:
            self._log("bad_frame", error=str(error))
            return None

    def second(self) -> bytes | None:
        self._quiet += 1
        if self._quiet > (self._patience if self._met else self._wait):
            self._log("gave_up", why=f"no word from the world for {self._quiet - 1} s")
            self.status = ABANDONED
            return None
        if self._met:
            if self._quiet > _QUIET_SECONDS:
                self._id = None
            return self.join if self._id is None and self._quiet <= REDIAL_SECONDS else None
        if self._quiet == _RETRY_SECONDS:
            self._log("waiting", why="no answer yet: the world is not up, or the keys do not match")
        return None if self._quiet % _RETRY_SECONDS else self.join

    def _notice(self, message: tuple[Any, ...]) -> bytes | None:
        match message:
            case ("joined", int(robot)) if robot != self._id:
                self._id = robot
                self._log("joined", robot=robot)
            case ("bye", *_):
                self.status = DONE
            case ("refused", *_):
                reason, text = protocol.parse_refusal(message)
                held, self._id = self._id is not None, None
                if held or reason != "not_joined":
                    self._log("refused", reason=reason, why=text)
                if reason in ("full", "version"):
                    self.status = REFUSED
                elif held:
                    return self.join
        return None
