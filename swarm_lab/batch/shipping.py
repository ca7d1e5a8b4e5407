"""Sends the user's files along with each run: controllers, checks, and the modules beside them that they import."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from copy import deepcopy
from importlib.metadata import version
from modulefinder import ModuleFinder
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from swarm_lab.batch.job import Job, Order
from world_server.errors import InputError
from world_server.scenario.load import to_values

_OURS = ["swarm", "swarm_lab", "robot_proc", "world_server"]


def _with_paths(
    values: dict[str, Any], checks: Sequence[str], change: Callable[[str], str]
) -> tuple[dict[str, Any], list[str]]:
    """A scenario's values and a list of checks, with `change` applied to every file that they name."""

    def respell(spec: str) -> str:
        source, _, name = spec.rpartition(":")
        return f"{change(source)}:{name}" if source.endswith(".py") else spec

    values = deepcopy(values)
    for table in (values, *values.get("teams", ()), *values.get("faults", ())):
        if "strategy" in table:
            table["strategy"] = respell(table["strategy"])
    return values, [respell(check) for check in checks]


class Shipper:
    """Reads each file once, so that an edit made while a batch is under way changes none of its runs."""

    def __init__(self) -> None:
        self._version = version("spillswarm")
        self._read: dict[str, tuple[str, dict[str, bytes]]] = {}

    def pack(self, job: Job) -> Order:
        files = {}

        def note(name: str) -> str:
            if name not in self._read:
                path = Path(name).absolute()
                self._read[name] = str(path), _bundle(path)
            files[name] = self._read[name]
            return name

        values, _ = _with_paths(to_values(job.scenario), job.checks, note)
        return Order(self._version, values, job.stop_at, job.checks, job.trace, files)


def _bundle(path: Path) -> dict[str, bytes]:
    """The file, first, and the modules it imports from its folder, by their paths from there."""
    finder = ModuleFinder([str(path.parent)], excludes=_OURS)
    with suppress(OSError, SyntaxError, ImportError, AttributeError):  # loading it gives the better message
        finder.run_script(str(path))
    found = (getattr(module, "__file__", None) for module in finder.modules.values())
    paths = [path, *sorted(Path(file) for file in found if file and file.endswith(".py"))]
    try:
        return {file.relative_to(path.parent).as_posix(): file.read_bytes() for file in paths}
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None


@contextmanager
def unpacked(order: Order) -> Iterator[tuple[dict[str, Any], list[str]]]:
    """The order's scenario values and checks, naming files that exist here. The user's modules are then forgotten."""
    places: dict[str, str] = {}
    modules: set[str] = set()
    search_path = list(sys.path)
    with ExitStack() as stack:
        for name, (path, bundle) in order.files.items():
            folder = Path(path).parent
            # In place where possible, since a controller may read data that lies beside it.
            if not _holds(folder, bundle):
                folder = Path(stack.enter_context(TemporaryDirectory(prefix="spillswarm-")))
                for relative, data in bundle.items():
                    (folder / relative).parent.mkdir(parents=True, exist_ok=True)
                    (folder / relative).write_bytes(data)
            places[name] = str(folder / next(iter(bundle)))
            modules |= {str((folder / relative).resolve()) for relative in bundle} | {places[name]}
        before = set(sys.modules)
        try:
            yield _with_paths(order.values, order.checks, places.__getitem__)
        finally:
            sys.path[:] = search_path
            for name in set(sys.modules) - before:
                file = getattr(sys.modules[name], "__file__", None)
                if file and str(Path(file).resolve()) in modules:
                    del sys.modules[name]


def _holds(folder: Path, bundle: dict[str, bytes]) -> bool:
    try:
        return all((folder / relative).read_bytes() == data for relative, data in bundle.items())
    except OSError:
        return False
