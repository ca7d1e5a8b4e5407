"""The arguments of the commands that make many runs."""

import re
from typing import Annotated

import typer

from world_server.errors import InputError

MAX_RUNS = 1_000_000

Jobs = Annotated[int | None, typer.Option(min=1, max=1024, metavar="N", help="Runs at a time; by default one a core.")]
Seeds = Annotated[str, typer.Option(metavar="1-20", help="A range of seeds, or a list such as 1,4,10-12.")]


def parse_seeds(text: str) -> list[int]:
    seeds: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,18})\s*(?:[-–]\s*([0-9]{1,18})\s*)?", part)
        if not match:
            raise InputError(f"--seeds {text}: expected a range such as 1-20, or a list such as 1,4,10-12")
        first, last = int(match[1]), int(match[2] or match[1])
        if last < first:
            raise InputError(f"--seeds {text}: the range {part.strip()} ends before it starts")
        if len(seeds) + last - first >= MAX_RUNS:
            raise InputError(f"--seeds {text}: more than {MAX_RUNS} seeds")
        seeds.update(range(first, last + 1))
    return sorted(seeds)
