"""Processes that die, hang or lose their network, and what the rest do about it."""

import asyncio
import json
import signal
import socket
import time
from contextlib import ExitStack, suppress

import psutil
import pytest
from mcap.reader import make_reader
from wired import Hosted, alive, controller, endpoint_of, logged, posix, python, robot_pids, until

from swarm_lab.running.operator_client import Remote
from swarm_lab.running.replay import replay
from swarm_lab.running.session import execute
from world_server.scenario.load import load

FOR_EVER = "--set=until=max_ticks", "--set=max_ticks=100000", f"--strategy={controller('Circler')}", "--speed=20"


def stories(events):
    return [(event["robot"], event.get("reason")) for event in events]


def test_a_restarted_robot_takes_its_own_hull_back_and_the_run_replays(tmp_path):
    with Hosted(tmp_path / "run", 3) as world:
        robots = [world.robot(f"--badge={tmp_path / str(i)}") for i in range(3)]
        hulls = {pid: hull for hull, pid in robot_pids(world.out, 3).items()}
        world.advance()
        low, high, _ = sorted(robots, key=lambda robot: hulls[robot.pid])
        low.kill()
        high.kill()
        assert sorted(stories(world.seen("left", 2))) == [(0, "disconnected"), (1, "disconnected")]
        world.advance()
        world.robot(f"--badge={tmp_path / str(robots.index(high))}")
        assert stories(world.seen("joined")) == [(1, None)]
        world.robot()
        assert stories(world.seen("joined", 2))[1] == (0, None)
        world.advance()
        assert len(world.run.world.lifecycle.running) == 3
    assert replay(world.out).same


@posix
@pytest.mark.parametrize("clock", ["lockstep", "realtime"])
def test_a_paused_robot_is_evicted_and_returns(tmp_path, clock):
    with Hosted(tmp_path, 2, clock=clock, timeout=1.0) as world:
        paused, _ = world.robot(), world.robot()
        hull = next(hull for hull, pid in robot_pids(tmp_path, 2).items() if pid == paused.pid)
        world.advance()
        paused.send_signal(signal.SIGSTOP)
        until(lambda: (hull, "silent") in stories(event for event in world.events if event["event"] == "left"))
        world.advance()
        paused.send_signal(signal.SIGCONT)
        until(lambda: hull in world.run.world.lifecycle.running)
        world.advance()
        world.finish()
        assert paused.wait(60) == 0
    assert replay(tmp_path).same


def test_a_robot_that_rejoins_has_time_to_load_its_strategy(tmp_path):
    with Hosted(tmp_path, 2, timeout=1.0) as world:
        first, _ = world.robot(), world.robot()
        world.advance()
        first.kill()
        world.seen("left")
        slow = world.robot(f"--strategy={controller('BootsSlowly')}")
        joined = until(lambda: [event for event in world.seen("joined") if event["name"].endswith(f":{slow.pid}")])[0]
        world.advance()
    assert (joined["robot"], joined["tick"] + 1) not in [(left["robot"], left["tick"]) for left in world.seen("left")]


@posix
@pytest.mark.slow
@pytest.mark.parametrize("launched", [True, False])
def test_a_world_that_stands_still_costs_no_robot_its_memory(tmp_path, launched):
    settings = {"robots.count": 2, "max_ticks": 150, "strategy": controller("Circler")}
    flags = "quick", *(f"--set={key}={value}" for key, value in settings.items()), "--speed=10", "--timeout=4"
    with ExitStack() as stack:
        if launched:
            world = stack.enter_context(python("-m", "swarm_lab", "run", *flags, f"--out={tmp_path}"))
        else:
            flags += "--bind=tcp://127.0.0.1:*", f"--out={tmp_path}"
            world = stack.enter_context(python("-m", "world_server", *flags))
            allow = f"--allow={controller('Circler')}"
            stack.enter_context(python("-m", "robot_proc", f"--connect={endpoint_of(world)}", "--count=2", allow))
        remote = Remote(tmp_path)
        until(lambda: remote.tickets() and remote.request({"op": "status"})["tick"] > 5)
        world.send_signal(signal.SIGSTOP)
        time.sleep(8.0)  # the fault itself: longer than the timeout, and than a robot waits before it dials again
        world.send_signal(signal.SIGCONT)
        world.communicate(timeout=120)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert not summary["departures"] and not any(summary["refused"].values())
    assert summary["digest"] == execute(load("quick", settings), None)["digest"]


class Cable:
    """A TCP relay that can be cut: bytes vanish, and neither end is told."""

    def __init__(self, port):
        self.port, self.era, self.cut, self.writers = port, 0, False, []

    async def relay(self, reader, writer):
        era = None if self.cut else self.era
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self.port)
        self.writers += [writer, far_writer]
        ways = self._pass(reader, far_writer, era), self._pass(far_reader, writer, era)
        await asyncio.gather(*ways, return_exceptions=True)

    async def _pass(self, reader, writer, era):
        while data := await reader.read(2**16):
            if era == self.era and not self.cut:
                writer.write(data)


@pytest.mark.slow
async def test_a_robot_cut_off_the_network_dials_again(tmp_path):
    with Hosted(tmp_path, 2, timeout=2.0) as world:
        cable = Cable(int(world.endpoint.rpartition(":")[2]))
        relay = await asyncio.start_server(cable.relay, "127.0.0.1")
        world.robot()
        far = world.robot(f"--connect=tcp://127.0.0.1:{relay.sockets[0].getsockname()[1]}")
        await asyncio.to_thread(world.advance)
        cable.cut, cable.era = True, 1
        (left,) = await asyncio.to_thread(world.seen, "left")
        cable.cut = False
        (joined,) = await asyncio.to_thread(world.seen, "joined")
        await asyncio.to_thread(world.advance)
        assert left["reason"] == "silent" and left["name"].endswith(f":{far.pid}")
        assert (joined["robot"], joined["name"]) == (left["robot"], left["name"])
        relay.close()
        for writer in cable.writers:
            writer.close()
    assert replay(tmp_path).same


def test_a_controller_that_hangs_is_evicted_and_its_process_ended(tmp_path):
    scenario = load("quick", {"strategy": controller("Hangs"), "max_ticks": 20, "robots.count": 2})
    summary = execute(scenario, tmp_path, "processes", timeout=1.5)
    assert summary["ticks"] == 20 and (0, "silent") in stories(summary["departures"])
    assert not any(map(psutil.pid_exists, robot_pids(tmp_path, 2).values()))


def test_robots_may_start_before_the_world(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as placeholder:
        endpoint = f"tcp://127.0.0.1:{placeholder.getsockname()[1]}"
        flags = f"--connect={endpoint}", "--count=2", f"--strategy={controller('Circler')}"
        with python("-m", "robot_proc", *flags) as robots:
            placeholder.settimeout(60)
            placeholder.accept()[0].close()  # they are trying to connect
            placeholder.close()
            with Hosted(tmp_path, 2, {"max_ticks": 10}, bind=endpoint) as world:
                assert world.ended()["messages"]["command"]["delivered"] == 20
            assert robots.wait(60) == 0


def test_a_world_begins_without_a_robot_that_never_comes(tmp_path):
    with Hosted(tmp_path, 2) as world:
        world.robot()
        robot_pids(tmp_path, 1)
        world.server._begin_by = 0.0  # as if the wait were over
        assert stories(world.seen("left")) == [(1, "absent")]
        world.advance()
        world.robot()
        assert stories(world.seen("joined")) == [(1, None)]
        world.advance()
    assert replay(tmp_path).same


def test_when_the_world_is_killed_robots_exit_and_the_recording_opens(tmp_path):
    flags = "quick", "--set=robots.count=2", "--bind=tcp://127.0.0.1:*", f"--out={tmp_path}", *FOR_EVER
    with python("-m", "world_server", *flags) as world:
        endpoint = endpoint_of(world)
        flags = f"--connect={endpoint}", "--count=2", "--patience=2", f"--allow={controller('Circler')}"
        with python("-m", "robot_proc", *flags) as robots:
            status, remote = {"op": "status"}, Remote(tmp_path)
            until(lambda: remote.tickets() and remote.request(status)["tick"] > 10)
            safe = remote.request(status)["tick"]
            until(lambda: remote.request(status)["tick"] > safe + 100)  # a second or more, at this pace
            world.kill()
            assert robots.wait(60) == 3
            assert "no word from the world" in robots.stderr.read()
    with (tmp_path / "run.mcap").open("rb") as file:
        ticks = [json.loads(message.data)["tick"] for *_, message in make_reader(file).iter_messages("/tick")]
    assert ticks == list(range(len(ticks))) and ticks[-1] >= safe


@posix
@pytest.mark.parametrize(
    ("sent", "to_all", "mode"),
    [
        ("SIGINT", True, "processes"),
        ("SIGTERM", False, "processes"),
        pytest.param("SIGKILL", False, "processes", marks=pytest.mark.slow),
        pytest.param("SIGINT", False, "inline", marks=pytest.mark.slow),
    ],
)
def test_a_signal_leaves_no_process_and_a_recording_that_replays(tmp_path, sent, to_all, mode):
    number, remote = getattr(signal, sent), Remote(tmp_path)
    with python("-m", "swarm_lab", "run", "quick", f"--mode={mode}", f"--out={tmp_path}", *FOR_EVER) as run:
        until(lambda: remote.tickets() and remote.request({"op": "status"})["tick"] > 5)
        family = psutil.Process(run.pid).children(recursive=True)
        assert len(family) == (7 if mode == "processes" else 0)
        for member in (run, *family) if to_all else (run,):
            with suppress(psutil.NoSuchProcess):
                member.send_signal(number)
        output, errors = run.communicate(timeout=120)
    if sent == "SIGKILL":
        until(lambda: not any(map(alive, family)))
    else:
        assert not any(map(alive, family))
        assert run.returncode == 128 + number and "Interrupted" in output and "Traceback" not in errors
        assert json.loads((tmp_path / "summary.json").read_text())["interrupted"]
        assert (tmp_path / "report.html").exists() and not remote.tickets()
    assert replay(tmp_path).same


@pytest.mark.slow
def test_ten_of_forty_are_killed_and_the_run_ends_by_itself(tmp_path):
    remote = Remote(tmp_path)
    flags = "--set=max_ticks=300", "--speed=5", "--timeout=120", "--json", f"--out={tmp_path}"
    with python("-m", "swarm_lab", "run", "case2", *flags) as run:
        pids = robot_pids(tmp_path, 40)
        until(lambda: remote.request({"op": "status"})["tick"] > 20)
        for hull in range(0, 40, 4):
            psutil.Process(pids[hull]).kill()
        output, errors = run.communicate(timeout=300)
    summary = json.loads(output)
    assert run.returncode == 1 and summary["ticks"] == 300 and not summary["interrupted"]
    assert sorted(stories(summary["departures"])) == [(hull, "disconnected") for hull in range(0, 40, 4)]
    assert errors.count("is gone") == len(logged(tmp_path, "left")) == 10
    assert replay(tmp_path).same
