"""Messages for the gallery: a few plain values behind a checksum, so that damaged and foreign ones are dropped."""

from zlib import crc32

import msgpack


def pack(*fields):
    body = msgpack.packb(fields)
    return body + _checksum(body)


def received(observation):
    """(sender, fields) for each intact message that arrived this tick."""
    for heard in observation.radio:
        if intact(heard.payload):
            yield heard.sender, msgpack.unpackb(heard.payload[:-4], strict_map_key=False)


def intact(payload):
    return payload[-4:] == _checksum(payload[:-4])


def _checksum(body):
    return crc32(b"gallery" + body).to_bytes(4, "big")


class Neighbours:
    """The latest message of each robot that was heard within `timeout` steps.

    Steps are counted, not seconds, so a clock that jumps cannot keep a silent neighbour alive.
    """

    def __init__(self, timeout):
        self.timeout = timeout
        self.steps = 0
        self.latest = {}

    def update(self, observation):
        self.steps += 1
        for sender, fields in received(observation):
            self.latest[sender] = self.steps, fields
        return {sender: fields for sender, (step, fields) in self.latest.items() if self.steps - step < self.timeout}
