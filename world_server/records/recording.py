"""Writes and reads `run.mcap`. docs/runs.md describes its channels."""

import io
import json
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, cast

from mcap.exceptions import McapError
from mcap.reader import NonSeekingReader
from mcap.writer import MCAP0_MAGIC, Writer
from pydantic_core import to_json

from world_server.errors import InputError

FORMAT = 1
TOPICS = ("/scenario", "/tick", "/beliefs", "/oil", "/events", "/summary")

# A DataEnd record and a Footer that points to no summary section.
_ENDING = struct.pack("<BQI", 0x0F, 4, 0) + struct.pack("<BQQQI", 0x02, 20, 0, 0, 0) + MCAP0_MAGIC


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
    def __init__(self, path: Path) -> None:
        self._file = _AlwaysWhole(path)
        self._writer = Writer(cast(BinaryIO, self._file))
        self._writer.start(library="spillswarm")
        self._writer.add_metadata("spillswarm", {"format": str(FORMAT)})
        schema = self._writer.register_schema("spillswarm.Object", "jsonschema", b'{"type": "object"}')
        self._channels = {topic: self._writer.register_channel(topic, "json", schema) for topic in TOPICS}

    def write(self, topic: str, time: float, message: dict[str, Any]) -> None:
        """`time` is in simulated seconds. An array in the message is an outline, and is kept to 0.1 µm."""
        stamp = round(time * 1e9)
        # One ring at a time: all their points as lists at once would set off full garbage collections.
        data = to_json(message, fallback=lambda ring: ring.round(7).tolist())
        self._writer.add_message(self._channels[topic], log_time=stamp, publish_time=stamp, data=data)

    def flush(self) -> None:
        self._writer.flush()

    def close(self) -> None:
        if not self._file.closed:
            self._writer.flush()
            self._writer.finish()
            self._file.ending = b""
            self._file.flush()
            self._file.close()


def read(folder: Path, topics: Sequence[str] = TOPICS) -> Iterator[tuple[str, dict[str, Any]]]:
    """The messages of a run directory's recording as (topic, message), in the order they were written."""
    path = folder / "run.mcap"
    if not path.is_file():
        raise InputError(f"{folder}: not a run directory; it has no run.mcap")
    started = False
    with path.open("rb") as file:
        try:
            for _, channel, message in NonSeekingReader(file).iter_messages(log_time_order=False):
                if not started:
                    _check_format(path, channel.topic, json.loads(message.data))
                    started = True
                if channel.topic in topics:
                    yield channel.topic, json.loads(message.data)
        except InputError:
            raise
        except Exception as error:  # the reader passes on whatever its parsers and decompressors raise
            cause = error if isinstance(error, McapError) and str(error) else type(error).__name__
            raise InputError(f"{path}: the recording is damaged ({cause})") from None
    if not started:
        raise InputError(f"{path}: the recording is empty")


def _check_format(path: Path, topic: str, first: dict[str, Any]) -> None:
    if topic != "/scenario" or first.get("format") != FORMAT:
        raise InputError(f"{path}: not a spillswarm recording of format {FORMAT}; a newer release may have made it")
