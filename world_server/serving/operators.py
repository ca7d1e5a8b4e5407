"""The operators' two sockets: requests that steer a run, and the telemetry that shows it.

Both always use CURVE, with keys made for this run. The ticket file holds them, so to read it is the right to inject.
"""

import json
import os
from collections.abc import Callable
from pathlib import Path
from socket import gethostname
from time import perf_counter
from typing import Annotated, Any, Literal

import zmq
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError
from pydantic_core import to_json

from world_server.errors import InputError
from world_server.faults.injection import live_fault
from world_server.run import Run
from world_server.scenario.fields import Positive, Settings
from world_server.serving.auth import ANY_LOOPBACK_PORT, CurveKeys, Sockets, host_of
from world_server.serving.clock import WallClock
from world_server.serving.telemetry import Telemetry

TICKET, FORMAT = "operator.json", 1
SNAPSHOT_SECONDS = 1 / 15
_BATCH = 16  # requests in one turn, so that no operator can hold up the world


class _Plain(Settings):
    op: Literal["status", "pause", "resume"]


class _Inject(Settings):
    op: Literal["inject"]
    fault: str | dict[str, Any]
    duration: Positive | None = None


class _Lift(Settings):
    op: Literal["lift"]
    number: int


class _Speed(Settings):
    op: Literal["speed"]
    speed: float | None


class _Watch(Settings):
    op: Literal["watch"]
    robot: int | None


_Request = _Plain | _Inject | _Lift | _Speed | _Watch
_REQUEST: TypeAdapter[_Request] = TypeAdapter(
    Annotated[_Request, Field(discriminator="op")], config=ConfigDict(defer_build=True)
)


class Operators:
    """Binds at once, so that a port in use is found before anything is written; serves from `attach` on."""

    def __init__(self, sockets: Sockets, endpoint: str = ANY_LOOPBACK_PORT, telemetry: str | None = None) -> None:
        (world_key, secret), (public, operator_secret) = zmq.curve_keypair(), zmq.curve_keypair()
        keys = CurveKeys(secret, frozenset([public]))
        self._requests = sockets.socket(zmq.ROUTER)
        self._snapshots = sockets.socket(zmq.XPUB, [(zmq.SNDHWM, 4)])
        self._ticket = {
            "format": FORMAT,
            "requests": _reachable(sockets.bind(self._requests, endpoint, keys)),
            "telemetry": _reachable(sockets.bind(self._snapshots, telemetry or f"tcp://{host_of(endpoint)}:*", keys)),
            "world_key": world_key.decode(),
            "secret_key": operator_secret.decode(),
        }
        self._topics: set[bytes] = set()
        self._next_snapshot = 0.0

    def attach(self, run: Run, wall_clock: WallClock, folder: Path) -> Callable[[], None]:
        """Leave the ticket in `folder`, and return what to call when the run is over."""
        self._run, self._wall_clock, self._telemetry = run, wall_clock, Telemetry(run)
        ticket, draft = folder / TICKET, folder / f".{TICKET}"
        with open(draft, "x", encoding="utf-8", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            json.dump(self._ticket, file, indent=2)
        draft.replace(ticket)

        def detach() -> None:
            ticket.unlink(missing_ok=True)
            self._publish(over=True)

        return detach

    def serve(self) -> None:
        """Answer what has come, and publish if it is time. Never waits."""
        for _ in range(_BATCH):
            if not self._requests.poll(0):
                break
            peer, *parts = self._requests.recv_multipart()
            self._requests.send_multipart([peer, to_json(self._answer(parts[-1]))])
        if perf_counter() >= self._next_snapshot:
            self._publish(over=False)

    def _publish(self, over: bool) -> None:
        began = perf_counter()
        for _ in range(_BATCH):
            if not self._snapshots.poll(0):
                break
            change = self._snapshots.recv()
            (self._topics.add if change[:1] == b"\x01" else self._topics.discard)(change[1:])
        if self._topics:
            state = {"paused": self._wall_clock.paused, "speed": self._wall_clock.speed, "over": over}
            self._snapshots.send(to_json(self._telemetry.snapshot() | state, inf_nan_mode="null"))
        # Snapshots of a large team come less often, so that they take at most a tenth of the world's time.
        self._next_snapshot = began + max(SNAPSHOT_SECONDS, 10 * (perf_counter() - began))

    def _answer(self, frame: bytes) -> dict[str, Any]:
        try:
            result = self._carry_out(_REQUEST.validate_json(frame))
        except ValidationError as error:
            first = error.errors()[0]
            return {"error": f"bad request: {'.'.join(map(str, first['loc']))} {first['msg']}"}
        except InputError as error:
            return {"error": str(error)}
        world = self._run.world
        if world.events:
            self._run.flush()
        return {
            "tick": world.tick,
            "time": world.time,
            "paused": self._wall_clock.paused,
            "speed": self._wall_clock.speed,
        } | result

    def _carry_out(self, request: _Request) -> dict[str, Any]:
        world = self._run.world
        match request:
            case _Inject():
                return self._inject(request)
            case _Lift():
                episodes = world.schedule.episodes
                if 0 <= request.number < len(episodes) and episodes[request.number].stop <= world.tick:
                    return {"ended": episodes[request.number].stop}
                world.lift(request.number)
            case _Speed():
                self._wall_clock.set_speed(request.speed)
            case _Watch():
                self._telemetry.watch(request.robot)
            case _Plain(op="pause" | "resume"):
                self._wall_clock.paused = request.op == "pause"
                self._run.log("paused" if self._wall_clock.paused else "resumed")
        return {}

    def _inject(self, request: _Inject) -> dict[str, Any]:
        world = self._run.world
        fault = live_fault(request.fault, world, request.duration)
        episode = world.schedule.episodes[world.inject(fault)]
        return {"number": episode.number, "begins": episode.first, "fault": str(fault), "robots": episode.robots}


def _reachable(endpoint: str) -> str:
    host = host_of(endpoint)
    return endpoint.replace(host, gethostname()) if host in ("0.0.0.0", "[::]") else endpoint
