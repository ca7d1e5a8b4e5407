"""Follows docs/tutorial.md: saves its files and runs its commands."""

import re
import shlex
import subprocess
import sys

import pytest
from lab_helpers import ROOT

from world_server.scenario.load import load

MODULES = {"swarm": "swarm_lab", "pytest": "pytest"}


@pytest.mark.slow
def test_the_tutorial_leads_to_a_shrunk_failure_and_its_fix(tmp_path):
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    printed = ""
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        if language == "python":
            (tmp_path / block.splitlines()[0].removeprefix("# ")).write_text(block, encoding="utf-8")
        elif language == "sh":
            program, *args = shlex.split(block, comments=True)
            command = [sys.executable, "-m", MODULES[program], *args]
            done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
            assert done.returncode == int("# exits 1" in block), f"{block}{done.stdout}{done.stderr}"
            printed = done.stdout
        else:
            assert "raised ValueError" in printed and block.splitlines()[-1] in printed
    assert "1 passed" in printed
    assert [fault.kind for fault in load(tmp_path / "found" / "minimal.toml").faults] == ["corrupt"]
    assert all((tmp_path / name).is_file() for name in re.findall(r"`(\w+/[\w.]+)`", page))
