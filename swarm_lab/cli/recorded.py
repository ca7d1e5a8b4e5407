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
    if type(seed) is int and 0 <= seed < 2**32 and sys.argv[1:2] in (["replay"], ["explain"]):
        fix_hash_seed(str(seed))
    warn_of(recorded.losses)
    return recorded


def warn_of(losses: Iterable[str]) -> None:
    for loss in dict.fromkeys(losses):
        print(f"warning: {loss}", file=sys.stderr)
