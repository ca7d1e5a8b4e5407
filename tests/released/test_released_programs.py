"""Programs written against release 0.1.0 still work, and get the same world."""

import io
import json
import os
import subprocess
import tarfile
from functools import partial

import numpy as np
import pytest
import release
from lab_helpers import ROOT, call
from release import FOLLOWER, PROGRAMS, STORED
from wired import python

from world_server.faults import effects

FACTS = json.loads((STORED / "facts.json").read_text())

pytestmark = pytest.mark.usefixtures("old_programs")


@pytest.mark.parametrize("name", FACTS["python"])
def test_a_public_name_keeps_its_parameters_and_members(name):
    old, new = FACTS["python"][name], release.python_names()[name]
    added = [parameter for parameter in new["parameters"] if parameter not in old["parameters"]]
    positional = [parameter for parameter in old["parameters"] if not parameter.startswith("*")]
    assert set(old["members"]) <= set(new["members"])
    assert set(old["parameters"]) <= set(new["parameters"]) and new["parameters"][: len(positional)] == positional
    assert all("=" in parameter for parameter in added), "a new parameter needs a default"
    assert not (added and "index" in old["members"]), "a tuple that is unpacked must keep its length"


def test_the_commands_keep_their_flags_and_the_compose_file_its_variables():
    today = release.command_flags()
    assert not [(name, flag) for name, flags in FACTS["commands"].items() for flag in flags if flag not in today[name]]
    assert set(FACTS["variables"]) <= set(release.variables())


@pytest.mark.slow
@pytest.mark.parametrize("module", FACTS["entry_points"])
def test_an_entry_point_keeps_its_flags(module):
    assert set(FACTS["entry_points"][module]) <= set(release.entry_point_flags(module))


@pytest.mark.parametrize("scenario", FACTS["digests"])
def test_the_first_ticks_of_a_shipped_scenario_are_the_same(scenario):
    assert release.digest(scenario, release.FEW_TICKS) == FACTS["digests"][scenario][0]


@pytest.mark.slow
@pytest.mark.parametrize("scenario", FACTS["digests"])
def test_a_shipped_scenario_is_the_same_until_all_its_faults_have_begun(scenario, monkeypatch):
    # The release gave the two ends of a closed ring different noise. Apart from that mistake, `murky` is the same.
    monkeypatch.setattr(effects, "_closed_rings", lambda scan: (np.empty(0, int),) * 2)
    assert release.digest(scenario, release.MANY_TICKS) == FACTS["digests"][scenario][1]


@pytest.mark.parametrize("controller", FACTS["own_names"])
def test_a_controller_keeps_names_that_now_have_a_meaning(controller):
    assert release.own_names_digest(controller) == FACTS["own_names"][controller]


@pytest.mark.slow
def test_a_check_on_the_result_still_steers_a_hunt(tmp_path, capsys):
    checks = [f"--check={PROGRAMS / 'old_checks.py'}:{name}" for name in ("every_reading_arrives", "some_oil_is_left")]
    flags = [FOLLOWER if flag.endswith(":Fragile") else flag for flag in release.HUNT]
    assert call(*flags, *checks, "--out", tmp_path) == 1
    assert "readings were lost in 15 ticks" in " ".join(capsys.readouterr().out.split())
    assert (tmp_path / "minimal.toml").is_file()


@pytest.mark.slow
def test_a_wire_robot_gets_the_same_run():
    assert release.served_digest(python, partial(python, PROGRAMS / "old_wire_robot.py")) == FACTS["wire_robot"]


@pytest.fixture(scope="module")
def old_python(tmp_path_factory):
    """Starts Python on the released source. Its folder comes first on the path, before today's packages."""
    folder = tmp_path_factory.mktemp("released")
    try:
        source = subprocess.run(["git", "archive", release.COMMIT], cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs git, and the project's history")
    with tarfile.open(fileobj=io.BytesIO(source)) as archive:
        archive.extractall(folder, filter="data")
    path = os.pathsep.join(map(str, (folder, PROGRAMS)))
    start = partial(python, cwd=folder, env=os.environ | {"PYTHONPATH": path})
    with start("-c", "import robot_proc; print(robot_proc.__file__)") as probe:
        assert probe.stdout.read().startswith(str(folder))
    return start


@pytest.mark.slow
@pytest.mark.parametrize("old", ["robots", "world"])
def test_either_end_of_the_release_works_with_todays_other_end(old_python, old):
    world, robots = (old_python, python) if old == "world" else (python, old_python)
    join = partial(robots, "-m", "robot_proc", "--allow", FOLLOWER, "--connect")
    assert release.served_digest(world, join) == FACTS["robot_proc"]
