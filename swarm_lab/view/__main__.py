"""`python -m swarm_lab.view DIR` serves the live view of a running world, and ends with the run."""

import argparse
import asyncio
import os
import signal
import stat
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from aiohttp import web

from swarm_lab.running.operator_client import Remote
from swarm_lab.view.feed import Feed
from swarm_lab.view.server import build
from world_server.errors import InputError

LOOPBACK, USUAL_PORT = "127.0.0.1", 8765


def main() -> None:
    parser = argparse.ArgumentParser("python -m swarm_lab.view", description="Serve the live view of a running world.")
    add = parser.add_argument
    add("folder", metavar="DIR", type=Path, nargs="?", default="runs", help="a run directory, or a folder of them")
    add("--port", type=int, help=f"by default {USUAL_PORT}, or a free one if that is taken")
    add(
        "--host",
        choices=(LOOPBACK, "0.0.0.0"),
        default=LOOPBACK,
        help="0.0.0.0 is for a container whose port is published on 127.0.0.1: whoever reaches it can steer the run",
    )
    flags = parser.parse_args()
    if not 0 <= (flags.port or 0) < 2**16:
        parser.error(f"--port: {flags.port} is not between 0 and 65535")
    try:
        if not flags.folder.exists():
            raise InputError(f"{flags.folder}: no such directory")
        if (flags.folder / "summary.json").exists():
            raise InputError(f"{flags.folder}: that run is over; its report.html has a replay")
        asyncio.run(_serve(Remote(flags.folder), flags.host, flags.port))
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    except KeyboardInterrupt:
        sys.exit(130)


async def _serve(remote: Remote, host: str, port: int | None) -> None:
    feed, loop = Feed(remote), asyncio.get_running_loop()
    runner = web.AppRunner(build(remote, feed), access_log=None, shutdown_timeout=0.2)
    await runner.setup()
    try:
        await _listen(runner, host, port)
        watch = asyncio.create_task(feed.until_over())

        def stop(*_: object) -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(watch.cancel)

        signal.signal(signal.SIGTERM, stop)
        _stop_with_parent(stop)
        print(f"Live view: http://{LOOPBACK}:{runner.addresses[0][1]}/", flush=True)
        with suppress(asyncio.CancelledError):
            await watch
    finally:
        await runner.cleanup()


async def _listen(runner: web.AppRunner, host: str, port: int | None) -> None:
    try:
        await web.TCPSite(runner, host, USUAL_PORT if port is None else port).start()
    except OSError as error:
        if port is not None:
            cause = os.strerror(error.errno) if error.errno else error
            raise InputError(f"cannot listen on port {port}: {cause}; choose another --port") from None
        await _listen(runner, host, 0)


def _stop_with_parent(stop: Callable[[], None]) -> None:
    """A launcher holds a pipe to our standard input, which closes even if it is killed."""

    def wait() -> None:
        while os.read(0, 1024):
            pass
        stop()

    with suppress(OSError):
        if stat.S_ISFIFO(os.fstat(0).st_mode):
            threading.Thread(target=wait, daemon=True).start()


if __name__ == "__main__":
    main()
