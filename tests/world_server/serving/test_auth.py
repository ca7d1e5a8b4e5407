"""Who gets in, and what happens to those who misbehave. Every peer talks to a world that the test started."""

import json
import socket
import sys

import psutil
import pytest
import zmq
from helpers import swarm
from wired import SUPPORT, Hosted, controller, endpoint_of, python, robot_pids, until

from swarm_lab.running.operator_client import Remote
from swarm_lab.running.replay import replay
from swarm_lab.running.session import execute
from world_server.__main__ import main
from world_server.errors import InputError
from world_server.serving.auth import make_keys, robot_keys


def counts(summary):
    return {reason: times for reason, times in summary["refused"].items() if times}


def test_strangers_are_refused_and_counted_and_change_nothing(tmp_path):
    told = {"garbage": "garbage", "parts": "garbage", "oversize": "oversize", "version": "version", "extra": "full"}
    told |= {"impostor": "not_joined", "huge": ""}
    with Hosted(tmp_path, 1) as world:
        world.robot()
        world.advance()
        peers = {flaw: world.problem(flaw) for flaw in told}
        assert {flaw: peer.communicate(timeout=120)[0].strip() for flaw, peer in peers.items()} == told
        assert peers["huge"].returncode == 0
        until(lambda: world.run.wire.closed_connections >= len(told))
        extra = world.robot()
        assert extra.wait(120) == 2 and "hulls are taken" in extra.stderr.read()
        world.advance()
    summary = world.summary
    assert summary["refused"].pop("full") >= 2
    assert counts(summary) == {"garbage": 2, "oversize": 1, "version": 1, "not_joined": 1}
    undisturbed = world.run.world.scenario.model_copy(update={"max_ticks": summary["ticks"]})
    assert execute(undisturbed, None)["digest"] == summary["digest"]


def test_a_robot_that_breaks_the_protocol_loses_its_hull_and_stalls_nobody(tmp_path):
    with Hosted(tmp_path, 4, timeout=1e5) as world:
        world.robot()
        peers = [world.problem(flaw) for flaw in ("nan", "future", "flood")]
        assert [peer.communicate(timeout=120)[0].strip() for peer in peers] == ["command", "command", "flood"]
        world.advance()
    assert [(left["reason"], left["name"]) for left in world.seen("left")] == [("refused", "problem?[2J")] * 3
    assert counts(world.summary).items() >= {"command": 2, "flood": 1}.items()
    assert replay(tmp_path).same


@pytest.mark.slow
def test_a_storm_of_frames_is_not_stored(tmp_path):
    flags = "quick", "--set=robots.count=1", "--set=until=max_ticks", "--set=max_ticks=100000", "--speed=20", "--json"
    with python("-m", "world_server", *flags, "--bind=tcp://127.0.0.1:*", f"--out={tmp_path}") as world:
        endpoint = endpoint_of(world)
        with python("-m", "robot_proc", f"--connect={endpoint}", f"--strategy={controller('Circler')}"):
            until(lambda: Remote(tmp_path).tickets() and Remote(tmp_path).request({"op": "status"})["tick"] > 20)
            memory, sizes = psutil.Process(world.pid).memory_info, []
            with python(SUPPORT / "problem_robot.py", endpoint, "storm") as storm:
                until(lambda: sizes.append(memory().rss) or storm.poll() is not None)
            world.terminate()
            summary = json.loads(world.communicate(timeout=120)[0])
    assert summary["refused"]["garbage"] == 30_000 and not summary["departures"]
    assert max(sizes) - sizes[0] < 30_000 * 8000 / 8  # a queue without a bound would hold most of it
    assert (tmp_path / "world.log").stat().st_size < 10_000


def test_only_a_robot_with_the_keys_gets_in(tmp_path):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    assert swarm("keys", ours).returncode == 0
    assert sys.platform == "win32" or (ours / "robot" / "robot.key_secret").stat().st_mode & 0o077 == 0
    theirs.mkdir()
    make_keys(theirs)
    (theirs / "robot" / "world.key").write_bytes((ours / "robot" / "world.key").read_bytes())  # it is public
    with Hosted(tmp_path / "run", 1, keys=robot_keys("tcp://127.0.0.1:*", ours / "world", False)) as world:
        world.robot(), world.robot(f"--keys={theirs / 'robot'}")
        until(lambda: world.run.wire.refused["key"] and world.run.wire.refused["handshake"])
        assert world.run.world.tick == 0
        admitted = world.robot(f"--keys={ours / 'robot'}")
        world.advance()
        assert robot_pids(world.out, 1) == {0: admitted.pid}
    again = swarm("keys", ours)
    assert again.returncode == 2 and "left as it is" in again.stderr


def test_only_the_ticket_gives_the_right_to_inject(tmp_path):
    with Hosted(tmp_path / "run", 1) as world:
        (path,) = world.remote.tickets()
        assert sys.platform == "win32" or path.stat().st_mode & 0o077 == 0
        forged = json.loads(path.read_text()) | {"secret_key": zmq.curve_keypair()[1].decode()}
        (tmp_path / "forged.json").write_text(json.dumps(forged))
        with pytest.raises(TimeoutError):
            Remote(tmp_path / "forged.json").request({"op": "inject", "fault": "crash"}, timeout=0.5)
        assert world.remote.request({"op": "inject", "fault": "loss"})["number"] == 0


@pytest.mark.parametrize("host", ["0.0.0.0", "*", "[::]", "eth0"])
def test_beyond_loopback_needs_keys_or_the_insecure_flag(host):
    with pytest.raises(InputError, match=r"--keys.*--insecure"):
        robot_keys(f"tcp://{host}:5555", None, insecure=False)
    assert robot_keys(f"tcp://{host}:5555", None, insecure=True) is None


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("--bind=tcp://0.0.0.0:5555", "--insecure"),
        ("--bind=127.0.0.1", "expected an endpoint"),
        ("--bind=tcp://127.0.0.1:{taken}", "the port is in use"),
        ("--operator=tcp://127.0.0.1:{taken}", "the port is in use"),
        ("--keys=nowhere", "swarm keys"),
        ("--speed=nan", "speed"),
        ("--timeout=-1", "--timeout"),
    ],
)
def test_a_bad_flag_is_named_and_nothing_is_written(tmp_path, capsys, flag, words):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        flag = flag.format(taken=taken.getsockname()[1])
        assert main(["quick", "--bind=tcp://127.0.0.1:*", flag], tmp_path) == 2
    assert words in capsys.readouterr().err and not any(tmp_path.iterdir())


def test_a_world_that_nobody_joins_gives_up(tmp_path, capsys):
    assert main(["quick", "--bind=tcp://127.0.0.1:*", "--wait=0.1"], tmp_path) == 3
    assert "no robot joined" in capsys.readouterr().err


def test_a_robot_loads_no_file_on_the_worlds_word(tmp_path):
    trap = tmp_path / "trap.py"
    trap.write_text(f"open({str(tmp_path / 'sprung')!r}, 'w')")
    with Hosted(tmp_path / "run", 1, {"strategy": f"{trap}:Trap"}) as world:
        world.robot()
        assert "named by the world only" in world.seen("controller_error")[0]["traceback"]
    assert not (tmp_path / "sprung").exists()


def test_a_robot_on_another_host_runs_its_own_copy_of_the_file(tmp_path):
    with Hosted(tmp_path, 1, {"strategy": "/elsewhere/wire_controllers.py:Circler", "max_ticks": 5}) as world:
        world.robot()
        assert world.ended()["messages"]["command"]["delivered"] == 5
