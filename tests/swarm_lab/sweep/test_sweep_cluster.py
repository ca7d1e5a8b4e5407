"""`swarm sweep --scheduler` on a real Dask scheduler and worker processes, all on loopback."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest
from lab_helpers import CONTROLLERS, ROOT, call, lanes, lines_of, table, wait_until

pytestmark = pytest.mark.slow
pytest.importorskip("distributed")


@pytest.fixture
def start(tmp_path):
    """Starts a Python process that ends with the test."""
    with ExitStack() as stack:

        def started(*args, cwd=tmp_path, **environment):
            process = subprocess.Popen([sys.executable, *map(str, args)], cwd=cwd, env=os.environ | environment)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        yield started


@pytest.fixture
def scheduler(start, tmp_path):
    """Its address and process."""
    file = tmp_path / "scheduler.json"
    flags = ["--host", "127.0.0.1", "--port", 0, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    process = start("-m", "distributed.cli.dask_scheduler", *flags, "--scheduler-file", file)
    wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
    return json.loads(file.read_text())["address"], process


def test_a_cluster_that_loses_a_worker_gives_the_local_results(start, scheduler, tmp_path):
    address, _ = scheduler
    home, elsewhere, go = tmp_path / "home", tmp_path / "elsewhere", tmp_path / "go"
    home.mkdir()
    elsewhere.mkdir()
    shutil.copy(ROOT / "examples" / "edge_follower.py", home)
    shutil.copy(CONTROLLERS, home / "beside.py")
    (home / "mine.py").write_text(
        "from beside import Counted, Exits\n"
        "from edge_follower import EdgeFollower\n"
        "class Mine(EdgeFollower, Counted):\n"
        "    pass\n"
    )
    sweep = ["sweep", "quick", "--vary", "strategy=paper,mine.py:Mine,mine.py:Exits", "--vary", "loss.rate=0,0.4"]
    sweep += ["--set", "loss.link=all", "--seeds", "1-3", "--out"]
    local = start("-m", "swarm_lab", *sweep, tmp_path / "local", cwd=home, STARTS=str(tmp_path / "starts"))
    assert local.wait(600) == 0

    remote = start("-m", "swarm_lab", *sweep, tmp_path / "remote", "--scheduler", address, cwd=home)
    wait_until((tmp_path / "remote" / "sweep.json").exists)
    wait_until(lambda: _tasks(address) == 18)
    for file in home.glob("*.py"):
        file.unlink()  # so the workers can have the controller only from the sweep

    def worker(name, hold_from):
        flags = ["--host", "127.0.0.1", "--nthreads", 1, "--no-nanny", "--no-dashboard", "--memory-limit", 0]
        flags += ["--dashboard-address", "127.0.0.1:0", "--local-directory", tmp_path / f"scratch-{name}"]
        files = {"STARTS": str(tmp_path / name), "GO": str(go), "HOLD_FROM": str(hold_from)}
        return start("-m", "distributed.cli.dask_worker", address, *flags, cwd=elsewhere, **files)

    # Each holds still within a run of the user's controller, so the kill is sure to come part-way.
    doomed = worker("doomed", hold_from=2)
    wait_until(lambda: len(lines_of(tmp_path / "doomed")) == 2)
    worker("survivor", hold_from=1)
    wait_until(lambda: lines_of(tmp_path / "survivor"))
    orphan = psutil.Process(int(lines_of(tmp_path / "doomed")[-1]))
    assert 0 < len(lines_of(tmp_path / "remote" / "runs.jsonl")) < 18
    doomed.kill()
    doomed.wait()
    go.touch()

    assert remote.wait(600) == 0
    for name in ("results.csv", "points.csv"):
        assert (tmp_path / "remote" / name).read_bytes() == (tmp_path / "local" / name).read_bytes()
    rows = table(tmp_path / "remote" / "results.csv")
    assert [row["failures"] == "run_crashed" for row in rows] == [False] * 12 + [True] * 6
    assert all(row["cleaned"] == "1" for row in rows[6:9])
    assert not orphan.is_running() or orphan.status() == psutil.STATUS_ZOMBIE


def _tasks(address):
    from distributed import Client

    with Client(address, set_as_default=False) as client:
        return len(client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.tasks)))


def test_a_lost_scheduler_ends_the_sweep_with_a_way_to_resume(start, scheduler, tmp_path, capfd):
    address, process = scheduler
    flags = ["--seeds", "1-2", "--scheduler", address, "--out", tmp_path / "out"]
    sweep = start("-m", "swarm_lab", "sweep", lanes(tmp_path), *flags, DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT="10s")
    wait_until(lambda: _tasks(address) == 2)
    process.kill()
    assert sweep.wait(300) == 3
    said = capfd.readouterr().err
    assert "To resume" in said and f"error: the Dask scheduler at {address} is gone" in said


def test_an_address_that_is_none_is_bad_input(tmp_path, capsys):
    assert call("sweep", "quick", "--scheduler", "tcp://127.0.0.1:port", "--out", tmp_path / "out") == 2
    assert "--scheduler" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
