"""For each bug of the gallery, the story names the robots and the message or reboot that matter, in their order."""

import re
from pathlib import Path

import pytest

from swarm_lab.explain import explain
from world_server.scenario.load import load

FINDS = Path(__file__).parents[3] / "examples" / "gallery" / "finds"
TOLD = {
    "average": [r"robot 3's message \[.*\] to robot 0 is lost", r"robot 0 believes estimate=.* \(twin"],
    "claim": [
        r"robot 2 reboots, and loses its memory \(vote=0\)",
        r'robot 2 sends \["vote", 1\] to robot 1',
        r"robot 3 reboots",
        r'robot 3 hears \["claim", 1\] from robot 1, and believes vote=1 \(twin: 0\)',
        r"robot 1 believes owner=true",
    ],
    "commit": [r'robot 0\'s message \["commit"\] to robot 1 is lost', r'robot 1 believes phase="abort"'],
    "election": [
        r"robot 0's message .* to robot 4 is lost",
        r"robot 0 hears .* from robot 4.*leading=false",
        "last of",
    ],
    "flock": ["robot 0's right thruster", "robot 1 senses robot 0", "robot 1 believes waiting=true"],
    "flooding": [
        r"robot 3's message \[0x0001\] to robot 4 is corrupted, and arrives as \[0x002c\]",
        r"robot 2 sends \[0x002c\] to robot 1",
        "robot 1 believes order=44",
    ],
    "gradient": ["robot 0 crashes", "robot 1 hears nothing from robot 0", r"robot 1 hears .* from robot 2.*hops="],
    "handover": [
        r"robot 0's message \[null, 5\] to robot 3 is lost",
        "robot 0 reboots",
        r"robot 3 sends \[5, null\] to robot 0 \(twin: nothing\)",
        r"robot 0 believes token=true",
    ],
    "lease": ["robot 3's clock jumps by -", r'robot 3 sends \["write", 1\] to robot 1', "robot 1 .*written=1"],
    "membership": ["robot 0 reboots", r"robot 0 sends \[\{0: 1, .* to robot 1", r"robot 1 believes members=\[1\]"],
    "routing": [
        r"robot 0's message .* to robot 1 is lost",
        "robot 1 reboots",
        r"robot 1 hears .* from robot 2, and believes next_hop=2 \(twin: 0\)",
    ],
    "tether": ["robot 0 crashes", r'robot 1 hears nothing from robot 0 \(twin: \["beacon"\]', "robot 1 .*commands"],
}


def test_every_find_has_its_story():
    assert set(TOLD) == {path.stem for path in FINDS.glob("*.toml")}


@pytest.mark.parametrize("decoys", [[], ["noise start=0.2", "jammed_skimmer"]], ids=["shrunk", "with decoys"])
@pytest.mark.parametrize("bug", TOLD)
def test_the_story_tells_what_matters(tmp_path, bug, decoys):
    scenario = load(FINDS / f"{bug}.toml", faults=decoys[bug == "flock" :])  # noise does change what a flock does
    lines = explain(scenario, tmp_path)
    story = "\n".join(lines)
    assert len(lines) <= 15 and "passes that check" in lines[0] and " fails: " in lines[-2]
    assert re.search(r"(?:.|\n)*".join(TOLD[bug]), story), story
    assert story.count(" begins") == len(load(FINDS / f"{bug}.toml").faults)
