"""Writes and reads `run.mcap`. docs/runs.md describes its channels."""

import io
import json
import mmap
import re
import struct
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO, cast

import zstandard
from mcap.opcode import Opcode
from mcap.writer import MCAP0_MAGIC, Writer
from pydantic_core import to_json

from world_server.errors import InputError
from world_server.records.channels import CHANNELS, schema
from world_server.scenario.syntax import read_toml

FORMAT = 1
TOPICS = tuple(CHANNELS)
CHUNK_BYTES = 2**19  # before compression: the most that one damaged bit costs

# A DataEnd record and a Footer that points to no summary section.
_ENDING = struct.pack("<BQI", 0x0F, 4, 0) + struct.pack("<BQQQI", 0x02, 20, 0, 0, 0) + MCAP0_MAGIC
_RECORD = struct.Struct("<BQ")  # an opcode and a length
_MESSAGE_HEADER = 22
# In a chunk's record: its CRC, the name of its compression, its length, and the start of a zstd frame.
_CHUNK = re.compile(rb"\x04\0\0\0zstd(.{8})(?=\x28\xb5\x2f\xfd)", re.DOTALL)
_BEFORE_COMPRESSION = _RECORD.size + 28


class _AlwaysWhole(io.BufferedIOBase):
    """A file that is valid MCAP after every flush: each writes over the last one's provisional ending."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("xb", buffering=0)
        self._pending = bytearray()
        self._written = 0
        self.ending = _ENDING

    def write(self, data: Any) -> int:
        self._pending += data
        return len(data)

    def tell(self) -> int:
        return self._written + len(self._pending)

    def flush(self) -> None:
        if not self._pending:
            return
        data, self._pending = memoryview(self._pending + self.ending), bytearray()
        size = len(data) - len(self.ending)
        try:
            self._file.seek(self._written)
            while data:
                data = data[self._file.write(data) :]
        except OSError:  # a full disk: fall back to what was whole
            self._file.seek(self._written)
            self._file.truncate(self._written + len(_ENDING))
            self._file.write(_ENDING)
            self._file.close()
            raise
        self._written += size

    def close(self) -> None:
        self._file.close()

    @property
    def closed(self) -> bool:
        return self._file.closed


class Recorder:
    def __init__(self, path: Path, measures: Iterable[str] = ()) -> None:
        self._file = _AlwaysWhole(path)
        self._writer = writer = Writer(cast(BinaryIO, self._file), CHUNK_BYTES)
        writer.start(library="spillswarm")
        writer.add_metadata("spillswarm", {"format": str(FORMAT)})
        self._channels = {}
        for topic in TOPICS:
            name = f"spillswarm.{topic[1:].title()}"
            registered = writer.register_schema(name, "jsonschema", to_json(schema(topic, measures)))
            self._channels[topic] = writer.register_channel(topic, "json", registered)

    def write(self, topic: str, time: float, message: Mapping[str, Any]) -> None:
        """`time` is in simulated seconds. Bytes become hex. An array is an outline, and is kept to 0.1 µm."""
        stamp = round(time * 1e9)
        self._writer.add_message(self._channels[topic], stamp, encode(message), stamp)

    def flush(self) -> None:
        self._writer.flush()

    def close(self) -> None:
        if not self._file.closed:
            self._writer.flush()
            self._writer.finish()
            self._file.ending = b""
            self._file.flush()
            self._file.close()


def encode(message: object) -> bytes:
    return to_json(message, bytes_mode="hex", fallback=_ring)


def _ring(points: Any) -> Any:
    """One ring at a time: all their points as lists at once would set off full garbage collections."""
    return points.round(7).tolist()


def read(
    folder: Path, topics: Sequence[str] = TOPICS, losses: list[str] | None = None
) -> Iterator[tuple[str, dict[str, Any]]]:
    """The intact messages of a run directory's recording as (topic, message), in the order they were written.

    `/scenario` is always the first. Any other can be missing from a damaged file; `losses` is then told what is.
    """
    path, losses = folder / "run.mcap", [] if losses is None else losses
    if not path.is_file():
        raise InputError(f"{folder}: not a run directory; it has no run.mcap")
    started, damaged, ended, next_tick, gaps = False, False, False, 0, []
    for message in _messages(path):
        if message is None:
            damaged = True
            continue
        topic, data = message
        if not started:
            header = json.loads(data) if topic == "/scenario" else _header_from_beside(path, damaged, losses)
            _check_format(path, header)
            started = True
            if "/scenario" in topics:
                yield "/scenario", header
        if topic == "/tick":
            tick = int(found[1]) if (found := re.match(rb'{"tick":(\d+)', data)) else json.loads(data)["tick"]
            gaps += [f"{next_tick} to {tick - 1}" if next_tick < tick - 1 else str(next_tick)] * (tick > next_tick)
            next_tick = tick + 1
        ended |= topic == "/summary"
        if topic in topics and topic != "/scenario":
            yield topic, json.loads(data)
    if not started:
        raise InputError(f"{path}: the recording is {'damaged, and no part of it is intact' if damaged else 'empty'}")
    if damaged:
        missing = [f"tick{'s' * (len(gaps) > 1 or 'to' in gaps[0])} {', '.join(gaps)}"] if gaps else []
        missing += [] if ended else [f"everything from tick {next_tick} on, with the summary"]
        what = f"missing: {'; '.join(missing)}" if missing else "no tick is missing, but the index or an event may be"
        losses.append(f"{path} is damaged or cut short; {what}")


def _messages(path: Path) -> Iterator[tuple[str, bytes] | None]:
    """The topic and data of each message. None stands for damage."""
    topics = dict(enumerate(TOPICS, 1))
    for chunk in _chunks(path):
        if chunk is None:
            yield None
            continue
        for opcode, start, end in _records(chunk, 0, len(chunk)):
            channel = int.from_bytes(chunk[start : start + 2], "little")
            if opcode == Opcode.MESSAGE:
                yield topics.get(channel, ""), chunk[start + _MESSAGE_HEADER : end]
            elif opcode == Opcode.CHANNEL:
                length = int.from_bytes(chunk[start + 4 : start + 8], "little")
                topics[channel] = chunk[start + 8 : start + 8 + length].decode(errors="replace")


def _chunks(path: Path) -> Iterator[bytes | None]:
    """The contents of each chunk whose CRC is right, and None for damage between them.

    They are found by searching. No CRC covers the lengths of records, which the mcap package's reader has to follow.
    """
    if not path.stat().st_size:
        return
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        position = passed = len(MCAP0_MAGIC)
        while found := _CHUNK.search(data, position):
            start, position = found.start(), found.end()
            end = position + int.from_bytes(found[1], "little")
            try:
                contents = zstandard.ZstdDecompressor().decompressobj().decompress(data[position:end])
            except zstandard.ZstdError:
                continue
            if end <= len(data) and zlib.crc32(contents) == int.from_bytes(data[start - 4 : start], "little") != 0:
                if not _only_index(data, passed, start - _BEFORE_COMPRESSION):
                    yield None
                yield contents
                position = passed = end
        end = len(data) - len(MCAP0_MAGIC)
        if data[end:] != MCAP0_MAGIC or not _only_index(data, passed, end):
            yield None


def _records(data: bytes | mmap.mmap, position: int, end: int) -> Iterator[tuple[int, int, int]]:
    """The opcode of each, and where its body starts and ends."""
    while position + _RECORD.size <= end:
        opcode, length = _RECORD.unpack_from(data, position)
        start, position = position + _RECORD.size, position + _RECORD.size + length
        yield opcode, start, position


def _only_index(data: mmap.mmap, start: int, end: int) -> bool:
    """Whether these bytes are whole records, none of which held messages."""
    records = list(_records(data, start, end))
    return (records[-1][2] if records else start) == end and all(opcode != Opcode.CHUNK for opcode, _, _ in records)


def _header_from_beside(path: Path, damaged: bool, losses: list[str]) -> dict[str, Any]:
    """What the directory's other files say of a recording that has lost its first chunk."""
    if not damaged:
        return {}
    try:
        scenario = read_toml(path.with_name("scenario.toml").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        raise InputError(f"{path}: the recording is damaged at its start, and no scenario.toml stands in") from None
    losses.append(f"{path} has lost its scenario, so scenario.toml stands in for it")
    header = {"format": FORMAT, "version": "unknown", "mode": "unknown", "clock": "lockstep", "scenario": scenario}
    try:
        with path.with_name("world.log").open("rb") as log:
            started = json.loads(log.readline())
        return header | {key: started[key] for key in started.keys() - {"event", "timestamp", "scenario", "seed"}}
    except (OSError, ValueError, AttributeError):
        return header


def _check_format(path: Path, header: dict[str, Any]) -> None:
    if header.get("format") != FORMAT:
        raise InputError(f"{path}: not a spillswarm recording of format {FORMAT}; a newer release may have made it")
