"""Finds the user's own modules that a file imports, without running any of them."""

import ast
import re
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from world_server.errors import InputError

_OURS = ("swarm", "swarm_lab", "robot_proc", "world_server")
_IMPORTERS = ("import_module", "__import__")


class Bundle(NamedTuple):
    """Where each file was found and what it held, by its path from the folder that it is imported from."""

    origins: dict[str, str]
    sources: dict[str, bytes]


def bundle_of(source: str) -> Bundle:
    """A `file.py` or a module, and all that it imports. Empty for an installed module. A file comes first."""
    folders = [Path(entry).absolute() for entry in sys.path]
    if not source.endswith(".py"):
        return _Scan(folders).module(source)
    path = Path(source).absolute()
    # Its own folder first, since two controllers may each have a helper of the same name.
    return _Scan([path.resolve().parent, *folders]).file(path, path.name)


class _Scan:
    def __init__(self, folders: list[Path]) -> None:
        self._folders = [folder for folder in dict.fromkeys(folders) if not _holds_installed(folder)]
        self._bundle = Bundle({}, {})
        self._seen: set[str] = set()

    def file(self, path: Path, relative: str) -> Bundle:
        if relative in self._bundle.sources:
            return self._bundle
        try:
            data = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        self._bundle.origins[relative], self._bundle.sources[relative] = str(path), data
        try:
            tree = ast.parse(data)
        except (SyntaxError, ValueError):
            return self._bundle  # loading it gives the better message
        package = relative.split("/")[:-1]
        for node in ast.walk(tree):
            for name in _imported(node, package):
                for match in self._matching(name, path.parent):
                    self.module(match)
        return self._bundle

    def module(self, name: str) -> Bundle:
        """The module and the packages above it. A folder with no __init__.py is a package too."""
        parts = name.split(".")
        if name in self._seen or not all(map(str.isidentifier, parts)) or is_installed(name):
            return self._bundle
        self._seen.add(name)
        self.module(".".join(parts[:-1]))
        stem = "/".join(parts)
        for folder in self._folders:
            for relative in (f"{stem}/__init__.py", f"{stem}.py"):
                if (folder / relative).is_file():
                    return self.file(folder / relative, relative)
        return self._bundle

    def _matching(self, name: str, beside: Path) -> list[str]:
        """A name with a * in it stands for every module that it could be."""
        if "*" not in name:
            return [name]
        if is_installed(name):
            return []
        pattern = re.sub(r"\*+", "*", name).replace(".", "/")
        if not re.fullmatch(r"[\w*]+(/[\w*]+)*", pattern):
            return []
        return sorted(
            ".".join(found.relative_to(folder).parts).removesuffix(".py").removesuffix(".__init__")
            for folder in ([beside] if pattern.startswith("*") else self._folders)
            for ending in (".py", "/__init__.py")
            for found in folder.glob(pattern + ending)
        )


def is_installed(module: str) -> bool:
    """Whether it comes with Python, with spillswarm or with a distribution, and so is not the user's own."""
    top = module.partition(".")[0]
    return top in _OURS or top in sys.stdlib_module_names or _in_a_distribution(top)


@cache
def _in_a_distribution(top: str) -> bool:
    folders = filter(_holds_installed, (Path(entry).absolute() for entry in sys.path))
    return any((folder / file).is_file() for folder in folders for file in (f"{top}.py", f"{top}/__init__.py"))


def _imported(node: ast.AST, package: list[str]) -> Iterator[str]:
    """The modules that a statement or a call may import, with a * for what is known only when it runs."""
    match node:
        case ast.Import(names=names):
            yield from (alias.name for alias in names)
        case ast.ImportFrom(module=module, names=names, level=level):
            base = _absolute("." * level + (module or ""), package)
            yield from (base, *(f"{base}.{alias.name}" for alias in names))
        case ast.Call(func=ast.Name(id=called) | ast.Attribute(attr=called)) if called in _IMPORTERS:
            name, *rest = [*map(_pattern, [*node.args, *(keyword.value for keyword in node.keywords)]), "*"]
            yield _absolute(name, rest[0].split(".") if rest and "*" not in rest[0] else package)


def _absolute(name: str, package: list[str]) -> str:
    bare = name.lstrip(".")
    level = len(name) - len(bare)
    return ".".join(filter(None, [*package[: len(package) + 1 - level], bare])) if level else name


def _pattern(node: ast.expr) -> str:
    match node:
        case ast.Constant(value=str(text)):
            return text
        case ast.JoinedStr(values=parts):
            return "".join(map(_pattern, parts))
        case ast.BinOp(left=left, op=ast.Add(), right=right):
            return _pattern(left) + _pattern(right)
    return "*"


@cache
def _holds_installed(folder: Path) -> bool:
    standard = Path(sysconfig.get_path("stdlib"))
    return (
        folder.name in ("site-packages", "dist-packages")
        or folder.is_relative_to(standard)
        or any(folder.glob("*.dist-info"))
    )
