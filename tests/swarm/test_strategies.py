"""The two strategies in whole runs. benchmarks/strategies.py has the full table."""

from math import cos, pi, sin
from pathlib import Path
from statistics import median

import numpy as np
import pytest
from helpers import run_inline
from worlds import box, disc

from swarm import Light
from swarm.strategies.paper import TRANSITIONS

both = pytest.mark.parametrize("strategy", ["paper", "resilient"])
TESTS = Path(__file__).parents[1]


def story(strategy, poses, spills, faults=(), on_tick=None, **settings):
    robots = {"poses": poses} | settings.pop("robots", {})
    settings = {"strategy": strategy, "robots": robots, "spills": spills, "max_ticks": 3000} | settings
    return run_inline("case2", settings, faults, on_tick=on_tick)


@both
@pytest.mark.parametrize("case", ["case1", "case2"])
def test_the_papers_cases_come_clean_within_k_max_with_no_contact(strategy, case):
    summary = run_inline(case, {"strategy": strategy})
    assert summary["passed"], summary["failures"]
    assert case == "case1" or summary["rendezvous"]["depth"] >= 2


@both
@pytest.mark.parametrize("heading", [0.0, 1.6, 3.1, -1.6])
def test_from_any_heading_a_robot_tracks_counterclockwise_along_the_edge(strategy, heading):
    path = []
    story(strategy, [[0, -0.58, heading]], [disc(0, 0, 0.5)], on_tick=lambda w: path.append(*w.poses), max_ticks=500)
    x, y, _ = np.array(path[150:]).T
    assert np.abs(np.hypot(x, y) - 0.5).max() < 0.01
    assert np.all(np.diff(np.arctan2(y, x)) >= 0.0)
    assert np.arctan2(y[-1], x[-1]) - np.arctan2(y[0], x[0]) > 0.85 * 350 * 0.002 / 0.5


@both
def test_a_robot_whose_spill_is_gone_finds_the_next(strategy):
    spills = [disc(-0.2, 0, 0.06), disc(0.2, 0, 0.06)]
    assert story(strategy, [[-0.32, 0, 0]], spills, arena={"size": [0.8, 0.5]})["passed"]


@both
@pytest.mark.parametrize("radius", [0.003, 0.008, 0.014, 0.02, 0.03])
def test_a_lone_robot_clears_a_speck_of_any_size(strategy, radius):
    assert story(strategy, [[-0.11, 0, 0]], [disc(0, 0, radius)], max_ticks=250)["passed"]


@pytest.mark.parametrize("start", [0, 13])
def test_two_resilient_robots_with_dead_sonars_stop_short_of_each_other_and_go_on_after_the_repair(start):
    poses, gaps = [[0.0, 0.0, 0.0], [0.3, 0.0, pi]], []
    faults = [f"blind sensor=sonar start={start} end=60"]

    def watch(world):
        gaps.append(np.hypot(*(world.poses[0, :2] - world.poses[1, :2])))

    spills, robots = [disc(0.15, 0, 0.02)], {"reach": 0.01, "vision_range": 0.14}  # a stub of an arm: they must meet
    summary = story("resilient", poses, spills, faults, watch, robots=robots, max_ticks=400)
    assert 0.04 < gaps[200] == gaps[295] < 0.12
    assert min(gaps[300:]) < gaps[295] - 0.005
    assert summary["contacts"] == 0


@both
def test_a_chain_of_robots_follows_its_radio_links_to_oil_that_only_one_sees(strategy):
    poses = [[0.0, -0.05 - 0.25 * hop, 0.0] for hop in range(4)]
    at_oil = set()

    def watch(world):
        at_oil.update(np.flatnonzero(world.lights == Light.TRACKING).tolist())

    summary = story(strategy, poses, [box(-0.7, 0, 0.7, 0.6)], on_tick=watch, max_ticks=900)
    assert summary["rendezvous"]["depth"] == 3
    assert at_oil == {0, 1, 2, 3}


def test_paper_idles_its_skimmer_near_a_waiting_rendezvous_point():
    poses = [[0.0, -0.01, 0.0], [0.14, -0.05, 1.6], [0.3, -0.28, 0.0], [0.5, -0.48, 0.0], [0.7, -0.68, 0.0]]
    modes = set()

    def watch(world):
        if world.lights[0] == Light.TRACKING and world.lights[1] == Light.WAITING:
            gap = np.hypot(*(world.poses[0, :2] - world.poses[1, :2]))
            if abs(gap - 0.09) > 0.005:
                modes.add((gap < 0.09, bool(world.skimming[0])))

    story("paper", poses, [box(-0.7, 0, 0.7, 0.6)], on_tick=watch, max_ticks=400)
    assert modes == {(True, False), (False, True)}


@both
@pytest.mark.parametrize("faults", [[], ["loss link=all rate=0.3", "delay link=all seconds=0.4 jitter=0.2"]])
def test_robots_that_crowd_onto_one_speck_never_touch(strategy, faults):
    poses = [[0.13 * cos(i * pi / 6), 0.13 * sin(i * pi / 6), i * pi / 6 + pi] for i in range(12)]
    summary = story(strategy, poses, [disc(0, 0, 0.05)], faults, until="max_ticks", max_ticks=400)
    assert summary["passed"], summary["failures"]


@both
def test_a_robot_goes_round_a_dead_hull_on_the_boundary(strategy):
    poses = [[-0.2, -0.01, 0.0], [0.0, -0.001, 0.0]]
    xs = []
    crash = ["crash robots=[1]"]
    summary = story(strategy, poses, [box(-0.7, 0, 0.7, 0.6)], crash, lambda w: xs.append(w.poses[0, 0]), max_ticks=400)
    assert summary["contacts"] == 0
    assert xs[-1] > 0.3


def test_resilient_leaves_a_liar_behind_and_paper_stays_with_it():
    poses, gaps = [[0.0, 0.0, 0.0], [0.2, 0.0, 0.0]], {}
    for strategy in ("paper", "resilient"):
        seen = gaps[strategy] = []

        def watch(world, seen=seen):
            seen.append(np.hypot(*world.poses[1, :2]))

        story(strategy, poses, [disc(1.3, 1.3, 0.05)], ["rogue strategy=liar robots=[0]"], watch, max_ticks=500)
    assert min(gaps["resilient"]) < 0.1
    assert max(gaps["resilient"]) > 0.4 > max(gaps["paper"])


@pytest.mark.parametrize("find", sorted((TESTS / "regressions" / "finds").glob("*.toml")), ids=lambda path: path.stem)
def test_resilient_passes_what_a_hunt_once_broke_it_with(find):
    summary = run_inline(str(find))
    assert summary["strategy"] == "resilient"
    assert summary["passed"], summary["failures"]


def test_resilient_touches_nobody_when_its_commands_are_later_than_it_can_measure():
    late = ["delay link=command seconds=1 jitter=0.5"]
    assert run_inline("case2", {"seed": 101, "max_ticks": 450}, late)["contacts"] == 0


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "speed"), [(102, -0.3), (103, 0)])
def test_resilient_touches_nobody_when_half_the_team_has_a_stuck_thruster(seed, speed):
    fault = f"stuck_thruster side=right speed={speed} fraction=0.5 start=40"
    assert run_inline("case2", {"seed": seed, "max_ticks": 420}, [fault])["contacts"] == 0


def test_the_state_diagram_in_the_docs_is_the_transition_table():
    page = (TESTS.parent / "docs" / "algorithm.md").read_text(encoding="utf-8")
    arrows = [f"    {state} --> {to}: {why}" for state, exits in TRANSITIONS.items() for why, to in exits.items()]
    assert "\n".join(["    [*] --> look", *arrows, "```"]) in page


@pytest.mark.slow
def test_both_pass_from_other_starts_and_resilient_passes_sooner():
    paper, resilient = (
        [run_inline("case2", {"strategy": strategy, "seed": seed}) for seed in (2, 3, 4)]
        for strategy in ("paper", "resilient")
    )
    assert all(run["passed"] for run in paper + resilient)
    assert median(run["ticks"] for run in resilient) < median(run["ticks"] for run in paper)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dock", "drift", "lossy"])
def test_paper_cleans_from_a_dock_in_a_current_and_over_bad_links(name):
    summary = run_inline(name, {"strategy": "paper"})
    assert summary["passed"], summary["failures"]


@pytest.mark.slow
def test_a_tick_six_times_shorter_cleans_in_about_the_same_simulated_time():
    def seconds(tick):
        settings = {"strategy": "paper", "tick": tick, "max_ticks": round(400 / tick)}
        return median(run_inline("quick", settings | {"seed": seed})["ticks"] * tick for seed in (1, 2, 3))

    assert seconds(0.033) == pytest.approx(seconds(0.2), rel=0.25)
