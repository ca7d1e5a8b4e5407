"""A stranger's installation: from a wheel and from a git URL, in a new environment far from the checkout."""

import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from outline_files import SLICK, geojson, write

from world_server.scenario.load import shipped

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
PACKAGES = ("swarm", "robot_proc", "world_server", "swarm_lab")


def call(*command, cwd, status=0):
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "GIT_"))}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=environment, capture_output=True, timeout=1200)
    stdout, stderr = done.stdout.decode(errors="replace"), done.stderr.decode(errors="replace")
    assert done.returncode == status, stdout + stderr
    return stdout if status == 0 else stderr


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The checkout as it stands, committed to a repository of its own."""
    copy = tmp_path_factory.mktemp("repository")
    for name in call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    author = "-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"
    for step in (["init"], ["add", "."], [*author, "commit", "--message", "Copy"]):
        call("git", *step, cwd=copy)
    return copy


def test_a_copy_installed_from_git_or_from_a_wheel_cleans_case2(repository, tmp_path):
    home = tmp_path / "là bas"
    home.mkdir()
    call(sys.executable, "-m", "venv", "env", cwd=home)
    scripts = home / "env" / ("Scripts" if os.name == "nt" else "bin")
    pip = scripts / "python", "-m", "pip"
    call(
        *pip,
        "install",
        "--no-compile",
        "--constraint",
        ROOT / "constraints.txt",
        f"git+{repository.as_uri()}",
        cwd=home,
    )
    check_installation(repository, home, scripts)

    call(sys.executable, "-m", "build", "--outdir", tmp_path, repository, cwd=tmp_path)  # by way of the sdist
    call(*pip, "uninstall", "--yes", "spillswarm", cwd=home)
    call(*pip, "install", *tmp_path.glob("*.whl"), cwd=home)
    shutil.rmtree(home / "run")
    check_installation(repository, home, scripts)


def check_installation(repository, home, scripts):
    (installed,) = (path.parent for path in (home / "env").rglob("swarm_lab") if "lib64" not in path.parts)
    ours = [file.relative_to(repository) for package in PACKAGES for file in (repository / package).rglob("*.*")]
    assert [file for file in ours if not (installed / file).exists()] == []  # the pages' assets among them
    assert set(shipped()) <= set(call(scripts / "swarm", "scenarios", cwd=home).split())

    summary = json.loads(call(scripts / "swarm", "run", "case2", "--out", "run", "--json", cwd=home))
    assert (summary["cleaned"], summary["contacts"], summary["mode"]) == (True, 0, "processes")
    drawing = (repository / "swarm_lab" / "view" / "assets" / "arena.js").read_text(encoding="utf-8")
    assert drawing in (home / "run" / "report.html").read_text(encoding="utf-8")

    # With no extras, longitude and latitude load, and the rest says what to install.
    check = scripts / "swarm", "check", "quick", "--set", 'spills=[{shape="file", path="slick", fit=1}]'
    write(home / "slick", geojson(SLICK))
    assert "2 parts, 1 hole" in call(*check, cwd=home)
    write(home / "slick", geojson(SLICK, crs="EPSG:3857"))
    assert "spillswarm[gis]" in call(*check, cwd=home, status=2)
    with socket.create_server(("127.0.0.1", 0)) as ours:
        sweep = scripts / "swarm", "sweep", "quick", "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert "spillswarm[cluster]" in call(*sweep, cwd=home, status=2)
