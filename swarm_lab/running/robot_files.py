"""The user's files as robot containers see them: a copy, made before the run, that leaves out the truth.

A mount would show robots whatever the world writes under it later. A copy cannot, wherever the run directory is.
"""

import fcntl
import os
import shutil
import stat
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from world_server.errors import InputError

_READY = ".ready"
_SKIPPED_IF_IT_HOLDS = ("run.mcap", "sweep.json", "hunt.json", "claims.json", "pyvenv.cfg")
_SCENARIO_KEYS = {"arena", "robots", "spills", "faults"}


def share(files: Path, copy: Path, runs: Path, scenario: str, settings: Mapping[str, Any]) -> IO[bytes]:
    """Renew the copy. Robots take it for complete while the file that is returned stays open."""
    for old in copy.iterdir():
        shutil.rmtree(old) if old.is_dir() and not old.is_symlink() else old.unlink()
    main = files / scenario
    named = [
        *(main.parent / path for path in _paths_in(_table(main))),
        *(files / path for path in _paths_in(settings)),
    ]
    outlines = set(map(_without_suffix, named))  # a shapefile is several files

    def hidden(path: Path) -> bool:
        mode = path.lstat().st_mode
        if path.name.startswith(".") or not mode & stat.S_IROTH:
            return True
        if stat.S_ISDIR(mode):
            of_results = any((path / name).exists() for name in _SKIPPED_IF_IT_HOLDS)
            return of_results or path.samefile(runs) or _without_suffix(path) in outlines or not mode & stat.S_IXOTH
        if not stat.S_ISREG(mode):
            return not stat.S_ISLNK(mode)
        if path.suffix == ".toml" and _SCENARIO_KEYS & _table(path).keys():
            return True
        is_outline = path.suffix != ".py" and _without_suffix(path) in outlines
        return is_outline or path.suffix == ".mcap" or path.resolve() == main.resolve()

    def ignore(folder: str, names: list[str]) -> list[str]:
        return [name for name in names if hidden(Path(folder, name))]

    try:
        shutil.copytree(files, copy, symlinks=True, ignore=ignore, dirs_exist_ok=True)
    except OSError as error:
        raise InputError(f"SWARM_FILES: cannot copy it for the robots: {str(error)[:300]}") from None
    copy.chmod(0o755)
    ready = (copy / _READY).open("wb")
    fcntl.flock(ready, fcntl.LOCK_EX)  # unlike a mere file, a lock does not outlast this world
    return ready


def wait_for(copy: Path, seconds: float) -> bool:
    """Whether a living world has completed the copy within this time."""
    deadline = time.monotonic() + seconds
    while True:
        with suppress(FileNotFoundError), (copy / _READY).open("rb") as ready:
            try:
                fcntl.flock(ready, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
        if time.monotonic() >= deadline:
            return False
        time.sleep(0.2)


def _without_suffix(path: Path) -> str:
    return os.path.splitext(os.path.realpath(path))[0]


def _table(path: Path) -> dict[str, Any]:
    """Empty if the file is no TOML. The world says what is wrong with a scenario when it loads it."""
    from world_server.scenario.syntax import read_toml
    from world_server.scenario.text import decode, read_bytes

    try:
        return read_toml(decode(read_bytes(path)))
    except InputError:
        return {}


def _paths_in(value: Any) -> Iterator[str]:
    """The files that a scenario or its settings name, such as outlines."""
    if isinstance(value, list):
        for item in value:
            yield from _paths_in(item)
    elif isinstance(value, Mapping):
        for key, item in value.items():
            if isinstance(item, str) and key.rpartition(".")[2] == "path" and "\0" not in item:
                yield item.strip()
            yield from _paths_in(item)
