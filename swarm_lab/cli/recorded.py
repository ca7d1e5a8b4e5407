"""How the commands that run a recording's controllers open it."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from robot_proc.hash_seed import fix_hash_seed

if TYPE_CHECKING:
    from swarm_lab.running.playback import Recorded


def open_recorded(folder: Path, allow: Iterable[str] | None) -> "Recorded":
    """Starts the command afresh if the run had another hash seed."""
    from swarm_lab.running.playback import Recorded

    recorded = Recorded(folder, allow or ())
    seed = recorded.header.get("hash_seed")
    if type(seed) is int and 0 <= seed < 2**32 and _is_the_command():
        fix_hash_seed(str(seed))
    warn_of(recorded.losses)
    return recorded


def _is_the_command() -> bool:
    """And not a program that calls it as a function, which must not be started again."""
    arguments = sys.argv[1:]
    return arguments[:1] in (["replay"], ["explain"]) and sys.orig_argv[-len(arguments) :] == arguments


def warn_of(losses: Iterable[str]) -> None:
    for loss in dict.fromkeys(losses):
        print(f"warning: {loss}", file=sys.stderr)
