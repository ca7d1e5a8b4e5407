"""Payloads and beliefs as short text."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import msgpack

from robot_proc.loading import StrategyError
from swarm.protocol import parse_welcome, printable, unpack
from swarm_lab.explain.trace import ABSENT
from swarm_lab.explain.twins import Case
from world_server.scenario.commands import PREFIX

MOST_TAIL = 8  # bytes, such as a checksum, that may follow JSON or msgpack


class Decoder:
    """Asks the `describe_payload` of the strategy that a sender ran, and else guesses."""

    def __init__(self, case: Case) -> None:
        self._boots: dict[int, list[tuple[int, Any]]] = {}
        self._texts: dict[tuple[Any, bytes], str] = {}
        for tick, now in enumerate(case.run.ticks):
            for robot, frame in now.welcomes.items():
                welcome, own = parse_welcome(unpack(frame)), None
                if case.strategies and not (spec := welcome.rogue or welcome.strategy).startswith(PREFIX):
                    with suppress(StrategyError):
                        own = getattr(case.strategies.get(spec), "describe_payload", None)
                self._boots.setdefault(robot, []).insert(0, (tick, own))

    def __call__(self, sender: int, tick: int, payload: bytes) -> str:
        own = next((own for boot, own in self._boots.get(sender, ()) if boot <= tick), None)
        if (own, payload) not in self._texts:
            self._texts[own, payload] = printable(_by(own, payload) or guess(payload))
        return self._texts[own, payload]


def _by(own: Callable[[bytes], object] | None, payload: bytes) -> str | None:
    try:
        text = own(payload) if own else None
        return None if text is None else _delimited(str(text))
    except (Exception, SystemExit):  # it may well not expect a damaged payload
        return None


def _delimited(text: str) -> str:
    return text if text[:1] in '[{("' else f'"{text}"'


def guess(payload: bytes) -> str:
    """Text, which JSON is too; then JSON or msgpack before a short tail; then hex."""
    with suppress(UnicodeDecodeError):
        if (text := payload.decode().rstrip("\r\n\0")).isprintable() and text:
            return _delimited(text)
    with suppress(ValueError, RecursionError):
        value, end = json.JSONDecoder().raw_decode(payload.decode("latin-1"))
        if isinstance(value, list | dict) and len(payload) - end <= MOST_TAIL:
            return payload[:end].decode(errors="replace")
    with suppress(ValueError, TypeError, RecursionError, msgpack.UnpackException):
        unpacker = msgpack.Unpacker(strict_map_key=False, max_buffer_size=len(payload) + 1)
        unpacker.feed(payload)
        value, tail = unpacker.unpack(), len(payload) - unpacker.tell()
        if not tail or (isinstance(value, list | dict) and value and tail <= MOST_TAIL):
            return show(value)
    return f"0x{payload.hex()}" if payload else "an empty message"


def show(value: Any) -> str:
    """Much as JSON, with six figures for a number."""
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, bytes):
        return f"0x{value.hex()}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(show, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{show(key)}: {show(item)}' for key, item in value.items())}}}"
    if isinstance(value, str):
        return f'"{printable(value)}"'
    return json.dumps(value) if value is not ABSENT and isinstance(value, int | None) else repr(value)


def short(text: str, most: int = 56) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


def contrast(ours: str, theirs: str, most: int = 56) -> tuple[str, str]:
    """Two long texts, shortened so that the first place where they differ still shows."""
    same = next((i for i, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a != b), 0)
    if max(len(ours), len(theirs)) > most and same > most - 16:
        ours, theirs = (f"{text[:14]}...{text[same - 14 :]}" for text in (ours, theirs))
    return short(ours, most), short(theirs, most)
