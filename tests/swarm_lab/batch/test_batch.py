"""Many runs in child processes."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from lab_helpers import lanes, lines_of, spec, wait_until

import swarm_lab
from swarm_lab.batch import Batch, Job, Outcome, children
from world_server.scenario.load import load


@pytest.fixture(scope="module")
def batch():
    with Batch(1) as shared:
        yield shared


def job(folder, strategy, **options):
    return Job(load(lanes(folder), {"strategy": strategy}), **options)


def test_a_run_that_prints_or_kills_its_process_harms_no_other(batch, tmp_path):
    chatty, dead, after = batch.map(job(tmp_path, spec(name)) for name in ("Chatty", "Exits", "Straight"))
    assert dead.error == "the run's process died with exit status 7"
    alone = swarm_lab.run(lanes(tmp_path), strategy=spec("Straight"))
    assert chatty.summary["digest"] == after.summary["digest"] == alone.digest


def test_a_run_that_raises_is_an_outcome(batch, tmp_path):
    fine = job(tmp_path, spec("Idle"))
    in_oil = fine.scenario.robots.model_copy(update={"poses": ((0.07, 0.045, 0.0), *fine.scenario.robots.poses[1:])})
    (outcome,) = batch.map([Job(fine.scenario.model_copy(update={"robots": in_oil}))])
    assert "inside the oil" in outcome.error


def test_the_users_files_travel_with_the_run_and_keep_no_state(batch, tmp_path):
    (tmp_path / "gears").mkdir()
    (tmp_path / "gears" / "__init__.py").write_text("")
    (tmp_path / "gears" / "speeds.py").write_text("left = [0.01] * 4\n")
    (tmp_path / "mine.py").write_text(
        "from gears.speeds import left\n"
        "from swarm import Command, Controller\n"
        "class Mine(Controller):\n"
        "    command = None\n"
        "    def step(self, observation):\n"
        "        self.command = self.command or Command(left.pop(), skim=True)\n"
        "        return self.command\n"
    )
    mine = job(tmp_path, f"{tmp_path / 'mine.py'}:Mine")
    outcomes = list(batch.map([mine, mine]))
    (tmp_path / "mine.py").write_text("an edit half made")
    (tmp_path / "gears" / "speeds.py").unlink()
    outcomes += batch.map([mine, mine])
    assert [outcome.summary["passed"] for outcome in outcomes] == [True] * 4
    assert outcomes[-1].summary["strategy"] == mine.scenario.strategy


@pytest.mark.slow
def test_a_process_killed_from_outside_costs_no_run(tmp_path, monkeypatch):
    starts, go = tmp_path / "starts", tmp_path / "go"
    for name, value in {"STARTS": starts, "GO": go, "HOLD_FROM": 1}.items():
        monkeypatch.setenv(name, str(value))
    with ThreadPoolExecutor(1) as thread, Batch(1) as batch:
        outcome = thread.submit(next, batch.map([job(tmp_path, spec("Counted"))]))
        wait_until(lambda: lines_of(starts))
        child = psutil.Process(int(lines_of(starts)[0]))
        assert os.getpid() in [parent.pid for parent in child.parents()]
        child.kill()
        go.touch()
        assert outcome.result(300).summary["passed"]
    assert not psutil.pid_exists(int(lines_of(starts)[1]))


@pytest.mark.slow
def test_a_run_that_hangs_is_ended(tmp_path):
    (tmp_path / "stuck.py").write_text(
        "import sys\nfrom lab_controllers import Hangs\nsys.modules['__main__'].STALL_SECONDS = 2\n"
    )
    with Batch(1) as batch:
        (outcome,) = batch.map([job(tmp_path, f"{tmp_path / 'stuck.py'}:Hangs")])
    assert outcome.error.startswith("the run hung")


def test_a_process_that_is_killed_every_time_gives_no_result(tmp_path, monkeypatch):
    class Killed(children._Child):
        def ask(self, order):
            if order.values["seed"] == 2:
                self.process.kill()
            self.up = True
            return None if order.values["seed"] == 2 else Outcome({"seed": order.values["seed"]})

        def __init__(self, hash_seed):
            self.process = subprocess.Popen(["cat"], stdin=subprocess.PIPE)

    monkeypatch.setattr(children, "_Child", Killed)
    seeds = []
    with Batch(1) as batch, pytest.raises(OSError, match=r"lost 3 times.*signal 9"):
        jobs = [Job(load(lanes(tmp_path), {"seed": seed})) for seed in (1, 2, 3)]
        seeds.extend(outcome.summary["seed"] for _, outcome in batch.as_completed(jobs))
    assert sorted(seeds) == [1, 3]


@pytest.mark.slow
def test_a_run_that_outlasts_dasks_patience_is_made_again(tmp_path):
    distributed = pytest.importorskip("distributed")
    losses = [distributed.KilledWorker("run", None, 3)] * 2

    def carry_out(order):
        if losses:
            raise losses.pop()
        return Outcome({"made": True})

    with Batch(1) as batch:
        batch._carry_out, batch._lost_worker = carry_out, (distributed.KilledWorker,)
        assert list(batch.map([job(tmp_path, "paper")])) == [Outcome({"made": True})]


def test_every_worker_has_the_same_hash_seed(batch, tmp_path, monkeypatch):
    (tmp_path / "hashes.py").write_text(
        "from swarm import Controller\nclass Hashes(Controller):\n"
        "    def step(self, observation):\n        raise ValueError(hash('left'))\n"
    )
    (outcome,) = batch.map([job(tmp_path, f"{tmp_path / 'hashes.py'}:Hashes")])
    command = [sys.executable, "-S", "-c", "print(hash('left'))"]
    seed = os.environ.get("PYTHONHASHSEED") or "0"
    expected = subprocess.check_output(command, env={"PYTHONHASHSEED": seed}, text=True).strip()
    assert outcome.summary["controller_errors"][0]["traceback"].strip().endswith(f"ValueError: {expected}")
    monkeypatch.setenv("PYTHONHASHSEED", "7")
    assert Batch(1).shipper.pack(job(tmp_path, "paper")).hash_seed == "7"
