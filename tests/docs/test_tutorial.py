"""Follows the tutorials: saves their files and runs their commands."""

import re
import shlex
import subprocess
import sys

import pytest
from lab_helpers import table
from tutorials import DOCS, blocks, save_files

import swarm_lab
from world_server.scenario.load import load

MODULES = {"swarm": "swarm_lab", "pytest": "pytest"}
ELECTION = "tutorial-election.md"


def follow(page, folder):
    """Each line of a `text` block is part of what the command before it printed."""
    save_files(page, folder)
    printed = ""
    for language, block in blocks(page):
        if language == "sh":
            program, *args = shlex.split(block, comments=True)
            command = [sys.executable, "-m", MODULES[program], *args]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
            assert done.returncode == int("# exits 1" in block), f"{block}{done.stdout}{done.stderr}"
            printed = done.stdout
        elif language == "text":
            assert all(line.strip() in " ".join(printed.splitlines()) for line in block.splitlines()), printed
    named = re.findall(r"`(\w+/[\w.]+)`", (DOCS / page).read_text(encoding="utf-8"))
    assert all((folder / name).is_file() for name in named)


@pytest.mark.slow
def test_the_tutorial_leads_to_a_shrunk_failure_and_its_fix(tmp_path):
    follow("tutorial.md", tmp_path)
    assert [fault.kind for fault in load(tmp_path / "found" / "minimal.toml").faults] == ["corrupt"]


@pytest.mark.slow
def test_the_election_tutorial_finds_a_timeout_between_too_short_and_too_long(tmp_path):
    follow(ELECTION, tmp_path)
    passed = {}
    for row in table(tmp_path / "timeouts" / "results.csv"):
        passed.setdefault(float(row["params.timeout"]), set()).add(row["passed"].lower() in ("true", "1"))
    assert (passed[0.4], passed[4.0], passed[8.0]) == ({False}, {True}, {False})


def test_the_election_is_short_and_fails_alike_inline_and_in_processes(tmp_path):
    save_files(ELECTION, tmp_path)
    assert len((tmp_path / "election.py").read_text().splitlines()) < 50
    inline, processes = (
        swarm_lab.run(tmp_path / "election.toml", faults=["restart robots=[0] start=20"], mode=mode)
        for mode in ("inline", "processes")
    )
    assert (inline, inline.checks) == (processes, processes.checks)
    assert (inline.failures, inline.checks["one_leader"].tick) == (("one_leader",), 140)
