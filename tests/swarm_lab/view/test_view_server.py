import asyncio
import json
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import aiohttp
import psutil
import pytest
from viewing import live_run, scene, until

from swarm_lab.view import feed
from world_server.errors import InputError

ENDLESS = scene(until="max_ticks", max_ticks=10**8)
PAUSE = {"op": "pause"}


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    with live_run(tmp_path_factory.mktemp("live"), ENDLESS, "--mode", "inline", "--speed", "20") as live:
        yield live


@pytest.fixture
async def client():
    async with aiohttp.ClientSession() as session:
        yield session


def own(live):
    return {"Origin": live.url.rstrip("/")}


async def next_snapshot(page):
    while True:
        await page.send_str("next")
        if snapshot := await page.receive_json(timeout=90):
            return snapshot


async def test_the_own_page_steers_the_world_and_hears_its_refusals(live, client):
    async def ask(**request):
        return await (await client.post(live.url + "control", json=request, headers=own(live))).json()

    assert (await ask(op="inject", fault="crash robots=[2]"))["robots"] == [2]
    assert "no robot 9" in (await ask(op="watch", robot=9))["error"]
    async with client.ws_connect(live.url + "snapshots", headers=own(live)) as page:
        first = await next_snapshot(page)
        while (snapshot := await next_snapshot(page))["tick"] == first["tick"]:
            pass
    assert snapshot["down"] == {"2": "crashed"}


@pytest.mark.parametrize("origin", [None, "null", "http://other.test", "http://127.0.0.1:1", "http://localhost"])
async def test_another_site_can_neither_steer_nor_watch(live, client, origin):
    headers = {"Origin": origin} if origin else {}
    assert (await client.post(live.url + "control", json=PAUSE, headers=headers)).status == 403
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        await client.ws_connect(live.url + "snapshots", headers=headers)
    assert not live.remote.request({"op": "status"})["paused"]


@pytest.mark.parametrize("name", ["other.test", "127.0.0.1.other.test", "localhost.other.test"])
async def test_a_name_rebound_to_loopback_gets_nothing(live, client, name):
    host = f"{name}:{urlsplit(live.url).port}"
    headers = {"Host": host, "Origin": f"http://{host}"}
    assert (await client.get(live.url, headers=headers)).status == 403
    assert (await client.post(live.url + "control", json=PAUSE, headers=headers)).status == 403


async def test_the_page_works_through_a_forwarded_port_and_cannot_be_framed(live, client):
    headers = {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
    assert (await client.post(live.url + "control", json={"op": "status"}, headers=headers)).status == 200
    assert "frame-ancestors 'none'" in (await client.get(live.url)).headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("body", "status"), [(b"{", 400), (b"[]", 400), (b"\xff", 400), pytest.param(b" " * 70_000, 413, id="huge")]
)
async def test_a_malformed_request_is_refused(live, client, body, status):
    assert (await client.post(live.url + "control", data=body, headers=own(live))).status == status


async def test_the_world_runs_on_past_a_stalled_page_and_nothing_queues_for_it(live, client):
    def tick():
        return live.remote.request({"op": "status"})["tick"]

    async with client.ws_connect(live.url + "snapshots", headers=own(live)) as page:
        target = (await next_snapshot(page))["tick"] + 120
        await asyncio.to_thread(until, lambda: tick() >= target)
        with pytest.raises(TimeoutError):
            await page.receive(timeout=0.1)


def test_the_viewer_listens_on_loopback_only(live):
    (viewer,) = (child for child in psutil.Process(live.process.pid).children() if "swarm_lab.view" in child.cmdline())
    listening = [c.laddr for c in viewer.net_connections() if c.status == psutil.CONN_LISTEN]
    assert listening == [("127.0.0.1", urlsplit(live.url).port)]


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        command = [sys.executable, "-m", "swarm_lab.view", tmp_path, "--port", port]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2 and f"port {port}" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.slow
def test_the_viewer_does_not_outlive_a_killed_run(tmp_path):
    with live_run(tmp_path, ENDLESS, "--mode", "inline") as live:
        children = psutil.Process(live.process.pid).children()
        live.process.kill()
        assert children
        until(lambda: not any(map(alive, children)))


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class FakeWorld:
    """Stands in for `Remote`."""

    def __init__(self, last=None):
        self.subscribed, self._last = False, last

    async def snapshots(self):
        self.subscribed, tick = True, 0
        try:
            while tick != self._last:
                tick += 1
                await asyncio.sleep(0.001)
                yield {"tick": tick, "over": tick == self._last}
        finally:
            self.subscribed = False

    def tickets(self):
        return []

    def request(self, request, timeout):
        raise TimeoutError("no answer")


async def test_the_world_is_subscribed_to_only_while_a_page_asks(monkeypatch):
    world = FakeWorld()
    source = feed.Feed(world)
    assert not world.subscribed
    shown = await source.after(None, 60)
    assert world.subscribed
    monkeypatch.setattr(feed, "IDLE_SECONDS", 0.0)
    await asyncio.to_thread(until, lambda: not world.subscribed)
    assert await source.after(shown, 60)
    await source.close()


async def test_a_page_that_was_busy_still_gets_the_last_snapshot():
    world = FakeWorld(last=5)
    source = feed.Feed(world)
    await source.after(None, 60)
    await asyncio.to_thread(until, lambda: not world.subscribed)
    assert json.loads(await source.after(None, 60)) == {"tick": 5, "over": True}


async def test_the_viewer_gives_up_on_a_world_that_never_answers(monkeypatch):
    monkeypatch.setattr(feed, "PROBE_SECONDS", 0.0)
    monkeypatch.setattr(feed, "PATIENCE_SECONDS", 0.01)
    with pytest.raises(InputError, match=r"gave up.*no answer"):
        await feed.Feed(FakeWorld()).until_over()
