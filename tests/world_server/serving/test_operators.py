"""Steering a running world: `swarm inject`, the other requests, and the telemetry."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, contextmanager

import pytest
from helpers import swarm
from lab_helpers import call
from wired import controller, until

from swarm_lab.running.operator_client import Remote
from swarm_lab.running.replay import replay
from swarm_lab.running.session import execute
from world_server.errors import InputError
from world_server.scenario.load import load

SCENARIO = {"strategy": controller("Circler"), "max_ticks": 150}


@contextmanager
def crawling(folder, mode="inline"):
    """A run that stays at its first tick until the block speeds it up or ends."""
    remote = Remote(folder)
    with ThreadPoolExecutor() as pool:
        run = pool.submit(execute, load("quick", SCENARIO), folder, mode, speed=0.001)
        until(lambda: remote.tickets() or run.done())
        try:
            yield remote, run
        finally:
            if remote.tickets():
                remote.request({"op": "resume"})
                remote.request({"op": "speed", "speed": None})


@pytest.mark.parametrize("mode", ["inline", "processes"])
def test_a_live_injection_acts_and_replays(tmp_path, mode):
    folder = tmp_path / "run"
    with crawling(folder, mode) as (remote, run):
        crash = swarm("inject", tmp_path, "crash", "robots=[1,2]", "--for=2")
        assert crash.stdout.startswith("Fault 0 begins at tick 1 on robots [1, 2]"), crash.stderr
        remote.request({"op": "inject", "fault": {"kind": "loss", "link": "all", "rate": 0.5}})
        remote.request({"op": "inject", "fault": "blind start=5"})
        assert swarm("inject", folder, "--lift=2").returncode == 0
    summary = run.result()
    assert [(fault["began"], fault["ended"]) for fault in summary["faults"]] == [(1, 11), (1, None), (None, None)]
    assert summary["digest"] != execute(load("quick", SCENARIO), None)["digest"]
    assert replay(folder).same
    late = swarm("inject", folder, "loss")
    assert late.returncode == 2 and "no run is going on" in late.stderr


def test_lifting_a_fault_that_is_over_says_so(tmp_path, capsys):
    with crawling(tmp_path / "run") as (remote, _):
        remote.request({"op": "inject", "fault": "loss duration=200ms"})
        remote.request({"op": "speed", "speed": 2})
        until(lambda: remote.request({"op": "status"})["tick"] > 2)
        remote.request({"op": "pause"})
        assert call("inject", tmp_path, "--lift=0") == 0
    assert capsys.readouterr().out == "Fault 0 had already ended, at tick 2.\n"


def test_a_bad_request_is_explained_and_the_run_goes_on(tmp_path):
    refusals = {
        "crash": {"op": "inject", "fault": "crsh"},
        "no robot 99": {"op": "inject", "fault": "crash robots=[99]"},
        "no fault number 7": {"op": "lift", "number": 7},
        "speed": {"op": "speed", "speed": 0},
        "no robot 6": {"op": "watch", "robot": 6},
        "bad request": {"op": "explode"},
    }
    with crawling(tmp_path) as (remote, run):
        for words, request in refusals.items():
            with pytest.raises(InputError, match=words):
                remote.request(request)
    assert run.result()["ticks"] == 150 and not run.result()["faults"]


async def test_snapshots_follow_the_requests_and_end_with_the_run(tmp_path):
    async def first(wanted):
        async for snapshot in snapshots:
            if wanted(snapshot):
                return snapshot

    async def ask(**request):
        return await asyncio.to_thread(remote.request, request)

    with crawling(tmp_path) as (remote, _):
        async with asyncio.timeout(120), aclosing(remote.snapshots()) as snapshots:
            await ask(op="pause")
            await ask(op="watch", robot=2)
            await ask(op="speed", speed=100)
            for _ in range(3):
                held = await first(lambda snapshot: snapshot["speed"] == 100)
                assert (held["tick"], held["paused"], held["watched"]["robot"]) == (0, True, 2)
            await ask(op="resume")
            ticks = [snapshot["tick"] async for snapshot in snapshots]
            assert ticks == sorted(ticks) and ticks[-1] > 0
