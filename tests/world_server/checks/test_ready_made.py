"""The checks that need no code."""

import pytest
from still import line, stepping

from swarm_lab import InputError


def believing(values):
    return stepping(lambda self, _: self.publish(x=values[self.id]))


@pytest.mark.parametrize(
    ("check", "values", "faults", "outcome", "words"),
    [
        ("agreement belief=x within=1", [7, 7, 7, 7], [], "held", ""),
        ("agreement belief=x within=1", [7, 7, 8, 8], [], "failed", "robot 0 has x 7, and robot 2 has 8"),
        ("agreement belief=x within=1", [7, 7, 8, 8], ["cut robots=[1,2]"], "held", ""),
        ("agreement belief=x within=1", [7, 7, 8, 8], ["cut robots=[1,2] one_way=true"], "held", ""),
        ("agreement belief=y within=1", [7, 7, 7, 7], [], "failed", "robot 0 has no y"),
        ("agreement belief=x within=1min", [7, 7, 8, 8], [], "undecided", "robot 2 has 8"),
        ("at_most_one belief=x", [0, 1, 0, 0], [], "held", ""),
        ("at_most_one belief=x", [0, 1, 0, 1], [], "failed", "robots 1 and 3 hold x"),
        ("at_most_one belief=x equals=boss", ["boss", "a", "a", "a"], [], "held", ""),
        ("at_most_one belief=x equals=a", ["boss", "a", "b", "a"], [], "failed", "robots 1 and 3"),
        ("at_most_one belief=y", [1, 1, 1, 1], [], "undecided", "no robot published 'y'"),
        ("forest belief=x", [None, 0, 2, 2], [], "held", ""),
        ("forest belief=x", [1, 2, 3, 2], [], "failed", "robots 2 and 3 form a loop"),
        ("forest belief=x", [1, 2, 3, 2], ["crash robots=[3]"], "held", ""),
        ("connected", [0] * 4, ["crash robots=[0]"], "held", ""),
        ("connected", [0] * 4, ["crash robots=[1] start=1"], "failed", "2 groups; the smallest is 0"),
    ],
)
def test_verdicts(check, values, faults, outcome, words):
    *_, verdict = line(believing(values), faults, [check], ticks=10).run().checks.values()
    assert verdict.outcome == outcome and words in verdict.message


@pytest.mark.parametrize(
    ("check", "words"),
    [
        ("agrement belief=x", "did you mean 'agreement'"),
        ("agreement", "belief"),
        ("connected withn=3", "within"),
        ("mine.py", "name the function too"),
        ("missing.py:f", "does not load"),
    ],
)
def test_a_bad_name_is_refused(check, words):
    with pytest.raises(InputError, match=words):
        line(checks=[check])
