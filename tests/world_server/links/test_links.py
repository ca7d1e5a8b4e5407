"""The three links: latency, the watchdog, and the measured effect of each link fault."""

from collections import Counter
from itertools import groupby, pairwise

import numpy as np
import pytest
from pytest import approx
from worlds import AHEAD, SKIM, SPEED, STRIDE, TICK, box, chatter, events, frame, huddle, make, step

from swarm import Command, Light
from swarm.protocol import Answer
from world_server.links.link import BURST_MEMORY

ALONE, PAIR = [[0, 0, 0]], [[0, 0, 0], [0.1, 0, 0]]


def arrivals(world, link, ticks):
    """For robot 0, the ticks whose message got through on one link."""
    if link == "radio":
        return [sent for sender, receiver, sent, _ in chatter(world, ticks) if (sender, receiver) == (1, 0)]
    got = []
    for tick in range(ticks):
        got += [round(fields[0] / TICK) for fields in frame(world, 0).readings] if link == "sensor" else []
        heading = world.poses[0, 2]
        step(world, Command(0.0, 1e-7 * (tick + 1)))
        if link == "command" and world.poses[0, 2] - heading == approx(1e-7 * (tick + 1) * TICK):
            got.append(tick)
    return got


def test_the_last_command_holds_until_the_watchdog_stops_the_hull():
    world = make(ALONE, robots={"command_timeout": 0.7})
    step(world, SKIM)
    step(world, ticks=2)
    assert (world.poses[0, 0], world.skimming[0]) == (approx(3 * STRIDE), True)
    step(world, ticks=10)
    assert world.poses[0, 0] == approx(0.7 * SPEED)
    assert (world.skimming[0], world.lights[0]) == (False, Light.OFF)
    step(world, AHEAD)
    assert world.poses[0, 0] == approx(0.9 * SPEED)


@pytest.mark.parametrize("seconds", [0.0, 0.001, 0.05, 0.199, 0.2, 0.33])
@pytest.mark.parametrize(("link", "legs"), [("command", 1), ("sensor", 1), ("all", 2)])
def test_a_delay_shorter_than_a_tick_acts_in_proportion(link, legs, seconds):
    world = make(ALONE, faults=[f"delay link={link} seconds={seconds}"])
    for _ in range(10):
        step(world, AHEAD if frame(world, 0).readings else None)
    assert world.poses[0, 0] == approx(SPEED * (10 * TICK - legs * seconds))


def test_the_old_command_acts_until_the_new_one_arrives():
    world = make(ALONE, faults=["delay link=command seconds=0.05"])
    step(world, Command(0.0, 1.0))
    step(world, Command(0.0, -0.4))
    assert world.poses[0, 2] == approx(1.0 * 0.2 - 0.4 * 0.15)


@pytest.mark.parametrize(("seconds", "expected"), [(0.001, [True, False, False]), (0.199, [False, True, False])])
def test_the_skimmer_follows_the_command_that_holds_for_most_of_the_tick(seconds, expected):
    world, running = make(ALONE, faults=[f"delay link=command seconds={seconds}"]), []
    for command in (SKIM, AHEAD, AHEAD):
        step(world, command)
        running.append(world.skimming[0])
    assert running == expected


def test_a_delayed_reading_shows_the_past_and_the_robot_can_tell_its_age():
    world = make(ALONE, [box(0.1, -1, 1, 1)], ["delay link=sensor seconds=0.45"])
    step(world, AHEAD, 10)
    tick = frame(world, 0)
    ((taken, _, _, points, _, _),) = tick.readings
    assert (tick.time - taken, taken) == approx((0.45, 8 * TICK))
    assert np.frombuffer(points, "<f4")[0] == approx(0.1 - 8 * STRIDE)


def test_an_overtaken_command_never_acts():
    world = make(ALONE, faults=["delay link=command seconds=0.6 end=0.2"])
    step(world, Command(0.0, 2.0))
    step(world, AHEAD)
    step(world, ticks=4)
    assert world.poses[0] == approx([5 * STRIDE, 0, 0])


def test_of_two_late_answers_only_the_newer_acts_and_one_from_the_future_is_ignored():
    world = make(ALONE)
    step(world, ticks=3)
    for tick, command in ((2, AHEAD), (1, Command(-SPEED)), (4, Command(-SPEED))):
        world.submit(0, Answer(tick, command))
    world.step()
    assert world.poses[0, 0] == approx(STRIDE)
    assert [world.message_counts()["command"][name] for name in ("sent", "delivered", "dropped")] == [2, 1, 1]


@pytest.mark.parametrize("link", ["sensor", "command", "radio"])
def test_loss_drops_its_share_independently_and_only_on_its_link(link):
    world = make(PAIR, faults=[f"loss link={link} rate=0.3"])
    lost = np.isin(range(1500), arrivals(world, link, 1500), invert=True)
    assert lost.mean() == approx(0.3, abs=0.04)
    assert lost[1:][lost[:-1]].mean() == approx(0.3, abs=0.07)
    for name, counts in world.message_counts().items():
        assert counts["dropped"] == approx(0.3 * counts["sent"] * (name == link), rel=0.1)


def test_a_fault_keeps_to_its_window_and_its_victims_and_the_record_says_so():
    world = make(huddle(3), faults=["loss rate=1 robots=[1] start=1 end=2"])
    missing = {(a, b, t, t + 1) for a in range(3) for b in range(3) for t in range(15) if a != b}
    missing -= set(chatter(world, 15))
    assert missing == {(a, b, t, t + 1) for a, b in [(0, 1), (1, 0), (1, 2), (2, 1)] for t in range(5, 10)}
    assert [(event["event"], event["tick"], event["robots"]) for event in world.events] == [
        ("fault_began", 5, [1]),
        ("fault_ended", 10, [1]),
    ]
    assert world.schedule.summary(world.tick) == [
        {"fault": "loss link=radio rate=1 start=1 end=2 robots=[1]", "began": 5, "ended": 10, "robots": [1]}
    ]


def test_bursts_have_their_mean_length_and_their_share():
    heard = {row[:3] for row in chatter(make(huddle(6), faults=["burst rate=0.25 length=8"]), 1000)}
    links = [[(a, b, tick) not in heard for tick in range(1000)] for a in range(6) for b in range(6) if a != b]
    bursts = np.array([len(list(run)) for link in links for lost, run in groupby(link) if lost])
    assert np.mean(links) == approx(0.25, abs=0.03)
    assert bursts.mean() == approx(8, rel=0.1)
    assert (bursts == 1).mean() == approx(1 / 8, abs=0.04)
    assert np.corrcoef(links[0], links[5])[0, 1] == approx(0, abs=0.3)


def test_the_burst_state_of_links_that_fall_silent_is_forgotten():
    world = make(huddle(6), faults=["burst"])
    chatter(world, 1)
    step(world, {0: Command(broadcast=b"")}, 2 * BURST_MEMORY)
    _, *generations = world.schedule.episodes[0].memory["radio"]
    assert len(set().union(*generations)) == 5


def test_jitter_spreads_delays_evenly_and_reorders_messages():
    log = chatter(make(huddle(4), faults=["delay seconds=1 jitter=0.6"]), 500)
    extra = Counter(heard - sent - 1 for *_, sent, heard in log)
    # Uniform from 2 to 8 ticks, rounded at random to a neighbouring whole tick.
    assert [extra[ticks] / len(log) for ticks in range(1, 10)] == approx([0, 1 / 12, *[1 / 6] * 5, 1 / 12, 0], abs=0.02)
    order = [sent for sender, receiver, sent, _ in log if (sender, receiver) == (0, 1)]
    assert sum(a > b for a, b in pairwise(order)) > 100
    assert sorted(order)[:490] == list(range(490))


def test_a_radio_delay_shorter_than_a_tick_is_right_on_average():
    log = chatter(make(huddle(4), faults=["delay seconds=0.06"]), 300)
    assert np.mean([heard - sent - 1 for *_, sent, heard in log]) * TICK == approx(0.06, abs=0.005)


def test_a_duplicate_comes_one_tick_after_the_first_copy():
    log = chatter(make(huddle(4), faults=["duplicate rate=0.4"]), 300)
    lags = Counter(heard - sent for *_, sent, heard in log)
    assert lags == {1: 3600, 2: approx(0.4 * 3600, rel=0.07)}


def test_a_duplicated_command_does_not_feed_the_watchdog():
    world = make(ALONE, faults=["duplicate link=command rate=1"])
    step(world, AHEAD)
    step(world, ticks=10)
    assert world.poses[0, 0] == approx(1.0 * SPEED)


def test_corruption_changes_one_byte_anywhere_in_its_share_of_payloads():
    world, changed = make(huddle(4), faults=["corrupt rate=0.2"]), []
    for _ in range(200):
        step(world, Command(broadcast=bytes(8)))
        changed += [np.flatnonzero(list(heard.payload)) for i in range(4) for heard in frame(world, i).radio]
    assert Counter(map(len, changed)) == {0: approx(1920, rel=0.03), 1: world.radio.link.corrupted}
    assert set(np.concatenate(changed)) == set(range(8))


def test_a_slow_line_carries_its_bytes_a_second_and_drops_the_rest():
    world, lags = make(PAIR, faults=["bandwidth bytes_per_second=100 queue=1 robots=[1]"]), {0: [], 1: []}
    for _ in range(300):
        step(world, Command(broadcast=b"%50d" % world.tick))
        for heard in (*frame(world, 0).radio, *frame(world, 1).radio):
            lags[heard.sender].append((world.tick - int(heard.payload) - 1) * TICK)
    assert len(lags[1]) * 50 / (300 * TICK) == approx(100, rel=0.02)
    assert 1.0 < np.mean(lags[1]) <= 1.0 + 0.5
    assert lags[0] == [0] * 300


@pytest.mark.parametrize("one_way", [False, True])
def test_nothing_crosses_a_partition(one_way):
    world = make(huddle(6), faults=[f"partition one_way={str(one_way).lower()}"])
    (side,) = (event["robots"] for event in events(world, "fault_began"))
    links = Counter(row[:2] for row in chatter(world, 20))
    assert len(side) == 3
    assert links == {
        (a, b): 20
        for a in range(6)
        for b in range(6)
        if a != b and ((a in side) == (b in side) or (one_way and b in side))
    }


def test_a_robot_is_silent_and_deaf_only_while_it_is_in_the_jammed_region():
    world = make([[0, 0, 0], [0.05, 0.1, 0]], faults=["jam center=[0.05,0] radius=0.021"])
    silent = []
    for tick in range(50):
        step(world, {0: Command(SPEED, broadcast=b""), 1: Command(broadcast=b"")})
        assert len(frame(world, 0).radio) == len(frame(world, 1).radio)
        silent += [] if frame(world, 0).radio else [tick]
    assert silent == list(range(15, 36))


def test_the_counters_match_what_robots_get_and_balance_once_the_links_have_drained():
    kinds = ["loss link=all", "burst link=all", "delay link=all jitter=0.2", "duplicate link=all", "crash robots=[0]"]
    world = make(huddle(5), faults=[f"{kind} start=2 end=20" for kind in kinds], robots={"radio_range": 1.0})
    got = Counter(sensor=5)
    for tick in range(120):
        got["command"] += len(world.frames)
        got["copies"] += 4 * len(world.frames) * (tick < 100)
        step(world, Command(broadcast=b"" if tick < 100 else None))
        for robot in world.frames:
            got.update(sensor=len(frame(world, robot).readings), radio=len(frame(world, robot).radio))
    counts = world.message_counts()
    assert (counts["sensor"]["delivered"], counts["radio"]["delivered"]) == (got["sensor"], got["radio"])
    assert (counts["command"]["sent"], counts["radio"]["sent"]) == (got["command"], got["copies"])
    for link in counts.values():
        assert link["dropped"] > 100 and link["duplicated"] > 20 and link["in_flight"] == 0


def test_adding_a_fault_reshuffles_nothing_else():
    def heard(*faults, seed=1):
        world = make(huddle(6), faults=faults, seed=seed)
        rows = set()
        for tick in range(40):
            step(world, Command(broadcast=b""))
            rows |= {(tick, robot, *message) for robot in world.frames for message in frame(world, robot).radio}
        return rows

    loss = "loss rate=0.5 fraction=0.5"
    alone = heard(loss)
    assert alone < heard()  # the same RSS and bearing for every message that is left
    assert heard("loss link=sensor", "noise", "delay link=sensor jitter=0.1", loss) == alone
    assert heard("burst", loss) == alone & heard("burst")
    assert heard("crash robots=[5]", loss) == {row for row in alone if 5 not in row[1:3]}
    assert heard(loss, loss) < alone
    assert not heard(loss, seed=2) & alone


def test_a_milder_fault_hits_a_subset_of_what_the_stronger_one_does():
    strong, mild = (
        set(chatter(make(huddle(8), faults=[f"loss rate={rate} fraction={share}"]), 30))
        for rate, share in ((0.6, 0.5), (0.3, 0.25))
    )
    assert strong < mild
