from collections.abc import Iterable, Sequence
from typing import Annotated

import typer

from world_server.errors import InputError, did_you_mean


def command(kind: Annotated[str | None, typer.Argument(help="One kind, to see its keys.")] = None) -> None:
    """List the faults that can be injected, or describe one."""
    from world_server.faults.reference import entries, shared_keys

    known = {entry.kind: entry for entry in entries()}
    if kind is None:
        for family in ("link", "robot"):
            print(f"Faults of a {family}")
            _show((entry.kind, entry.effect) for entry in known.values() if entry.family == family)
        print('Add one with --fault "loss link=radio rate=0.3 start=10 end=60".')
        print("`swarm faults KIND` shows a fault's keys.")
        return
    entry = known.get(kind.lower())
    if entry is None:
        raise InputError(f"there is no fault {kind!r}; {did_you_mean(kind, known)}")
    _show([(entry.kind, entry.effect)], indent=0)
    own = {key.name for key in entry.keys}
    keys = [*entry.keys, *(key for key in shared_keys() if key.name not in own)]
    print("Keys, with their defaults")
    _show((f"{key.name}={key.default}" if key.default else key.name, key.meaning) for key in keys)
    print(f"To see it: swarm run {entry.scenarios[0]}")


def _show(rows: Iterable[Sequence[str]], indent: int = 2) -> None:
    from rich.console import Console
    from rich.padding import Padding
    from rich.table import Column, Table

    table = Table.grid(Column(style="bold", no_wrap=True), Column(), padding=(0, 2))
    for row in rows:
        table.add_row(*row)
    Console(markup=False, highlight=False).print(Padding(table, (0, 0, 0, indent), expand=False), "")
