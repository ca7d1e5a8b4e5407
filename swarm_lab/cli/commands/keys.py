from pathlib import Path
from typing import Annotated

import typer

from world_server.errors import InputError


def command(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the keys go.")] = Path("keys")) -> None:
    """Make the CURVE keys that let robots join a world from other hosts."""
    from world_server.serving.auth import make_keys

    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{folder}: already holds files, and is left as it is; choose another folder")
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    make_keys(folder)
    print(f"{folder / 'world'} stays with the world:")
    print(f"  python -m world_server --bind tcp://0.0.0.0:5555 --keys {folder / 'world'}")
    print(f"{folder / 'robot'} goes to each host that runs robots:")
    print(f"  python -m robot_proc --connect tcp://HOST:5555 --keys {folder / 'robot'}")
