"""The world's side of the protocol: assigns hulls, sends frames, gathers replies, and evicts.

A robot that was sent a frame either has its reply submitted or is disconnected before the step, and each
disconnection is an event. That is what lets a lockstep run with real faults replay.
"""

from time import perf_counter

from swarm import protocol
from swarm.protocol import Answer, Failure, Join, ProtocolError, VersionError
from swarm.timeouts import TIMEOUTS, boot_timeout
from world_server.errors import InputError
from world_server.run import Run
from world_server.serving.assignments import RETAKE_SECONDS, Assignment, Assignments
from world_server.serving.robot_socket import RobotSocket

REVIEW_SECONDS, PING_SECONDS = 0.1, 0.5
MAX_IDLE_FRAMES = 200  # from one robot between two pings


def check_seconds(flag: str, seconds: float | None) -> None:
    if seconds is not None and not 0.0 < seconds <= 1e6:
        raise InputError(f"{flag}: must be a number of seconds above 0 and at most a million, not {seconds:g}")


class Server:
    """The run begins when every hull is taken, or after `wait` seconds with those that are."""

    def __init__(self, run: Run, robot_socket: RobotSocket, wait: float, timeout: float | None = None) -> None:
        self._run, self._world, self._socket = run, run.world, robot_socket
        self._realtime = run.clock == "realtime"
        self._timeout = timeout or TIMEOUTS[run.clock]
        self._boot_timeout = boot_timeout(self._timeout)
        self._assignments = Assignments(run.world.scenario.robots.count)
        self._begun = False
        self._awaited: set[Assignment] = set()
        self._replies: dict[int, list[Answer | Failure]] = {}
        self._all_vacant = 0.0  # seconds for which no robot at all has been there
        self._reviewed = self._pinged = self._probed = perf_counter()
        self._wait, self._begin_by = wait, self._reviewed + wait
        robot_socket.attach(run)

    def assembled(self) -> bool:
        assignments = self._assignments
        if len(assignments.by_peer) < len(assignments.all) and perf_counter() < self._begin_by:
            return False
        if not assignments.by_peer:
            raise TimeoutError(f"no robot joined at {self._socket.endpoint} within {self._wait:g} s")
        self._begun = True
        for hull in assignments.all:
            if not hull.taken:
                self._world.disconnect(hull.robot, "absent")
        return True

    def deal(self) -> None:
        world, assignments, send = self._world, self._assignments.all, self._socket.send
        welcomes, tick = world.welcomes, world.tick
        for robot, frame in world.frames.items():
            hull = assignments[robot]
            if not hull.taken:
                continue
            if robot in welcomes:
                hull.welcomed = tick
            if trouble := (robot in welcomes and send(hull.peer, welcomes[robot])) or send(hull.peer, frame):
                self._evict(hull, trouble)
            else:
                hull.sent = tick
                self._awaited.add(hull)
        self._run.wire.dealt += len(self._awaited)

    def answered(self) -> bool:
        if not self._assignments.by_peer:  # give a lone robot time to return, or the run would race to its end
            return self._all_vacant >= self._timeout
        return not self._awaited or (self._realtime and self._world.tick > 0)

    def listen(self, seconds: float) -> None:
        if self._socket.wait(seconds):
            self._drain()
        if perf_counter() - self._reviewed >= REVIEW_SECONDS:
            self._review()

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
        self._socket.count_connections()
        for hull in self._assignments.all:
            if hull.peer:
                self._socket.send(hull.peer, protocol.BYE)
        for _ in range(1000):  # those whose join has not been read yet
            if (received := self._socket.receive()) is None:
                break
            if received[0] not in self._assignments.by_peer:
                self._socket.send(received[0], protocol.BYE)

    def _drain(self) -> None:
        """ZeroMQ takes from each peer in turn, so a flood delays nobody's frame by more than one of its own."""
        for _ in range(len(self._assignments.all) + 32):
            if (received := self._socket.receive()) is None:
                return
            self._handle(*received)

    def _handle(self, peer: bytes, frame: bytes) -> None:
        hull, reason = self._assignments.by_peer.get(peer), "garbage"
        try:
            if len(frame) > protocol.MAX_FRAME:
                reason = "oversize"
                raise ProtocolError(f"a frame of {len(frame)} bytes; the most is {protocol.MAX_FRAME}")
            message = protocol.unpack(frame)
            if message[0] == "join":
                self._join(peer, hull, protocol.parse_join(message))
            elif message[0] == "bye":
                if hull:
                    self._evict(hull, "quit")
            else:
                reason = "command" if message[0] == "command" else reason
                self._reply(peer, hull, protocol.parse_reply(message))
        except ProtocolError as error:
            self._refuse(peer, hull, "version" if isinstance(error, VersionError) else reason, str(error))

    def _reply(self, peer: bytes, hull: Assignment | None, reply: Answer | Failure) -> None:
        if hull is None:
            self._refuse(peer, None, "not_joined", "a reply from a client that holds no hull")
        elif reply.tick > hull.sent:
            self._refuse(peer, hull, "command", f"a reply to tick {reply.tick}, which was not sent")
        elif reply.tick <= hull.answered or not (self._realtime or reply.tick == self._world.tick):
            self._idle_frame(hull)
        else:
            hull.answered, hull.silence = reply.tick, 0.0
            self._replies.setdefault(hull.robot, []).append(reply)
            if reply.tick == self._world.tick:
                self._awaited.discard(hull)

    def _join(self, peer: bytes, held: Assignment | None, join: Join) -> None:
        if held:
            self._socket.send(peer, protocol.encode_joined(held.robot))
            self._idle_frame(held)
            return
        now, hull = perf_counter(), self._assignments.find(join.badge)
        if (hull is None or hull.taken) and now - self._probed >= REVIEW_SECONDS:
            self._probed = now  # its holder may have died unnoticed
            self._ping(list(self._assignments.by_peer.values()))
            hull = self._assignments.find(join.badge)
        if hull is None:
            self._socket.refuse(peer, "full", f"all {len(self._assignments.all)} hulls are taken", join.name)
        elif hull.taken or now - hull.taken_at < RETAKE_SECONDS:
            # It will ask again. A join never displaces a holder: it may be a stale one, from a link that was cut.
            self._socket.send(peer, protocol.PING)
        else:
            self._assignments.take(hull, peer, join, now)
            self._all_vacant = 0.0
            self._socket.send(peer, protocol.encode_joined(hull.robot))
            self._run.log("seated", robot=hull.robot, name=hull.name)
            if self._begun:
                self._world.connect(hull.robot, hull.name)

    def _idle_frame(self, hull: Assignment) -> None:
        hull.idle_frames += 1
        if hull.idle_frames > MAX_IDLE_FRAMES:
            self._refuse(hull.peer, hull, "flood", f"over {MAX_IDLE_FRAMES} frames that answer nothing")

    def _refuse(self, peer: bytes, hull: Assignment | None, reason: str, text: str) -> None:
        """A robot that breaks the protocol loses its hull at once: to wait for a better reply would stall the rest."""
        self._socket.refuse(peer, reason, text, f"robot {hull.robot}" if hull else "")
        if hull:
            self._evict(hull, "refused")

    def _evict(self, hull: Assignment, reason: str) -> None:
        self._assignments.vacate(hull, may_return=reason == "silent")
        self._awaited.discard(hull)
        self._replies.pop(hull.robot, None)
        if reason == "silent":
            self._socket.send(hull.peer, protocol.encode_refusal("not_joined", "evicted for its silence"))
        if self._begun:
            self._world.disconnect(hull.robot, reason, hull.name)

    def _ping(self, assignments: list[Assignment]) -> None:
        """Tells robots that the world lives, and the world which connections have closed."""
        for hull in assignments:
            if trouble := self._socket.send(hull.peer, protocol.PING):
                self._evict(hull, trouble)

    def _review(self) -> None:
        now = perf_counter()
        # Time in which the world itself stood still is nobody's silence.
        passed, self._reviewed = min(now - self._reviewed, 5 * REVIEW_SECONDS), now
        taken = list(self._assignments.by_peer.values())
        self._all_vacant += 0.0 if taken else passed
        for hull in taken:
            if hull.answered < hull.sent:
                hull.silence += passed
                limit = self._boot_timeout if hull.answered < hull.welcomed else self._timeout
                if hull.silence > limit + passed:
                    self._evict(hull, "silent")
        everyone = now - self._pinged >= PING_SECONDS
        if everyone:
            self._pinged = now
            for hull in taken:
                hull.idle_frames = 0
        self._ping([hull for hull in taken if hull.taken and (everyone or hull.silence > passed)])
        self._socket.count_connections()
