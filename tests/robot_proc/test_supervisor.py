"""Several robots under one supervisor: how they start, what they print, and the limit on open files."""

import json
import os
import re
import subprocess
import sys
from collections import Counter
from functools import partial

import psutil
import pytest
from helpers import swarm
from wired import Hosted, alive, controller, posix, python, robot_pids

from swarm_lab.running.session import execute
from world_server.scenario.load import load

AS_ON_WINDOWS = "from robot_proc import __main__, supervisor; supervisor.FORK = False; exit(__main__.main())"


def open_files(soft, hard=None):
    import resource

    return partial(
        resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard or resource.getrlimit(resource.RLIMIT_NOFILE)[1])
    )


@pytest.mark.parametrize("start", [("-m", "robot_proc"), ("-c", AS_ON_WINDOWS)], ids=["forked", "spawned"])
def test_each_line_that_a_robot_prints_stays_whole_and_names_it(tmp_path, start):
    with Hosted(tmp_path, 3, {"max_ticks": 20}, speed=None) as world:
        flags = f"--connect={world.endpoint}", "--count=3", f"--strategy={controller('Stutters')}"
        with python(*start, *flags) as robots:
            printed, events = robots.communicate(timeout=120)
    assert robots.returncode == 0
    assert Counter(printed.splitlines()) == {f"robot {i}: I am {i} and no other": 20 for i in range(3)}
    assert {json.loads(line)["robot"] for line in events.splitlines()} == {0, 1, 2}


@posix
def test_spawned_robots_do_not_share_the_input_that_stops_them(tmp_path):
    with Hosted(tmp_path, 2) as world:
        flags = f"--connect={world.endpoint}", "--count=2", f"--allow={controller('Circler')}", "--launched"
        with python("-c", AS_ON_WINDOWS, *flags, stdin=subprocess.PIPE) as supervisor:
            world.advance()
            robots = [psutil.Process(pid) for pid in robot_pids(tmp_path, 2).values()]
            if sys.platform == "linux":
                assert len({os.readlink(f"/proc/{one.pid}/fd/0") for one in (supervisor, *robots)}) == 3
            supervisor.stdin.close()
            assert supervisor.wait(60) == 0 and not any(map(alive, robots))


@posix
def test_too_low_a_hard_limit_is_refused_at_once_with_the_number(tmp_path):
    limit = open_files(256, 256)
    done = swarm("run", "case2", "--set=robots.count=300", f"--out={tmp_path}", preexec_fn=limit)
    assert done.returncode == 2 and "`ulimit -n 400`" in done.stderr and not any(tmp_path.iterdir())
    with python("-m", "robot_proc", "--connect=ipc://@nowhere", "--count=300", preexec_fn=limit) as robots:
        assert re.search(r"need 364 open files.* 256", robots.communicate(timeout=120)[1])


@posix
@pytest.mark.slow
def test_too_low_a_soft_limit_is_raised(tmp_path):
    flags = "--set=robots.count=70", "--set=max_ticks=2", f"--strategy={controller('Circler')}", "--json"
    done = swarm("run", "case2", *flags, f"--out={tmp_path}", preexec_fn=open_files(64))
    assert json.loads(done.stdout)["messages"]["command"]["sent"] == 140


@posix
def test_a_robot_that_dies_before_the_run_is_reported_with_its_last_words(tmp_path):
    (tmp_path / "doomed.py").write_text(
        "import os, sys\nfrom swarm.strategies.paper import Paper\n"
        "def die():\n    os.write(2, b'out of luck\\n')\n    os._exit(9)\n"
        "if '--launched' in sys.argv:\n    os.register_at_fork(after_in_child=die)\n"
    )
    with pytest.raises(ChildProcessError, match="out of luck"):
        execute(load("quick", {"strategy": f"{tmp_path}/doomed.py:Paper", "robots.count": 1}), None, "processes")
