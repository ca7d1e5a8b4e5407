import json

import pytest
from pydantic_core import to_json

from world_server.records.timelines import MOST_BELIEFS, MOST_SPANS, BeliefHistory, Timeline, shown


def by_name(history):
    return {belief["name"]: belief for belief in history.describe()["beliefs"]}


@pytest.mark.parametrize(
    "value", [lambda tick: tick / 7, lambda tick: f"{tick}" + "<é" * 2000], ids=["number", "markup"]
)
def test_a_busy_belief_is_thinned_to_fit_and_a_quiet_one_stays_exact(value):
    history = BeliefHistory(150_000)
    for tick in range(1, 301):
        history.take(
            tick, [(robot, "busy", value(tick)) for robot in range(40)] + [(3, "term", tick)] * (tick % 7 == 0)
        )
    assert len(to_json(history.describe()).replace(b"<", b"\\u003c")) < 150_000
    busy, term = by_name(history).values()
    assert (term["stride"], term["changes"]) == (1, [(tick, 3, tick) for tick in range(7, 301, 7)])
    ticks = [*range(busy["stride"], 300, busy["stride"]), 300]
    assert busy["changes"] == [(tick, robot, shown(value(tick))) for tick in ticks for robot in range(40)]


def test_what_cannot_fit_is_left_out_and_said_to_be():
    history = BeliefHistory(20_000)
    history.take(1, [(robot, "wide", "x" * 70) for robot in range(1000)] + [(0, "term", 1)])
    assert list(by_name(history)) == ["term"] and history.describe()["beliefs_left_out"]
    history = BeliefHistory(20_000)
    history.take(1, [(0, f"name {i}", i) for i in range(100)])
    assert len(by_name(history)) == MOST_BELIEFS and history.describe()["beliefs_left_out"]


def test_values_that_differ_look_different():
    values = [None, True, 1, "1", 2**63, 2**63 + 1, float("nan"), b"\xff", [1, 2], {"a": 1}, [0] * 99, [0] * 99 + [1]]
    assert len({json.dumps(shown(value), allow_nan=False) for value in values}) == len(values)
    assert [shown(2**63), shown([1, "a"]), shown(0.1 + 0.2)] == [str(2**63), '[1,"a"]', 0.3]


def test_a_check_that_flickers_keeps_few_spans_that_cover_it():
    timeline, ticks = Timeline(0), [*range(0, 2000, 2), 5000]
    for tick in ticks:
        timeline.take_failing(tick, ["agreed"])
    verdict = {"name": "agreed", "kind": "eventually", "outcome": "held", "tick": None}
    (check,) = timeline.describe([verdict], 0.2, ended=False)["checks"]
    assert len(check["spans"]) <= MOST_SPANS and check["spans"][-1] == [5000, 5001]
    assert all(any(first <= tick < stop for first, stop in check["spans"]) for tick in ticks)
