"""A fault that is aimed at a moment lands on it."""

from random import Random

from lab_hunts import example

from swarm_lab.hunt.budget import Budget, Horizon, window
from swarm_lab.hunt.moments import Moment
from swarm_lab.hunt.strikes import STRIKES, Aim


def test_a_one_tick_cut_mostly_drops_the_message_that_was_sent_or_the_one_that_brought_the_news():
    scenario = example("lease")
    aim = Aim(scenario, Budget(("cut",), 0.5, 0.5, 3), Horizon(100, 100, 0))
    (strike,) = (strike for strike in STRIKES if (strike.kind, strike.length) == ("cut", "tick"))
    moment, random = Moment("belief lease", "set", 15, 3, (), (0,), (0, 1, 2, 4), 4), Random(0)
    cuts = [aim.fault(strike, moment, (), random) for _ in range(200)]
    heard = [window(cut, scenario)[0] for cut in cuts if (cut.robots, cut.to) == ((0,), (3,))]
    sent = [window(cut, scenario)[0] for cut in cuts if cut.robots == (3,)]
    assert max(heard, key=heard.count) == 14
    assert max(sent, key=sent.count) == 15
