"""`swarm reproduce`: its page on short runs, and its verdicts on made-up ones."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
from lab_helpers import call, spec
from PIL import Image

from swarm import Light
from swarm_lab.reproduce import published
from swarm_lab.reproduce.claims import judge
from swarm_lab.reproduce.evaluation import Evaluation, Sample, plan
from world_server.scenario.placement import lay_out


def test_robots_that_do_nothing_get_a_whole_page_and_no_credit(tmp_path):
    flags = ["--strategy", spec("Idle"), "--set", "max_ticks=3", "--seeds", 1, "--jobs", 1]
    assert call("reproduce", *flags, "--out", tmp_path) == 0
    claims = json.loads((tmp_path / "claims.json").read_text())["claims"]
    held = [claim["claim"] for claim in claims if claim["held"]]
    assert held == ["Robots avoid collisions", "With long vision, no hierarchy is needed"]
    page = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert f"2 of {len(claims)} claims held" in page and "no test of the paper" in page
    assert all(claim["rule"] in page for claim in claims)
    assert "| k_stop | here | never | never | never | never |\n|  | *paper* | *924* | *1093* | *1115* | *390* |" in page
    for title, theirs in (("Area", published.AREAS), ("Perimeter", published.PERIMETERS)):
        ours = re.search(rf"^\| {title} .*\| here \| (.*) \|$", page, re.MULTILINE)[1].split(" | ")
        assert list(map(float, ours)) == pytest.approx(theirs, rel=0.002)
    pictures = re.findall(r"\]\((.*)\)", page)
    assert sorted(pictures) == sorted(path.name for path in tmp_path.glob("*.png")) and len(pictures) == 4
    assert all(len(Image.open(tmp_path / name).getcolors()) > 20 for name in pictures)


def test_both_cases_and_every_reach_start_from_the_same_poses():
    scenarios = plan({})
    start = lay_out(scenarios["case2"]).poses
    for key in ("case1", *(("reach", reach) for reach in published.REACHES)):
        assert np.array_equal(lay_out(scenarios[key]).poses, start), key
        assert scenarios[key].robots.vision_range > scenarios[key].robots.reach


def _ideal(k_stop, depth=0):
    """A run that goes as the paper says: one robot for each of four L-shaped spills, all shrinking evenly."""
    left = np.maximum(1.0 - np.arange(k_stop + 1) / k_stop, 0.0)[:, None] * np.ones(4)
    outline = [np.array([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)], float)]
    trace = SimpleNamespace(
        **{name: left.copy() for name in ("areas", "perimeters", "lyapunov")},
        places=np.full((k_stop + 1, 4, 2), 5 / 6),
        lights=np.full((k_stop + 1, 4), Light.TRACKING),
        outlines=[[outline] * 4],
    )
    summary = {
        "cleaned": True,
        "k_stop": k_stop,
        "ticks": k_stop,
        "contacts": 0,
        "allocation": [0, 1, 2, 3],
        "spills": [{"k_stop": k_stop, "completeness": 100.0} for _ in range(4)],
        "rendezvous": {"depth": depth, "points": [0], "edges": [{}] * depth},
    }
    return [Sample(None, summary, trace)]


def _as_published():
    return Evaluation(
        {"case1": _ideal(800), "case2": _ideal(1100, depth=3)},
        {30: _ideal(1400, 4), 40: _ideal(1100, 3), 50: _ideal(800, 3), 60: _ideal(750, 2)},
        dict(zip(published.REACHES, map(_ideal, (1500, 1100, 900, 800)), strict=True)),
    )


def test_every_claim_holds_for_runs_that_go_as_published():
    assert [verdict.claim for verdict in judge(_as_published()) if not verdict.held] == []


@pytest.mark.parametrize(
    ("spoil", "claim"),
    [
        (lambda runs: runs.cases["case1"][0].summary.update(contacts=1), "avoid collisions"),
        (lambda runs: runs.cases["case1"][0].summary["rendezvous"].update(edges=[{}]), "no hierarchy"),
        (lambda runs: runs.cases["case2"][0].summary["spills"][1].update(completeness=99.7), "nothing is left"),
        (lambda runs: runs.cases["case2"][0].trace.areas[500].fill(0.9), "monotonically"),
        (lambda runs: runs.cases["case2"][0].trace.lyapunov[-1].fill(0.4), "Lyapunov"),
        (lambda runs: runs.cases["case2"][0].trace.lights[:600, 2].fill(Light.RENDEZVOUS), "early phase"),
        (lambda runs: runs.by_count[60][0].summary.update(k_stop=801), "More robots clean faster"),
        (lambda runs: runs.by_count[60][0].summary.update(k_stop=600), "Beyond 50"),
        (lambda runs: runs.by_count[50][0].summary["rendezvous"].update(depth=4), "shallower"),
    ],
)
def test_one_contrary_measurement_turns_just_its_own_claim(spoil, claim):
    runs = _as_published()
    spoil(runs)
    (turned,) = [verdict.claim for verdict in judge(runs) if not verdict.held]
    assert claim in turned
