"""The world's newest snapshot, for any number of pages. While no page asks, the world is not subscribed to."""

import asyncio
import json
from contextlib import aclosing, suppress
from time import monotonic

from swarm_lab.running.operator_client import Remote
from world_server.errors import InputError

IDLE_SECONDS = 5.0
LOOK_SECONDS = 0.2
PROBE_SECONDS = 10.0
PATIENCE_SECONDS = 180.0  # a world in a new container compiles its kernels before it answers


class Feed:
    """`newest` is JSON text. Nothing queues: a page that is slow skips snapshots."""

    def __init__(self, remote: Remote) -> None:
        self._remote = remote
        self._pump: asyncio.Task[None] | None = None
        self._arrived = asyncio.Event()
        self._asked = self._heard = monotonic()
        self._over = False
        self.newest: str | None = None

    async def after(self, shown: str | None, timeout: float) -> str | None:
        """A snapshot other than `shown`, or None if none comes in time."""
        self._asked = monotonic()
        if not self._over and (self._pump is None or self._pump.done()):
            self.newest, self._pump = None, asyncio.create_task(self._subscribe())
        if self.newest is None or self.newest is shown:
            try:
                await asyncio.wait_for(self._arrived.wait(), timeout)
            except TimeoutError:
                return None
        return self.newest

    async def until_over(self) -> None:
        """Return when the run has ended. Raises InputError if no world has answered for a long time."""
        ticket, probed = None, monotonic()
        while ticket is None or ticket.exists():
            ticket = next(reversed(self._remote.tickets()), ticket)
            if monotonic() - max(self._heard, probed) > PROBE_SECONDS:
                probed = monotonic()
                await self._probe()
            await asyncio.sleep(LOOK_SECONDS)

    async def close(self) -> None:
        self._over = True
        if self._pump:
            await asyncio.wait([self._pump], timeout=1.0)  # for the last snapshot
            self._pump.cancel()
            with suppress(asyncio.CancelledError, InputError):
                await self._pump

    async def _probe(self) -> None:
        try:
            await asyncio.to_thread(self._remote.request, {"op": "status"}, 1.0)
            self._heard = monotonic()
        except (InputError, TimeoutError) as error:
            if monotonic() - self._heard > PATIENCE_SECONDS:
                raise InputError(f"gave up after {PATIENCE_SECONDS:g} s: {error}") from None

    async def _subscribe(self) -> None:
        async with aclosing(self._remote.snapshots()) as snapshots:
            async for snapshot in snapshots:
                self.newest, self._heard = json.dumps(snapshot, separators=(",", ":")), monotonic()
                self._over |= snapshot["over"]
                self._arrived.set()
                self._arrived.clear()
                if self._heard - self._asked > IDLE_SECONDS:
                    return
