"""The world's side of the protocol: seats robots, deals frames, gathers replies, and evicts.

A robot that was dealt a frame either has its reply submitted or is disconnected before the step, and each
disconnection is an event. That is what lets a lockstep run with real faults replay.
"""

from time import perf_counter

from swarm import protocol
from swarm.protocol import Answer, Failure, Join, ProtocolError, VersionError
from world_server.errors import InputError
from world_server.gate import Gate
from world_server.run import Run
from world_server.seats import RESEAT_SECONDS, Seat, Seats

TIMEOUTS = {"lockstep": 10.0, "realtime": 3.0}
BOOT_FACTOR = 3.0  # the first tick may take this many timeouts: every robot loads its strategy at once
SWEEP_SECONDS, PING_SECONDS = 0.1, 0.5
MAX_IDLE_FRAMES = 200  # from one robot between two pings


def check_seconds(flag: str, seconds: float | None) -> None:
    if seconds is not None and not 0.0 < seconds <= 1e6:
        raise InputError(f"{flag}: must be a number of seconds above 0 and at most a million, not {seconds:g}")


class Server:
    """The run begins when every hull is taken, or after `wait` seconds with those that are."""

    def __init__(self, run: Run, gate: Gate, wait: float, timeout: float | None = None) -> None:
        self._run, self._world, self._gate = run, run.world, gate
        self._realtime = run.clock == "realtime"
        self._timeout = timeout or TIMEOUTS[run.clock]
        self._seats = Seats(run.world.scenario.robots.count)
        self._begun = False
        self._awaited: set[Seat] = set()
        self._replies: dict[int, list[Answer | Failure]] = {}
        self._deserted = 0.0  # seconds for which no robot at all has been there
        self._swept = self._pinged = self._probed = perf_counter()
        self._wait, self._begin_by = wait, self._swept + wait
        gate.attach(run)

    def assembled(self) -> bool:
        seats = self._seats
        if len(seats.by_peer) < len(seats.all) and perf_counter() < self._begin_by:
            return False
        if not seats.by_peer:
            raise TimeoutError(f"no robot joined at {self._gate.endpoint} within {self._wait:g} s")
        self._begun = True
        for seat in seats.all:
            if not seat.taken:
                self._world.disconnect(seat.robot, "absent")
        return True

    def deal(self) -> None:
        world, seats, send = self._world, self._seats.all, self._gate.send
        welcomes, tick = world.welcomes, world.tick
        for robot, frame in world.frames.items():
            seat = seats[robot]
            if not seat.taken:
                continue
            if trouble := (robot in welcomes and send(seat.peer, welcomes[robot])) or send(seat.peer, frame):
                self._evict(seat, trouble)
            else:
                seat.dealt = tick
                self._awaited.add(seat)
        self._run.wire.dealt += len(self._awaited)

    def answered(self) -> bool:
        if not self._seats.by_peer:  # give a lone robot time to return, or the run would race to its end
            return self._deserted >= self._timeout
        return not self._awaited or (self._realtime and self._world.tick > 0)

    def listen(self, seconds: float) -> None:
        if self._gate.wait(seconds):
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
        self._gate.count_connections()
        for seat in self._seats.all:
            if seat.peer:
                self._gate.send(seat.peer, protocol.BYE)
        for _ in range(1000):  # those whose join has not been read yet
            if (received := self._gate.receive()) is None:
                break
            if received[0] not in self._seats.by_peer:
                self._gate.send(received[0], protocol.BYE)

    def _drain(self) -> None:
        """ZeroMQ takes from each peer in turn, so a flood delays nobody's frame by more than one of its own."""
        for _ in range(len(self._seats.all) + 32):
            if (received := self._gate.receive()) is None:
                return
            self._handle(*received)

    def _handle(self, peer: bytes, frame: bytes) -> None:
        seat, reason = self._seats.by_peer.get(peer), "garbage"
        try:
            if len(frame) > protocol.MAX_FRAME:
                reason = "oversize"
                raise ProtocolError(f"a frame of {len(frame)} bytes; the most is {protocol.MAX_FRAME}")
            message = protocol.unpack(frame)
            if message[0] == "join":
                self._join(peer, seat, protocol.parse_join(message))
            elif message[0] == "bye":
                if seat:
                    self._evict(seat, "quit")
            else:
                reason = "command" if message[0] == "command" else reason
                self._reply(peer, seat, protocol.parse_reply(message))
        except ProtocolError as error:
            self._refuse(peer, seat, "version" if isinstance(error, VersionError) else reason, str(error))

    def _reply(self, peer: bytes, seat: Seat | None, reply: Answer | Failure) -> None:
        if seat is None:
            self._refuse(peer, None, "not_joined", "a reply from a client that holds no hull")
        elif reply.tick > seat.dealt:
            self._refuse(peer, seat, "command", f"a reply to tick {reply.tick}, which was not sent")
        elif reply.tick <= seat.answered or not (self._realtime or reply.tick == self._world.tick):
            self._idle_frame(seat)
        else:
            seat.answered, seat.silence = reply.tick, 0.0
            self._replies.setdefault(seat.robot, []).append(reply)
            if reply.tick == self._world.tick:
                self._awaited.discard(seat)

    def _join(self, peer: bytes, held: Seat | None, join: Join) -> None:
        if held:
            self._gate.send(peer, protocol.encode_joined(held.robot))
            self._idle_frame(held)
            return
        now, seat = perf_counter(), self._seats.find(join.badge)
        if (seat is None or seat.taken) and now - self._probed >= SWEEP_SECONDS:  # a death may not be known yet
            self._probed = now
            self._ping(list(self._seats.by_peer.values()))
            seat = self._seats.find(join.badge)
        if seat is None:
            self._gate.refuse(peer, "full", f"all {len(self._seats.all)} hulls are taken", join.name)
        elif seat.taken or now - seat.taken_at < RESEAT_SECONDS:
            # It will ask again. A join never displaces a holder: it may be a stale one, from a link that was cut.
            self._gate.send(peer, protocol.PING)
        else:
            self._seats.take(seat, peer, join, now)
            self._deserted = 0.0
            self._gate.send(peer, protocol.encode_joined(seat.robot))
            self._run.log("seated", robot=seat.robot, name=seat.name)
            if self._begun:
                self._world.connect(seat.robot)
                self._world.events[-1]["name"] = seat.name

    def _idle_frame(self, seat: Seat) -> None:
        seat.idle_frames += 1
        if seat.idle_frames > MAX_IDLE_FRAMES:
            self._refuse(seat.peer, seat, "flood", f"over {MAX_IDLE_FRAMES} frames that answer nothing")

    def _refuse(self, peer: bytes, seat: Seat | None, reason: str, text: str) -> None:
        """A robot that breaks the protocol loses its hull at once: to wait for a better reply would stall the rest."""
        self._gate.refuse(peer, reason, text, f"robot {seat.robot}" if seat else "")
        if seat:
            self._evict(seat, "refused")

    def _evict(self, seat: Seat, reason: str) -> None:
        self._seats.vacate(seat, may_return=reason == "silent")
        self._awaited.discard(seat)
        self._replies.pop(seat.robot, None)
        if reason == "silent":
            self._gate.send(seat.peer, protocol.encode_refusal("not_joined", "evicted for its silence"))
        if self._begun:
            self._world.disconnect(seat.robot, reason)
            self._world.events[-1]["name"] = seat.name

    def _ping(self, seats: list[Seat]) -> None:
        """Tells robots that the world lives, and the world which connections have closed."""
        for seat in seats:
            if trouble := self._gate.send(seat.peer, protocol.PING):
                self._evict(seat, trouble)

    def _sweep(self) -> None:
        now = perf_counter()
        # Time in which the world itself stood still is nobody's silence.
        passed, self._swept = min(now - self._swept, 5 * SWEEP_SECONDS), now
        limit = self._timeout * (BOOT_FACTOR if self._world.tick == 0 else 1.0)
        seated = list(self._seats.by_peer.values())
        self._deserted += 0.0 if seated else passed
        for seat in seated:
            if seat.answered < seat.dealt:
                seat.silence += passed
                if seat.silence > limit + passed:
                    self._evict(seat, "silent")
        everyone = now - self._pinged >= PING_SECONDS
        if everyone:
            self._pinged = now
            for seat in seated:
                seat.idle_frames = 0
        self._ping([seat for seat in seated if seat.taken and (everyone or seat.silence > passed)])
        self._gate.count_connections()
