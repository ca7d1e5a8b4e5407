"""Scenario files that name copies of the user's code by relative paths, so that a hunt's directory can be sent away."""

import ast
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from swarm_lab.batch.imports import Bundle
from swarm_lab.batch.shipping import with_sources
from world_server.scenario.load import to_toml, to_values
from world_server.scenario.schema import Scenario

_LARGEST_DATA = 10_000_000  # bytes


class Copies:
    """Files from one folder go to `code/`, those from the next to `code-2/`, and so on."""

    def __init__(self, bundles: Mapping[str, Bundle], folder: Path) -> None:
        self._folder = folder
        self._places: dict[str, Path] = {}
        homes: dict[Path, Path] = {}
        for source, bundle in bundles.items():
            first, origin = next(iter(bundle.origins.items()))
            home = Path(origin).parents[first.count("/")]
            copy = homes.setdefault(home, folder / (f"code-{len(homes) + 1}" if homes else "code"))
            for relative, data in (*_data_files(bundle), *bundle.sources.items()):
                (copy / relative).parent.mkdir(parents=True, exist_ok=True)
                (copy / relative).write_bytes(data)
            if "/" in first:  # a module in a package cannot be loaded as a file
                first = f"load_{source.replace('.', '_')}.py"
                (copy / first).write_text(f"from {source} import *  # noqa: F403\n", encoding="utf-8")
            self._places[source] = copy / first

    def relative(self, scenario: Scenario, folder: Path | None = None) -> Scenario:
        """As a file in `folder` must name its code; by default, a file in the hunt's directory."""

        def place(source: str) -> str:
            if source not in self._places:
                return source
            return Path(os.path.relpath(self._places[source], folder or self._folder)).as_posix()

        return Scenario.model_validate(with_sources(to_values(scenario), place))

    def save(self, path: Path, scenario: Scenario, description: str) -> None:
        words = description[:1000].encode(errors="replace").decode()
        path.parent.mkdir(exist_ok=True)
        described = self.relative(scenario, path.parent).model_copy(update={"description": words})
        path.write_text(to_toml(described), encoding="utf-8")


def _data_files(bundle: Bundle) -> Iterator[tuple[str, bytes]]:
    """The files beside or below a module that it names in a string, such as a table of gains."""
    for relative, source in bundle.sources.items():
        folder = Path(bundle.origins[relative]).parent
        with suppress(SyntaxError, ValueError):
            texts = [node.value for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Constant)]
            names = [Path(text) for text in texts if isinstance(text, str) and 0 < len(text) < 200]
            names = [name for name in dict.fromkeys(names) if not name.is_absolute() and ".." not in name.parts]
            folders = [name for name in names if name.name and os.path.isdir(folder / name)]
            for name in (above / name for above in (Path(), *folders) for name in names):
                hidden = any(part.startswith(".") for part in name.parts)  # such as .env
                if not hidden and os.path.isfile(file := folder / name) and file.stat().st_size <= _LARGEST_DATA:
                    with suppress(OSError):
                        yield (Path(relative).parent / name).as_posix(), file.read_bytes()
