"""The world's side of the protocol: assignments robots, deals frames, gathers replies, and evicts.

A robot that was dealt a frame either has its reply submitted or is disconnected before the step, and each
disconnection is an event. That is what lets a lockstep run with real faults replay.
"""

from time import perf_counter

from swarm import protocol
from swarm.protocol import Answer, Failure, Join, ProtocolError, VersionError
from world_server.errors import InputError
from world_server.run import Run
from world_server.serving.assignments import RESEAT_SECONDS, Assignment, Assignments
from world_server.serving.robot_socket import RobotSocket

TIMEOUTS = {"lockstep": 10.0, "realtime": 3.0}
BOOT_FACTOR = 3.0  # the first tick may take this many timeouts: every robot loads its strategy at once
SWEEP_SECONDS, PING_SECONDS = 0.1, 0.5
MAX_IDLE_FRAMES = 200  # from one robot between two pings


def check_seconds(flag: str, seconds: float | None) -> None:
    if seconds is not None and not 0.0 < seconds <= 1e6:
        raise InputError(f"{flag}: must be a number of seconds above 0 and at most a million, not {seconds:g}")


class Server:
    """The run begins when every hull is taken, or after `wait` seconds with those that are."""

    def __init__(self, run: Run, robot_socket: RobotSocket, wait: float, timeout: float | None = None) -> None:
        self._run, self._world, self._robot_socket = run, run.world, robot_socket
        self._realtime = run.clock == "realtime"
        self._timeout = timeout or TIMEOUTS[run.clock]
        self._assignments = Assignments(run.world.scenario.robots.count)
        self._begun = False
        self._awaited: set[Assignment] = set()
        self._replies: dict[int, list[Answer | Failure]] = {}
        self._deserted = 0.0  # seconds for which no robot at all has been there
        self._swept = self._pinged = self._probed = perf_counter()
        self._wait, self._begin_by = wait, self._swept + wait
        robot_socket.attach(run)

    def assembled(self) -> bool:
        assignments = self._assignments
        if len(assignments.by_peer) < len(assignments.all) and perf_counter() < self._begin_by:
            return False
        if not assignments.by_peer:
            raise TimeoutError(f"no robot joined at {self._robot_socket.endpoint} within {self._wait:g} s")
        self._begun = True
        for assignment in assignments.all:
            if not assignment.taken:
                self._world.disconnect(assignment.robot, "absent")
        return True

    def deal(self) -> None:
        world, assignments, send = self._world, self._assignments.all, self._robot_socket.send
        welcomes, tick = world.welcomes, world.tick
        for robot, frame in world.frames.items():
            assignment = assignments[robot]
            if not assignment.taken:
                continue
            if trouble := (robot in welcomes and send(assignment.peer, welcomes[robot])) or send(
                assignment.peer, frame
            ):
                self._evict(assignment, trouble)
            else:
                assignment.dealt = tick
                self._awaited.add(assignment)
        self._run.wire.dealt += len(self._awaited)

    def answered(self) -> bool:
        if not self._assignments.by_peer:  # give a lone robot time to return, or the run would race to its end
            return self._deserted >= self._timeout
        return not self._awaited or (self._realtime and self._world.tick > 0)

    def listen(self, seconds: float) -> None:
        if self._robot_socket.wait(seconds):
            self._drain()
        if perf_counter() - self._swept >= SWEEP_SECONDS:
            self._sweep()

    def collect(self) -> None:
        if self._realtime or not self._replies:  # otherwise the wait for replies has done this
            self.listen(0.0)
        self._run.wire.late += len(self._awaited)
        self._awaited.clear()
        replies, self._replies = self._replies, {}
        for robot in sorted(replies):
            for reply in replies[robot]:
                self._world.submit(robot, reply)

    def dismiss(self) -> None:
        self._robot_socket.count_connections()
        for assignment in self._assignments.all:
            if assignment.peer:
                self._robot_socket.send(assignment.peer, protocol.BYE)
        for _ in range(1000):  # those whose join has not been read yet
            if (received := self._robot_socket.receive()) is None:
                break
            if received[0] not in self._assignments.by_peer:
                self._robot_socket.send(received[0], protocol.BYE)

    def _drain(self) -> None:
        """ZeroMQ takes from each peer in turn, so a flood delays nobody's frame by more than one of its own."""
        for _ in range(len(self._assignments.all) + 32):
            if (received := self._robot_socket.receive()) is None:
                return
            self._handle(*received)

    def _handle(self, peer: bytes, frame: bytes) -> None:
        assignment, reason = self._assignments.by_peer.get(peer), "garbage"
        try:
            if len(frame) > protocol.MAX_FRAME:
                reason = "oversize"
                raise ProtocolError(f"a frame of {len(frame)} bytes; the most is {protocol.MAX_FRAME}")
            message = protocol.unpack(frame)
            if message[0] == "join":
                self._join(peer, assignment, protocol.parse_join(message))
            elif message[0] == "bye":
                if assignment:
                    self._evict(assignment, "quit")
            else:
                reason = "command" if message[0] == "command" else reason
                self._reply(peer, assignment, protocol.parse_reply(message))
        except ProtocolError as error:
            self._refuse(peer, assignment, "version" if isinstance(error, VersionError) else reason, str(error))

    def _reply(self, peer: bytes, assignment: Assignment | None, reply: Answer | Failure) -> None:
        if assignment is None:
            self._refuse(peer, None, "not_joined", "a reply from a client that holds no hull")
        elif reply.tick > assignment.dealt:
            self._refuse(peer, assignment, "command", f"a reply to tick {reply.tick}, which was not sent")
        elif reply.tick <= assignment.answered or not (self._realtime or reply.tick == self._world.tick):
            self._idle_frame(assignment)
        else:
            assignment.answered, assignment.silence = reply.tick, 0.0
            self._replies.setdefault(assignment.robot, []).append(reply)
            if reply.tick == self._world.tick:
                self._awaited.discard(assignment)

    def _join(self, peer: bytes, held: Assignment | None, join: Join) -> None:
        if held:
            self._robot_socket.send(peer, protocol.encode_joined(held.robot))
            self._idle_frame(held)
            return
        now, assignment = perf_counter(), self._assignments.find(join.badge)
        if (
            assignment is None or assignment.taken
        ) and now - self._probed >= SWEEP_SECONDS:  # a death may not be known yet
            self._probed = now
            self._ping(list(self._assignments.by_peer.values()))
            assignment = self._assignments.find(join.badge)
        if assignment is None:
            self._robot_socket.refuse(peer, "full", f"all {len(self._assignments.all)} hulls are taken", join.name)
        elif assignment.taken or now - assignment.taken_at < RESEAT_SECONDS:
            # It will ask again. A join never displaces a holder: it may be a stale one, from a link that was cut.
            self._robot_socket.send(peer, protocol.PING)
        else:
            self._assignments.take(assignment, peer, join, now)
            self._deserted = 0.0
            self._robot_socket.send(peer, protocol.encode_joined(assignment.robot))
            self._run.log("seated", robot=assignment.robot, name=assignment.name)
            if self._begun:
                self._world.connect(assignment.robot)
                self._world.events[-1]["name"] = assignment.name

    def _idle_frame(self, assignment: Assignment) -> None:
        assignment.idle_frames += 1
        if assignment.idle_frames > MAX_IDLE_FRAMES:
            self._refuse(assignment.peer, assignment, "flood", f"over {MAX_IDLE_FRAMES} frames that answer nothing")

    def _refuse(self, peer: bytes, assignment: Assignment | None, reason: str, text: str) -> None:
        """A robot that breaks the protocol loses its hull at once: to wait for a better reply would stall the rest."""
        self._robot_socket.refuse(peer, reason, text, f"robot {assignment.robot}" if assignment else "")
        if assignment:
            self._evict(assignment, "refused")

    def _evict(self, assignment: Assignment, reason: str) -> None:
        self._assignments.vacate(assignment, may_return=reason == "silent")
        self._awaited.discard(assignment)
        self._replies.pop(assignment.robot, None)
        if reason == "silent":
            self._robot_socket.send(assignment.peer, protocol.encode_refusal("not_joined", "evicted for its silence"))
        if self._begun:
            self._world.disconnect(assignment.robot, reason)
            self._world.events[-1]["name"] = assignment.name

    def _ping(self, assignments: list[Assignment]) -> None:
        """Tells robots that the world lives, and the world which connections have closed."""
        for assignment in assignments:
            if trouble := self._robot_socket.send(assignment.peer, protocol.PING):
                self._evict(assignment, trouble)

    def _sweep(self) -> None:
        now = perf_counter()
        # Time in which the world itself stood still is nobody's silence.
        passed, self._swept = min(now - self._swept, 5 * SWEEP_SECONDS), now
        limit = self._timeout * (BOOT_FACTOR if self._world.tick == 0 else 1.0)
        seated = list(self._assignments.by_peer.values())
        self._deserted += 0.0 if seated else passed
        for assignment in seated:
            if assignment.answered < assignment.dealt:
                assignment.silence += passed
                if assignment.silence > limit + passed:
                    self._evict(assignment, "silent")
        everyone = now - self._pinged >= PING_SECONDS
        if everyone:
            self._pinged = now
            for assignment in seated:
                assignment.idle_frames = 0
        self._ping(
            [assignment for assignment in seated if assignment.taken and (everyone or assignment.silence > passed)]
        )
        self._robot_socket.count_connections()
