"""The Python API, and the ways to name a controller of one's own."""

import dataclasses
import inspect
import json
import os
import re
import subprocess
import sys

import pytest
from lab_controllers import Straight
from lab_helpers import CONTROLLERS, ROOT, lanes, spec

import swarm
import swarm_lab
from robot_proc.core import Robot
from robot_proc.loading import Strategies
from swarm import protocol
from world_server.scenario.load import load


def test_a_result_is_typed_and_agrees_with_the_run_directory(tmp_path):
    result = swarm_lab.run(lanes(tmp_path), strategy=Straight, out=tmp_path / "run")
    saved = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert result and result.cleaned and result.failures == ()
    assert (result.k_stop, result.digest) == (saved["k_stop"], saved["digest"])
    assert result.time_to_clean == pytest.approx(10.0, abs=0.5)  # 0.1 m at 0.01 m/s
    assert [spill.initial_area for spill in result.spills] == pytest.approx([0.05 * 0.03] * 4)
    assert (result.folder / "report.html").is_file()


def test_a_failed_run_is_a_false_result_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = swarm_lab.run(lanes(tmp_path), strategy=spec("Raises"), seed=4)
    assert not result
    assert result.failures == ("not_clean", "controller_error")
    assert (result.k_stop, result.time_to_clean, result.summary["seed"]) == (None, None, 4)
    assert "RuntimeError" in result.controller_errors[0].traceback
    assert os.listdir() == ["lanes.toml"]


def test_a_class_made_in_a_test_can_stand_in_a_team_or_a_fault(tmp_path):
    booted = []

    class Spy(swarm.Controller):
        def step(self, observation):
            booted.extend([self.id] * (observation.time == 0.0))
            return swarm.Command()

    swarm_lab.run(
        lanes(tmp_path),
        strategy=Straight,
        settings={"teams": [{"strategy": Spy, "robots": [1]}]},
        faults=[{"kind": "rogue", "strategy": Spy, "robots": [3], "start": 1.0}],
    )
    assert booted == [1, 3]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"strategy": Straight, "mode": "processes"}, "file.py:Straight"),
        ({"strategy": dict}, "swarm.Controller"),
        ({"strategy": "resilent"}, "did you mean 'resilient'"),
        ({"mode": "inlien"}, "did you mean 'inline'"),
        ({"settings": {"robots.count": -1}}, "robots.count"),
        ({"faults": "loss rate=2"}, "rate"),
    ],
)
def test_bad_input_raises_and_names_the_cause(arguments, complaint):
    with pytest.raises(swarm_lab.InputError, match=complaint):
        swarm_lab.run("quick", **arguments)


def test_a_file_a_module_and_an_entry_point_mix_in_one_team_in_both_modes(tmp_path, monkeypatch):
    site = tmp_path / "site"
    (site / "mine-1.0.dist-info").mkdir(parents=True)
    (site / "mine-1.0.dist-info" / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    (site / "mine-1.0.dist-info" / "entry_points.txt").write_text("[spillswarm.strategies]\nmine = my_bots:Straight\n")
    (site / "my_bots.py").write_bytes(CONTROLLERS.read_bytes())
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    scenario = tmp_path / "mixed.toml"
    teams = enumerate([spec("Straight"), "my_bots:Straight", "mine"])
    with open(lanes(tmp_path)) as base:
        scenario.write_text(base.read() + "".join(f"[[teams]]\nstrategy = '{s}'\nrobots = [{i}]\n" for i, s in teams))

    inline, processes = (swarm_lab.run(scenario, strategy=spec("Idle"), mode=m) for m in ("inline", "processes"))
    assert [spill.k_stop is not None for spill in inline.spills] == [True, True, True, False]
    assert processes == inline


@pytest.mark.parametrize("field", ["strategy", "rogue"])
@pytest.mark.parametrize("form", ["{folder}/told.py:Told", "told:Told"])
def test_a_robot_refuses_code_that_only_the_world_names(tmp_path, monkeypatch, field, form):
    (tmp_path / "told.py").write_text(
        "import pathlib\nfrom lab_controllers import Idle as Told\npathlib.Path(__file__).with_name('ran').touch()\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "told", raising=False)
    named = form.format(folder=tmp_path)
    welcome = protocol.Welcome(0, 1, load("quick").hardware(), "paper", None)._replace(**{field: named})

    def first_reply(allowed):
        robot = Robot(Strategies(allowed))
        robot.handle(protocol.unpack(protocol.encode_welcome(welcome)))
        return protocol.parse_reply(protocol.unpack(robot.handle(("tick", 0, 0.0, (), ()))))

    assert "named by the world only" in first_reply([]).traceback
    assert not (tmp_path / "ran").exists()
    assert isinstance(first_reply([named]), protocol.Answer)
    assert (tmp_path / "ran").exists()


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, swarm_lab.cli; swarm_lab.cli.build(); print(*{'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"


def test_the_api_page_names_exactly_the_public_api():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    sections = dict(re.findall(r"^### `([\w.]+)`\n(.*?)(?=^##|\Z)", page, re.MULTILINE | re.DOTALL))
    public = {f"{p.__name__}.{name}": getattr(p, name) for p in (swarm, swarm_lab) for name in p.__all__}
    assert set(sections) == set(public)
    for name, thing in public.items():
        if inspect.isfunction(thing):
            members = list(inspect.signature(thing).parameters)
        elif dataclasses.is_dataclass(thing):
            members = [field.name for field in dataclasses.fields(thing)]
        else:
            members = [member for member in (*vars(thing), *getattr(thing, "__members__", ())) if member[0] != "_"]
        assert [m for m in members if not re.search(rf"`{m}\b", sections[name])] == [], name


def test_the_example_controller_is_short_and_cleans_quick():
    example = ROOT / "examples" / "edge_follower.py"
    assert len(example.read_text().splitlines()) <= 30
    assert swarm_lab.run("quick", strategy=f"{example}:EdgeFollower").passed


@pytest.mark.slow
def test_the_example_robustness_suite_passes():
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "examples/test_robustness.py"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout
