"""The radio payload of the built-in strategies: a few robots' link state, under a checksum."""

from collections.abc import Iterable
from struct import Struct
from typing import NamedTuple
from zlib import crc32

NOBODY = 0xFFFF
STEPS = 8192  # distances are sent in these parts of the radio range
LIFETIME = 255  # and lifetimes in these parts of the longest

_CHECK = Struct("<I")
_HEAD = Struct("<HHBHHB")
_LINK = Struct("<HH")


class LinkState(NamedTuple):
    """What one robot says of itself. `offer` is NOBODY unless it sees a boundary; then, the cost of joining it."""

    origin: int
    sequence: int
    life: int
    offer: int
    parent: int
    links: tuple[tuple[int, int], ...]  # (neighbour, distance)


def encode(states: Iterable[LinkState], limit: int) -> bytes:
    """As many of the states as fit."""
    body = b""
    for state in states:
        part = _HEAD.pack(*state[:5], len(state.links)) + b"".join(_LINK.pack(*link) for link in state.links)
        if _CHECK.size + len(body) + len(part) > limit:
            break
        body += part
    return _CHECK.pack(crc32(body)) + body


def size(states: Iterable[LinkState]) -> int:
    return _CHECK.size + sum(_HEAD.size + _LINK.size * len(state.links) for state in states)


def decode(payload: bytes) -> list[LinkState]:
    """Nothing, if the payload is damaged or in another strategy's language."""
    if len(payload) < _CHECK.size or _CHECK.unpack_from(payload)[0] != crc32(payload[_CHECK.size :]):
        return []
    states, offset = [], _CHECK.size
    while offset + _HEAD.size <= len(payload):
        origin, sequence, life, offer, parent, count = _HEAD.unpack_from(payload, offset)
        begin, offset = offset + _HEAD.size, offset + _HEAD.size + count * _LINK.size
        if offset > len(payload):
            return []
        links = tuple(_LINK.iter_unpack(payload[begin:offset])) if count else ()
        states.append(LinkState(origin, sequence, life, offer, parent, links))
    return states if offset == len(payload) else []
