"""`swarm reproduce`: its page on short runs, and its verdicts on made-up ones."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
from lab_helpers import call, spec
from PIL import Image

from swarm import Light
from swarm_lab.reproduce import published, starts
from swarm_lab.reproduce.claims import judge, rendezvous_ends
from swarm_lab.reproduce.evaluation import Evaluation, Sample, plan
from swarm_lab.reproduce.evidence import median_of
from world_server.scenario.load import load
from world_server.scenario.placement import lay_out


def test_robots_that_do_nothing_get_a_whole_page_and_no_credit(tmp_path):
    flags = ["--strategy", spec("Idle"), "--set", "max_ticks=3", "--seeds", 1, "--jobs", 1]
    assert call("reproduce", *flags, "--out", tmp_path) == 0
    claims = json.loads((tmp_path / "claims.json").read_text())["claims"]
    held = [claim["claim"] for claim in claims if claim["held"]]
    assert held == ["Robots avoid collisions", "With long vision, no hierarchy is needed"]
    page = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert f"Of {len(claims)} claims, 2 held" in page and "no test of the paper" in page
    assert {claim["verdict"] for claim in claims} == {"held", "did not hold", "cannot tell"}
    assert all(claim["rule"] in page for claim in claims)
    assert "| k_stop | here | never | never | never | never |\n|  | *paper* | *924* | *1093* | *1115* | *390* |" in page
    for title, theirs in (("Area", published.AREAS), ("Perimeter", published.PERIMETERS)):
        ours = re.search(rf"^\| {title} .*\| here \| (.*) \|$", page, re.MULTILINE)[1].split(" | ")
        assert list(map(float, ours)) == pytest.approx(theirs, rel=0.002)
    pictures = re.findall(r"\]\((.*)\)", page)
    assert sorted(pictures) == sorted(path.name for path in tmp_path.glob("*.png")) and len(pictures) == 4
    assert all(len(Image.open(tmp_path / name).getcolors()) > 20 for name in pictures)


def test_both_cases_and_every_reach_start_from_the_same_poses():
    scenarios = {key: seeded[0] for key, seeded in plan({}, [3]).items()}
    start = lay_out(scenarios["cases", "case2"]).poses
    for key in (("cases", "case1"), *(("by_reach", reach) for reach in published.REACHES)):
        assert np.array_equal(lay_out(scenarios[key]).poses, start), key
        assert scenarios[key].robots.vision_range > scenarios[key].robots.reach


@pytest.mark.parametrize("seed", [1, 2])
def test_a_start_has_the_papers_allocation_and_rendezvous_points(seed):
    start = lay_out(load("case2", {"robots.poses": starts.draw(load("case2", {"seed": seed}))}))
    assert np.bincount(start.nearest_spill).tolist() == [13, 12, 14, 1]
    assert np.bincount(start.nearest_spill[start.in_sight]).tolist() == [5, 7, 5, 1]


@pytest.mark.parametrize("count", [1, 4, 30, 60])
def test_another_team_size_is_shared_out_whole(count):
    points, followers = starts.quotas(count)
    assert sum(points + followers) == count and (all(points) or count < 4)


def test_a_follower_that_is_still_looking_round_has_not_finished_its_rendezvous():
    look, follow, track = Light.SEARCHING, Light.RENDEZVOUS, Light.TRACKING
    follower, point = [look, look, follow, follow, look, track, follow], [look, track, track, track, *[follow] * 3]
    assert rendezvous_ends(np.array([follower, point]).T) == 4


@pytest.mark.parametrize(
    ("values", "outcome"),
    [([1] * 6, "held"), ([0] * 6, "did not hold"), ([1] * 5, "cannot tell"), ([1] * 14 + [-1] * 6, "cannot tell")],
)
def test_a_verdict_needs_the_whole_interval(values, outcome):
    assert median_of(values).above(0.0) == outcome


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
    trace.lights[:100, 0] = Light.RENDEZVOUS
    summary = {
        "cleaned": True,
        "k_stop": k_stop,
        "ticks": k_stop,
        "contacts": 0,
        "allocation": [0, 1, 2, 3],
        "spills": [{"k_stop": k_stop, "completeness": 100.0} for _ in range(4)],
        "rendezvous": {"depth": depth, "points": [0], "edges": [{}] * depth},
    }
    return [Sample(None, summary, trace)] * 6


def _as_published():
    return Evaluation(
        {"case1": _ideal(800), "case2": _ideal(1100, depth=3)},
        {30: _ideal(1400, 4), 40: _ideal(1100, 3), 50: _ideal(800, 3), 60: _ideal(750, 2)},
        dict(zip(published.REACHES, map(_ideal, (1500, 1100, 900, 800)), strict=True)),
        {},
    )


def test_every_claim_holds_for_runs_that_go_as_published():
    assert [verdict.claim for verdict in judge(_as_published()) if verdict.verdict != "held"] == []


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
    (turned,) = [verdict for verdict in judge(runs) if verdict.verdict != "held"]
    assert claim in turned.claim and turned.verdict == "did not hold"
