"""Which `exec:COMMAND` strategies a scenario may start: those that the user typed, and none on a file's word.

The permission stays with the `Scenario` object and is never written out. A scenario that is read back from TOML, a
recording or plain values has none, and is refused where its robots would start.
"""

import shlex
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from swarm.protocol import printable
from world_server.errors import InputError

PREFIX = "exec:"


def commands_in(value: Any) -> Iterator[str]:
    """The commands at any depth of plain values, such as the user's settings."""
    if isinstance(value, str):
        if value.strip().startswith(PREFIX):
            yield value.strip()
    elif isinstance(value, Mapping | list | tuple | set | frozenset):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from commands_in(item)


def allow_flags(strategies: Iterable[str]) -> str:
    """What to add to a printed command line, so that it may start the commands among these strategies."""
    return "".join(f" --allow {shlex.quote(printable(spec))}" for spec in commands_in(list(strategies)))


def check_allowed(strategies: Iterable[str], allowed: frozenset[str]) -> None:
    if flags := allow_flags(spec for spec in strategies if spec not in allowed):
        raise InputError(
            f"a scenario or a recording may start a command only if you allow it; if you trust it, add{flags}"
        )
