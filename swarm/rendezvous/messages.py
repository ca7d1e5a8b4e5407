"""The radio payload of the built-in strategies: one robot's path to oil, under a checksum."""

from struct import Struct
from typing import NamedTuple
from zlib import crc32

STEPS = 2048  # lengths are sent in these parts of the radio range
LONGEST = 0xFFFE  # steps
MAX_LINKS = 12  # with these, a report fits the smallest payload that a radio may have
COUNTER = 256  # reports after which a sender's counter wraps
WHOLE_LINKS = 2  # the first links of a path are never merged: they lead to robots that a listener may hear too

_NO_OFFER = 0xFFFF
_FORMAT = 2  # starts the checksum, so that a payload of another format fails it
_HEAD = Struct("<IBBH")  # checksum, counter, links, offer
_CHECK_SIZE, _LINK_SIZE = 4, 4
_LINKS = [Struct(f"<{2 * count}H") for count in range(MAX_LINKS + 1)]


class Report(NamedTuple):
    """What a robot broadcasts. One that sees oil has an offer and no path; one that knows of none has neither."""

    counter: int
    offer: int | None = None  # the leader's: the cost of joining it, in steps
    path: tuple[int, ...] = ()  # from the sender's parent to its leader
    lengths: tuple[int, ...] = ()  # of the link that leads to each robot of the path, in steps
    note: bytes = b""  # for the strategy's own use


def encode(report: Report, limit: int) -> bytes:
    """At most `limit` bytes. A path that is too long for them is abridged."""
    room = min((limit - _HEAD.size - len(report.note)) // _LINK_SIZE, MAX_LINKS)
    if room < WHOLE_LINKS + 2:
        raise ValueError(f"a note of {len(report.note)} bytes leaves no room for a path in a payload of {limit}")
    path, lengths = _abridged(report.path, report.lengths, room)
    head = _HEAD.pack(0, report.counter, len(path), _NO_OFFER if report.offer is None else report.offer)
    body = head[_CHECK_SIZE:] + _LINKS[len(path)].pack(*path, *lengths) + report.note
    return crc32(body, _FORMAT).to_bytes(_CHECK_SIZE, "little") + body


def decode(payload: bytes) -> Report | None:
    """None if the payload is damaged, or is not a report."""
    if len(payload) < _HEAD.size:
        return None
    check, counter, count, offer = _HEAD.unpack_from(payload)
    end = _HEAD.size + count * _LINK_SIZE
    if check != crc32(payload[_CHECK_SIZE:], _FORMAT) or count > MAX_LINKS or end > len(payload):
        return None
    if offer == _NO_OFFER:
        return None if count else Report(counter, None, (), (), payload[end:])
    links = _LINKS[count].unpack_from(payload, _HEAD.size)
    return Report(counter, offer, links[:count], links[count:], payload[end:])


def describe(payload: bytes) -> str | None:
    """The report in words, or None if the payload is not one."""
    report = decode(payload)
    if report is None:
        return None
    if report.offer is None:
        return "no path to oil"
    cost = f"cost {(sum(report.lengths) + report.offer) / STEPS:.2f} radio ranges"
    if not report.path:
        return f"sees oil, {cost}"
    *between, leader = report.path
    return f"leader {leader}{' via ' if between else ''}{', '.join(map(str, between))}, {cost}"


def _abridged(path: tuple[int, ...], lengths: tuple[int, ...], room: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Merge the shortest pair of links until the path fits, which keeps its ends and its length.

    The robots that stay are spread evenly along it. So a path that runs in a loop soon comes back to a robot that it
    still names, and that robot drops it.
    """
    while len(path) > room:
        merged, i = min((lengths[i] + lengths[i + 1], i) for i in range(WHOLE_LINKS, len(path) - 1))
        path, lengths = path[:i] + path[i + 1 :], (*lengths[:i], min(merged, LONGEST), *lengths[i + 2 :])
    return path, lengths
