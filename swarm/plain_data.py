"""What beliefs and storage may hold: values that mean the same in every mode and every language."""

from collections.abc import Mapping
from typing import Any

import msgpack

MAX_BYTES = 4096  # of one robot's beliefs, and of its storage, as msgpack
MAX_DEPTH = 16
SCALARS = frozenset({type(None), bool, int, float, str, bytes})
_KINDS = "None, booleans, numbers, text, bytes, and lists and dicts of these"


def plain(value: Any, depth: int = 0) -> Any:
    """A copy as it would come off the wire: a tuple becomes a list, and an enum or a numpy number its value."""
    kind = type(value)
    if kind is int and not -(2**63) <= value < 2**64:
        raise ValueError("holds an integer of more than 64 bits")
    if kind is str and not value.isascii() and value.encode(errors="replace").decode() != value:
        raise ValueError("holds text that is not valid Unicode")
    if kind in SCALARS:
        return value
    if depth >= MAX_DEPTH:
        raise ValueError(f"is nested more than {MAX_DEPTH} deep")
    if isinstance(value, list | tuple) and kind is not msgpack.ExtType:
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, Mapping):
        keys = [plain(key, depth + 1) for key in value]
        if not SCALARS.issuperset(map(type, keys)):
            raise ValueError("has a key that is not text or a number")
        return {key: plain(item, depth + 1) for key, item in zip(keys, value.values(), strict=True)}
    if isinstance(value, str):
        return plain(str.__str__(value))
    if isinstance(value, bytes | bytearray | memoryview):
        return bytes(value)
    if isinstance(value, int | float):
        return plain(int(value)) if isinstance(value, int) else float(value)
    if hasattr(value, "tolist"):
        return plain(value.tolist(), depth + 1)
    hint = "; sorted() makes a list of it" if isinstance(value, set | frozenset) else ""
    raise ValueError(f"holds a {kind.__name__}, and only plain data will do: {_KINDS}{hint}")


def plain_entry(what: str, key: object, value: Any) -> Any:
    """`plain`, with an error that names the key. `what` is "belief" or "storage key"."""
    try:
        plain(key)
        return plain(value)
    except ValueError as error:
        raise ValueError(f"{what} {key!r:.80} {error}") from None


def check_size(what: str, table: Mapping[Any, Any]) -> None:
    if (size := len(packed(table))) > MAX_BYTES:
        largest = max(table, key=lambda key: len(packed((key, table[key]))))
        raise ValueError(f"{what} {largest!r:.80} is too large: with the rest, {size} bytes; the most is {MAX_BYTES}")


def packed(value: Any) -> bytes:
    return msgpack.Packer(buf_size=1024).pack(value)
