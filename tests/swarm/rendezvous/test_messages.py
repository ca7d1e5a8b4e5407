"""The radio payload, against anything at all."""

from zlib import crc32

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from worlds import make, reading

from swarm import Heard, Observation, Profile
from swarm.rendezvous.messages import LONGEST, MAX_LINKS, STEPS, Report, decode, describe, encode
from swarm.strategies.paper import Paper
from swarm.strategies.resilient import Resilient


def _reports(most_links, lengths):
    links = st.lists(st.tuples(st.integers(0, 5), lengths), max_size=most_links)
    paths = links.map(lambda links: (tuple(link[0] for link in links), tuple(link[1] for link in links)))
    claims = st.just((None, (), ())) | st.builds(lambda offer, path: (offer, *path), st.integers(0, LONGEST), paths)
    return st.builds(lambda n, claim, note: Report(n, *claim, note), st.integers(0, 255), claims, st.binary(max_size=8))


reports = _reports(MAX_LINKS, st.integers(0, LONGEST))
checked_garbage = st.binary(max_size=60).map(lambda body: crc32(body, 2).to_bytes(4, "little") + body)
payloads = st.binary(max_size=60) | checked_garbage | reports.map(lambda report: encode(report, 64))


@given(reports)
def test_a_report_arrives_as_it_was_sent(report):
    assert decode(encode(report, 64)) == report


@given(st.lists(st.integers(0, STEPS), min_size=13, max_size=60), st.binary(max_size=40))
def test_a_long_path_keeps_its_ends_its_order_and_its_length(lengths, note):
    path = tuple(range(len(lengths)))
    payload = encode(Report(1, 5, path, tuple(lengths), note), 64)
    heard = decode(payload)
    assert len(payload) <= 64 and (heard.offer, heard.note) == (5, note)
    assert heard.path[:2] == path[:2] and heard.path[-1] == path[-1] and list(heard.path) == sorted(set(heard.path))
    assert sum(heard.lengths) == sum(lengths) or LONGEST in heard.lengths


def test_a_note_that_leaves_no_room_for_a_path_is_refused():
    with pytest.raises(ValueError, match="note of 41 bytes"):
        encode(Report(1, note=bytes(41)), 64)


@given(reports, st.data())
def test_a_payload_with_a_changed_byte_says_nothing(report, data):
    payload = bytearray(encode(report, 256))
    payload[data.draw(st.integers(0, len(payload) - 1))] ^= data.draw(st.integers(1, 255))
    assert decode(bytes(payload)) is describe(bytes(payload)) is None


@pytest.mark.parametrize("strategy", [Paper, Resilient])
@pytest.mark.parametrize(
    ("report", "words"),
    [
        (Report(1), "no path to oil"),
        (Report(1, STEPS // 2), "sees oil, cost 0.50 radio ranges"),
        (Report(1, 0, (7,), (STEPS,)), "leader 7, cost 1.00 radio ranges"),
        (Report(1, STEPS, (3, 4, 7), (STEPS,) * 3), "leader 7 via 3, 4, cost 4.00 radio ranges"),
    ],
)
def test_the_strategies_put_their_reports_in_words(strategy, report, words):
    assert strategy.describe_payload(encode(report, 64)) == words


@pytest.mark.parametrize("strategy", [Paper, Resilient])
@settings(max_examples=40)
@given(st.lists(st.lists(st.tuples(st.integers(1, 5), st.floats(-200, 200), st.floats(-4, 4), payloads), max_size=3)))
def test_no_payload_crashes_a_robot(strategy, script):
    world = make([[0, 0, 0]], radio={"max_payload": 64})
    controller, seen = strategy(Profile(0, 1, world.hardware)), reading(world)
    for tick, sent in enumerate([[]] * 40 + script + [[]] * 40):
        seen.time = tick * 0.2
        command = controller.step(Observation(seen.time, seen, True, [Heard(*heard) for heard in sent]))
        assert abs(command.u) <= 0.01 and abs(command.w) <= 2.0
        assert len(command.broadcast or b"") <= 64
