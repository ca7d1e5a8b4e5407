"""Finds the files that a user names, and pins them down so that a scenario means the same from any folder."""

import os
import re
from collections.abc import Iterator
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any
from unicodedata import normalize

from world_server.errors import InputError, closest, did_you_mean
from world_server.scenario import commands

_PACKAGE = Path(__file__).resolve().parents[1]


def shipped() -> dict[str, Path]:
    """The scenarios in the wheel or, in a checkout, in `scenarios/`."""
    folder = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find_scenario(source: str | Path) -> Path:
    path, known = Path(os.path.expanduser(source)), shipped()
    name = str(source).strip().lower()
    if name in known and not os.path.isfile(path):
        return known[name]
    if os.path.isfile(path / "scenario.toml"):
        raise InputError(f"a folder, not a file; did you mean {str(path / 'scenario.toml')!r}?")
    try:
        return find_file(path, ".toml")
    except InputError as error:
        if path.name != str(source) or "did you mean" in str(error):
            raise
        raise InputError(f"no such file or shipped scenario; {did_you_mean(path.stem, known)}") from None


def find_file(path: Path, ending: str = "") -> Path:
    """Also under the name that another system would give it: macOS stores an accent apart from its letter."""
    for spelling in (str(path), str(path).replace("\\", "/")):
        for form in (spelling, normalize("NFC", spelling), normalize("NFD", spelling)):
            if os.path.exists(form):
                return Path(form)
    try:
        names = [name for name in os.listdir(path.parent) if name.endswith(ending)]
    except (OSError, ValueError):
        names = []
    close = closest(path.stem, (Path(name).stem for name in names))
    meant = sorted(
        (name for name in names if Path(name).stem == close), key=lambda name: not name.endswith(path.suffix)
    )
    raise InputError("no such file" + (f"; did you mean {meant[0]!r}?" if meant else ""))


def anchor(values: dict[str, Any], folder: Path) -> None:
    """Make the paths of outlines, currents, strategies and checks absolute, taking relative ones from `folder`."""
    current = water.get("current") if isinstance(water := values.get("water"), dict) else None
    for table in (*_tables(values, "spills"), *_tables(values, "islands"), current):
        if isinstance(table, dict) and isinstance(table.get("path"), str) and table["path"].strip():
            table["path"] = str((folder / os.path.expanduser(table["path"].strip())).absolute())
    for table in (values, *_tables(values, "teams"), *_tables(values, "faults")):
        if isinstance(table.get("strategy"), str):
            table["strategy"] = _strategy(table["strategy"].strip(), folder)
    if isinstance(checks := values.get("checks"), list):
        values["checks"] = [anchored(spec, folder) if isinstance(spec, str) else spec for spec in checks]


def _tables(values: dict[str, Any], key: str) -> Iterator[dict[str, Any]]:
    if isinstance(values.get(key), list):
        yield from (table for table in values[key] if isinstance(table, dict))


def anchored(spec: str, folder: Path) -> str:
    """`file.py:name` with an absolute path; any other name as it is."""
    source, _, name = spec.strip().rpartition(":")
    if source.endswith(".py") and "\0" not in source:
        return f"{os.path.realpath(folder / os.path.expanduser(source))}:{name}"
    return spec.strip()


def _strategy(spec: str, folder: Path) -> str:
    if spec.startswith(commands.PREFIX):  # run as typed, from the user's working directory
        return spec
    # Built-in names are in lower case; an installed one may not be.
    if re.fullmatch(r"[\w-]+", spec) and spec != spec.lower():
        return spec if spec in entry_points(group="spillswarm.strategies").names else spec.lower()
    return anchored(spec, folder)
