"""`always`, `eventually` and `measure`: when each fails, holds or cannot decide. A tick is 0.2 s."""

import json

import numpy as np
import pytest
from lab_helpers import call
from still import line, settings, stepping, write

import swarm_lab
from swarm import Command
from swarm_lab import InputError, Verdict, always, eventually, measure
from world_server.run import Run
from world_server.scenario.load import load


def false_during(*spans):
    def calm(state):
        return not any(first <= state.tick < stop for first, stop in spans)

    return calm


def verdict(check, faults=()):
    return line(checks=[check], faults=faults).run().checks["calm"]


def test_always_fails_at_its_first_tick_with_the_last_disturbance():
    @always
    def few(state):
        if state.tick >= 12:
            raise AssertionError(f"{state.tick} is too many")

    result = line(checks=[few], faults=["crash robots=[0] start=1", "crash robots=[1] start=8"]).run()
    assert (result.passed, result.failures, result.ticks) == (False, ("few",), 50)
    assert result.checks["few"] == Verdict("failed", 12, "12 is too many", 5, ())


def test_always_holds():
    assert verdict(always(false_during())) == Verdict("held", None, "", None, ())


@pytest.mark.parametrize(
    ("spans", "faults", "outcome", "tick", "recoveries"),
    [
        ([(0, 10)], [], "held", None, [(0, 2.0)]),
        ([(0, 11)], [], "failed", 10, [(0, 2.2)]),
        ([(30, 31)], [], "failed", 30, [(0, 6.2)]),
        ([(20, 24)], ["loss start=4"], "held", None, [(0, 0.0), (20, 0.8)]),
        ([(20, 31)], ["loss start=4"], "failed", 30, [(0, 0.0), (20, 2.2)]),
        ([(10, 39)], ["loss start=2 end=6"], "held", None, [(0, 0.0), (29, 2.0)]),
        ([(10, 40)], ["loss start=2 end=6"], "failed", 39, [(0, 0.0), (29, 2.2)]),
        ([(0, 12)], ["restart start=1"], "held", None, [(0, None), (5, 1.4)]),
        ([(45, 99)], ["crash start=9"], "undecided", 50, [(0, 0.0), (45, None)]),
        ([(45, 48)], ["crash start=9"], "held", None, [(0, 0.0), (45, 0.6)]),
        ([(0, 99)], ["loss end=99"], "undecided", 50, [(50, None)]),
    ],
)
def test_eventually_must_hold_once_the_calm_has_lasted(spans, faults, outcome, tick, recoveries):
    found = verdict(eventually(within=2.0)(false_during(*spans)), faults)
    assert (found.outcome, found.tick, list(found.recoveries)) == (outcome, tick, recoveries)


@pytest.mark.parametrize(
    "disturb", [lambda world: world.disconnect(1, "quit"), lambda world: world.connect(1), lambda world: world.lift(0)]
)
def test_a_departure_a_return_and_a_lifted_fault_are_disturbances(disturb):
    scenario = load("quick", settings(), ["loss"])
    run = Run(scenario, None, "inline", checks={"calm": eventually(within="2 s")(false_during((21, 99)))})
    while not run.done:
        if run.world.tick == 20:
            disturb(run.world)
        run.step()
    *_, found = run.finish()["checks"]
    assert (found["tick"], found["last_disturbance"]["tick"]) == (30, 20)


def test_a_measure_gives_its_last_value_and_no_verdict():
    @measure
    def powered(state):
        return np.int64(len(state.beliefs))

    result = line(checks=[powered, measure(lambda state: float("nan"))], faults=["crash robots=[0] start=3"]).run()
    assert result.passed and result.measures == {"powered": 3.0, "lambda": None} and "powered" not in result.checks


def test_a_plain_function_gets_the_result():
    def short(result):
        return result.ticks < 20

    assert [line(checks=[short], ticks=ticks).run().failures for ticks in (19, 20)] == [(), ("short",)]


def test_a_check_may_keep_the_state_of_the_tick_before():
    kept = []
    line(stepping(lambda *_: Command(0.01)), checks=[always(kept.append)], ticks=3).run()
    steps = np.diff([state.poses[0, :2] for state in kept], axis=0)
    assert np.hypot(*steps.T) == pytest.approx([0.002] * 3)


def test_checks_change_no_digest_and_the_graph_is_built_only_when_asked(monkeypatch):
    plain = swarm_lab.run("quick", settings={"max_ticks": 30})
    looking = always(lambda state: [state.graph, state.outlines, state.sees_oil, state.beliefs])
    assert swarm_lab.run("quick", settings={"max_ticks": 30}, checks=[looking]) == plain
    monkeypatch.setattr(swarm_lab.State, "graph", property(lambda _: pytest.fail("built")))
    assert swarm_lab.run("quick", settings={"max_ticks": 30}, checks=[always(lambda state: state.beliefs)]) == plain


@pytest.mark.parametrize(
    ("faults", "edges"),
    [
        ([], {(0, 1), (1, 2), (2, 3)}),
        (["loss rate=0.9", "freeze robots=[1]", "cut robots=[2] to=[1] one_way=true"], {(0, 1), (1, 2), (2, 3)}),
        (["crash robots=[1]"], {(2, 3)}),
        (["cut robots=[1,2]"], {(0, 1), (2, 3)}),
        (["cut robots=[1,2] one_way=true", "cut robots=[2,1] one_way=true"], {(0, 1), (2, 3)}),
        (["partition robots=[0]", "loss rate=1 robots=[3]"], {(1, 2)}),
        (["jam center=[0.36,0] radius=0.01", "partition link=sensor"], {(0, 1), (1, 2)}),
    ],
)
def test_the_graph_has_the_links_that_can_carry_something(faults, edges):
    state = line(faults=faults).state
    assert set(state.graph.edges) == edges and set(state.graph) == set(state.beliefs)
    assert [distance for *_, distance in state.graph.edges(data="distance")] == pytest.approx([0.24] * len(edges))


def test_the_built_in_checks_give_verdicts_and_can_be_ignored():
    head_on = {"robots.poses": [[0, 0, 0], [0.05, 0, np.pi]], "count": 2, "ticks": 10}
    ahead = stepping(lambda *_: Command(0.01))
    assert line(ahead, **head_on).run().checks["contact"].message == "robots 0 and 1 collided"
    assert line(ahead, ignore=["contact"], **head_on).run().passed
    assert line(stepping(lambda *_: 1 / 0)).run().failures == ("controller_error",)
    assert "100.0% of spill 0" in swarm_lab.run("quick", settings={"max_ticks": 1}).checks["not_clean"].message
    with pytest.raises(InputError, match="did you mean 'contact'"):
        line(ignore=["contacts"])


def test_a_grounding_is_counted_and_fails_the_run():
    coast = {"robots.poses": [[0, 0, 0]], "islands": [{"center": [0.13, 0], "radius": 0.1}], "count": 1, "ticks": 20}
    result = line(stepping(lambda *_: Command(0.01)), **coast).run()
    assert (result.failures, result.summary["groundings"], result.checks["grounding"].tick) == (("grounding",), 1, 8)


def test_a_run_with_no_oil_goes_on_to_max_ticks():
    result = line(ticks=7).run()
    assert (result.ticks, result.passed, list(result.checks)) == (7, True, ["contact", "controller_error"])


@pytest.mark.parametrize(
    "check",
    [
        always(lambda state: "fine"),
        always(lambda state: (False for _ in state.beliefs)),
        always(lambda state: state.poses > 0),
        measure(lambda state: "3"),
        lambda result: result.nothing,
    ],
)
def test_an_answer_that_is_no_verdict_is_a_broken_check(check):
    with pytest.raises(InputError, match=r"is broken: at tick \d+, test_monitor.py line \d+"):
        line(checks=[check]).run()


@pytest.mark.parametrize("within", [-1, float("nan"), True, lambda state: True, "3 m"])
def test_eventually_needs_a_time(within):
    with pytest.raises(InputError, match="eventually"):
        eventually(within)


SCENARIO = 'max_ticks = 20\nstrategy = "still:Silent"\n[robots]\ncount = 2\nstart = "line"\n'
CHECKS = """\
    from swarm_lab import always, eventually

    @always
    def early(state):
        assert state.tick < 5

    @always
    def wrong(state):
        return state.tick < 3 or state.beliefs[0]["term"]

    @eventually(within=60)
    def never(state):
        return False
"""


def swarm_run(tmp_path, capfd, out, *flags, scenario=None):
    scenario = scenario or write(tmp_path, "two.toml", SCENARIO)
    status = call("run", scenario, "--mode", "inline", "--out", tmp_path / out, *flags)
    return status, "".join(capfd.readouterr())


def test_the_resolved_scenario_names_the_checks_and_fails_the_same_way(tmp_path, capfd):
    checks = write(tmp_path, "checks.py", CHECKS)
    status, printed = swarm_run(tmp_path, capfd, "a", "--check", f"{checks}:early")
    assert status == 1 and "early failed at tick 5 (1 s): assert state.tick < 5" in printed
    assert swarm_run(tmp_path, capfd, "b", scenario=tmp_path / "a" / "scenario.toml")[0] == 1
    assert swarm_run(tmp_path, capfd, "c", "--ignore", "early", scenario=tmp_path / "a" / "scenario.toml")[0] == 0


def test_a_broken_check_gives_its_line_and_status_2_and_keeps_the_recording(tmp_path, capfd):
    status, printed = swarm_run(tmp_path, capfd, "a", "--check", f"{write(tmp_path, 'checks.py', CHECKS)}:wrong")
    assert status == 2 and "at tick 3, checks.py line 9 raised KeyError" in printed and "Traceback" not in printed
    summary = json.loads((tmp_path / "a" / "summary.json").read_text())
    assert (summary["passed"], summary["failures"], (tmp_path / "a" / "run.mcap").exists()) == (False, [], True)


def test_a_run_that_could_not_decide_or_tested_nothing_says_so(tmp_path, capfd):
    status, printed = swarm_run(tmp_path, capfd, "a", "--check", f"{write(tmp_path, 'checks.py', CHECKS)}:never")
    assert status == 0 and "Undecided: never undecided" in printed and "raise max_ticks" in printed
    status, printed = swarm_run(tmp_path, capfd, "b", "--fault", "crash fraction=0.05", "--speed", "1e6")
    assert all(words in printed for words in ("no check of yours", "0 of 1 fired", "hits nobody", "was not reached"))
