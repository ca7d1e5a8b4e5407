"""The shared channel, against the textbook, and the journal of what became of each message."""

from collections import Counter
from math import exp
from random import Random

import numpy as np
import pytest
from pytest import approx
from worlds import QUIET_RADIO, huddle, make, step

from swarm import Command

PAYLOAD = bytes(25)  # 200 bits


def journalled(poses, faults=(), **radio):
    world = make(poses, faults=faults, radio=QUIET_RADIO | radio)
    world.radio.journal = []
    return world


def throughput(load, carrier_sense, senders=20, ticks=700):
    """Of a hub in a ring of senders, in packets for each packet time; and the load that was really offered."""
    packet_ticks, random = 0.25, Random(1)
    world = make(
        np.vstack([huddle(senders), [0, 0, 0]]),
        radio=QUIET_RADIO | {"bitrate": 200 / (0.2 * packet_ticks), "carrier_sense": carrier_sense},
    )
    heard = 0
    for _ in range(ticks):
        talking = [robot for robot in range(senders) if random.random() < load / packet_ticks / senders]
        step(world, dict.fromkeys(talking, Command(broadcast=PAYLOAD)))
        heard += len(world.inputs[senders][3])
    return heard * packet_ticks / ticks, world.radio.broadcasts * packet_ticks / ticks


@pytest.mark.parametrize("load", [0.1, 0.5, 0.8])
def test_with_no_carrier_sense_throughput_follows_the_aloha_curve(load):
    carried, offered = throughput(load, False)
    assert carried == approx(offered * exp(-2.0 * offered), rel=0.1)


def test_senders_that_hear_each_other_take_turns():
    carried, offered = throughput(0.5, True, ticks=200)
    assert carried == approx(offered, rel=0.03)


def fates(world, talking, ticks=4):
    step(world, dict.fromkeys(talking, Command(broadcast=PAYLOAD)))
    step(world, ticks=ticks)
    return {(copy.sender, copy.receiver): copy.fate for copy in world.radio.journal}


def test_hidden_senders_collide_and_are_counted_apart_from_loss():
    world = journalled([[-0.2, 0, 0], [0, 0, 0], [0.2, 0, 0]], bitrate=500)
    assert fates(world, [0, 2]) == {(0, 1): "collided", (2, 1): "collided"}
    counts = world.message_counts()["radio"]
    assert (counts["collided"], counts["dropped"], counts["in_flight"]) == (2, 0, 0)


def test_a_much_stronger_signal_is_captured():
    world = journalled([[-0.04, 0, 0], [0, 0, 0], [0.29, 0, 0]], bitrate=500)
    assert fates(world, [0, 2]) == {(0, 1): "delivered", (2, 1): "collided"}


def test_nobody_hears_while_sending():
    world = journalled([[0, 0, 0], [0.1, 0, 0]], bitrate=500, carrier_sense=False)
    assert set(fates(world, [0, 1]).values()) == {"collided"}


def test_a_broadcast_takes_its_air_time_and_a_full_queue_loses_the_next():
    world = journalled([[0, 0, 0], [0.1, 0, 0]], bitrate=100)
    step(world, {0: Command(broadcast=PAYLOAD)}, 8)
    step(world, ticks=120)
    assert (world.radio.journal[0].arrives, world.radio.unsent) == (11, 3)
    assert Counter(copy.fate for copy in world.radio.journal) == {"delivered": 5, "collided": 3}


@pytest.mark.parametrize("radio", [{}, {"bitrate": 4000}])
def test_the_journal_accounts_for_every_copy_and_names_the_fault(radio):
    faults = ["loss", "corrupt", "duplicate", "delay robots=[1] seconds=0.4", "crash robots=[2] start=1"]
    world = journalled(huddle(5), faults, **radio)
    step(world, Command(broadcast=PAYLOAD), 20)
    counts, rows = world.message_counts()["radio"], Counter(copy.fate for copy in world.radio.journal)
    assert rows["delivered"] + rows["corrupted"] + rows["duplicated"] == counts["delivered"]
    assert all(rows[fate] == counts[fate] for fate in ("dropped", "collided", "in_flight"))
    blamed = {(copy.fate, copy.fault) for copy in world.radio.journal if copy.fate != "in_flight"}
    expected = {("dropped", 0), ("corrupted", 1), ("duplicated", 2), ("delivered", 3), ("dropped", 4)}
    assert blamed - {("delivered", None), ("collided", None)} == expected


def test_a_cut_of_one_tick_drops_one_message():
    world = journalled(huddle(3), ["cut robots=[0] to=[2] one_way=true start=0.4 duration=0.2"])
    step(world, Command(broadcast=PAYLOAD), 5)
    assert [(c.tick, c.sender, c.receiver) for c in world.radio.journal if c.fate != "delivered"] == [(2, 0, 2)]
