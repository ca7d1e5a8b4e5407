"""The live view's web server: the page, a stream of snapshots, and a way in for the page's own requests only."""

import asyncio
import re
from contextlib import suppress

from aiohttp import WSCloseCode, web
from aiohttp.typedefs import Handler

from swarm_lab.running.operator_client import Remote
from swarm_lab.view.feed import Feed
from swarm_lab.view.look import asset, drawing_code
from world_server.errors import InputError

SILENT_SECONDS = 3.0
MOST_BYTES = 2**16  # of a request
# Any port, since Docker or ssh may forward another. No other name: its owner could point it at 127.0.0.1.
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.IGNORECASE)
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def build(remote: Remote, feed: Feed) -> web.Application:
    script = "\n".join([drawing_code(), *map(asset, ("inspector.js", "controls.js", "live.js"))])
    pages: set[web.WebSocketResponse] = set()

    async def snapshots(request: web.Request) -> web.StreamResponse:
        """Answers each message with one snapshot, or with null if the world is silent."""
        page, shown = web.WebSocketResponse(max_msg_size=64, compress=False, timeout=0.5), None
        await page.prepare(request)
        pages.add(page)
        try:
            with suppress(ConnectionError):
                async for _ in page:
                    newest = await feed.after(shown, SILENT_SECONDS)
                    shown = newest or shown
                    await page.send_str(newest or "null")
        finally:
            pages.discard(page)
        return page

    async def control(request: web.Request) -> web.StreamResponse:
        """A refusal by the world is an ordinary answer, which the page shows."""
        try:
            body = await request.json()
        except (ValueError, LookupError, RecursionError):
            body = None
        if not isinstance(body, dict):
            return web.json_response({"error": "expected a JSON object"}, status=400)
        try:
            return web.json_response(await asyncio.to_thread(remote.request, body))
        except (InputError, TimeoutError) as error:
            return web.json_response({"error": str(error)})

    async def send_last(page: web.WebSocketResponse) -> None:
        with suppress(ConnectionError, TimeoutError):
            async with asyncio.timeout(1.0):
                await page.send_str(feed.newest or "null")
                await page.close(code=WSCloseCode.GOING_AWAY)

    async def part(_: web.Application) -> None:
        await feed.close()
        await asyncio.gather(*map(send_last, pages))

    app = web.Application(middlewares=[_own_page_only], client_max_size=MOST_BYTES)
    app.router.add_get("/", _text(asset("live.html"), "text/html"))
    app.router.add_get("/style.css", _text(asset("style.css") + asset("live.css"), "text/css"))
    app.router.add_get("/live.js", _text(script, "text/javascript"))
    app.router.add_get("/snapshots", snapshots)
    app.router.add_post("/control", control)
    app.on_shutdown.append(part)
    return app


def _text(text: str, content_type: str) -> Handler:
    async def handler(_: web.Request) -> web.StreamResponse:
        return web.Response(text=text, content_type=content_type, headers=_HEADERS)

    return handler


@web.middleware
async def _own_page_only(request: web.Request, handler: Handler) -> web.StreamResponse:
    """A browser names the site behind every POST and WebSocket in Origin, and no script can forge that."""
    host = request.headers.get("Host", "")
    if not _LOOPBACK.fullmatch(host):
        raise web.HTTPForbidden(text="The live view answers only as 127.0.0.1 or localhost. From afar, use ssh -L.")
    if request.path in ("/snapshots", "/control") and request.headers.get("Origin") != f"http://{host}":
        raise web.HTTPForbidden(text="Only the live view's own page may do this.")
    return await handler(request)
