"""Reads users' files as their editors save them, within the limits on size and nesting."""

import codecs
import logging
import stat
from functools import cache
from pathlib import Path
from typing import Any

from world_server.errors import InputError
from world_server.scenario.limits import MAX_FILE_BYTES, MAX_NESTING

TOO_LARGE = f"larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB"
TOO_DEEP = f"nested deeper than the limit of {MAX_NESTING} levels"

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        # A pipe or a device could keep us waiting for ever.
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError("a folder, not a file" if path.is_dir() else "not a regular file")
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(str(error.strerror).lower()) from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(TOO_LARGE)
    return data


def decode(data: bytes, errors: str = "strict") -> str:
    """UTF-8, UTF-16 or UTF-32, with any line ends. Code pages cannot be told apart, so none is guessed."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding, errors)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"line {line}: not {encoding.upper()} text; save the file as UTF-8") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def check_nesting(value: Any) -> None:
    level = [value]
    for _ in range(MAX_NESTING + 1):
        nests = [item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)]
        if not nests:
            return
        level = [item for nest in nests for item in nest]
    raise InputError(TOO_DEEP)


@cache
def note(message: str) -> None:
    """Say what was assumed or mended; once, since a sweep loads the same file for every run."""
    logging.getLogger("spillswarm").warning("note: %s", message)
