"""Sends the user's files along with each run: controllers, checks, and the modules of theirs that they import."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib.machinery import ModuleSpec
from importlib.metadata import version
from importlib.util import spec_from_file_location
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

from swarm_lab.batch.imports import Bundle, bundle_of
from swarm_lab.batch.job import Job, Order
from world_server.scenario import commands
from world_server.scenario.load import to_values


def with_sources(values: dict[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """A scenario's values, with `change` applied to every file or module that they name code in."""

    def in_table(table: dict[str, Any]) -> dict[str, Any]:
        return table | {"strategy": _respelt(table["strategy"], change)} if "strategy" in table else table

    changed = {key: list(map(in_table, values[key])) for key in ("teams", "faults") if key in values}
    checks = {"checks": [_respelt(spec, change) for spec in values["checks"]]} if "checks" in values else {}
    return in_table(values) | changed | checks


def _respelt(spec: str, change: Callable[[str], str]) -> str:
    source, _, name = spec.rpartition(":")
    return f"{change(source)}:{name}" if source and not spec.startswith(commands.PREFIX) else spec


class Shipper:
    """Reads each file once, so that an edit made while a batch is under way changes none of its runs.

    Load the user's code before packing it: the folders that it adds to `sys.path` are searched too.
    """

    def __init__(self) -> None:
        self._version = version("spillswarm")
        self._hash_seed = os.environ.get("PYTHONHASHSEED") or "0"
        self._read: dict[str, Bundle] = {}

    def pack(self, job: Job) -> Order:
        files = {}

        def note(source: str) -> str:
            if source not in self._read:
                self._read[source] = bundle_of(source)
            if self._read[source].sources:
                files[source] = self._read[source]
            return source

        values = with_sources(to_values(job.scenario), note)
        return Order(self._version, self._hash_seed, values, job.scenario.allowed, job.trace, job.task, files)

    def fingerprint(self, jobs: Iterable[Job]) -> str:
        """A hash of the user's code that these jobs ship, and of the hash seed that it runs under."""
        bundles = {source: bundle for job in jobs for source, bundle in self.pack(job).files.items()}
        code = [sorted(bundles[source].sources.items()) for source in sorted(bundles)]
        return hashlib.sha256(repr((self._hash_seed, code)).encode()).hexdigest()


@contextmanager
def unpacked(order: Order) -> Iterator[dict[str, Any]]:
    """The order's scenario values, naming files that exist here. The user's modules are then forgotten."""
    places: dict[str, str] = {}
    importer, search_path, before = _Importer(order.files.values()), list(sys.path), set(sys.modules)
    with ExitStack() as stack:
        for source, bundle in order.files.items():
            if source.endswith(".py"):
                (name, data), *_ = bundle.sources.items()
                path = Path(bundle.origins[name])
                # In place where possible, since a controller may read data that lies beside it.
                if not _holds(path, data):
                    path = Path(stack.enter_context(TemporaryDirectory(prefix="spillswarm-")), name)
                    path.write_bytes(data)
                places[source] = str(path)

        def place(source: str) -> str:
            return places.get(source, source)

        sys.meta_path.insert(0, importer)
        try:
            yield with_sources(order.values, place)
        finally:
            sys.meta_path.remove(importer)
            sys.path[:] = search_path
            for name in set(sys.modules) - before:
                if name in importer.served or getattr(sys.modules[name], "__file__", None) in places.values():
                    del sys.modules[name]


def _holds(path: Path, data: bytes) -> bool:
    with suppress(OSError):
        return path.read_bytes() == data
    return False


class _Importer:
    """Imports the shipped modules from memory, so that neither an edit nor stale bytecode can take their place."""

    def __init__(self, bundles: Iterable[Bundle]) -> None:
        self.served: set[str] = set()
        self._files: dict[str, tuple[str, bytes]] = {}
        self._folders: dict[str, str] = {}  # of packages, which need no __init__.py
        for bundle in bundles:
            for relative, data in bundle.sources.items():
                origin, parts = bundle.origins[relative], relative.removesuffix(".py").split("/")
                self._files.setdefault(".".join(parts).removesuffix(".__init__"), (origin, data))
                for depth in range(1, len(parts)):
                    self._folders.setdefault(".".join(parts[:-depth]), str(Path(origin).parents[depth - 1]))

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name in sys.stdlib_module_names or not (name in self._files or name in self._folders):
            return None
        self.served.add(name)
        folders = [self._folders[name]] if name in self._folders else None
        if name in self._files:
            loader: Any = self
            return spec_from_file_location(
                name, self._files[name][0], loader=loader, submodule_search_locations=folders
            )
        spec = ModuleSpec(name, None)
        spec.submodule_search_locations = folders
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's usual module will do."""

    def exec_module(self, module: ModuleType) -> None:
        origin, data = self._files[module.__name__]
        exec(compile(data, origin, "exec", dont_inherit=True), vars(module))
