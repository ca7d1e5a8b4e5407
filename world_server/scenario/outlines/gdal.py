"""Has GDAL read copies of files, in a process of its own that has no driver for links or for the network."""

import json
import re
import subprocess
import sys
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import shapely

from world_server.errors import InputError
from world_server.scenario.limits import MAX_VERTICES
from world_server.scenario.outlines.layers import TOO_MANY, Layer, rings_of
from world_server.scenario.text import note

_SECONDS = 120
_NO_SYSTEM = re.compile(r'\w+\["(Undefined|Nonearth)')  # what GeoPackage and MapInfo store for none


class Dataset(NamedTuple):
    """`files` pairs the ending of each name with its content, the main file first. `crs` overrules GDAL's."""

    name: str
    format: str
    files: tuple[tuple[str, bytes], ...]
    crs: str | None = None


def installed() -> bool:
    try:
        return find_spec("pyogrio") is not None
    except ImportError:
        return False


@lru_cache(maxsize=2)  # a sweep loads the same file for each of its points
def read(datasets: tuple[Dataset, ...]) -> list[Layer]:
    layers = []
    for dataset, answer in zip(datasets, _answers(datasets), strict=True):
        unreadable = f"not a readable {dataset.format}{f' ({dataset.name})' if len(datasets) > 1 else ''}"
        if "error" in answer:
            raise InputError(TOO_MANY if answer["error"] is None else f"{unreadable}: {answer['error'][:300]}")
        filled = []
        for layer in answer["layers"]:
            try:
                polygons = list(rings_of(shapely.from_wkb(layer["shapes"], on_invalid="fix")))
            except (shapely.errors.GEOSException, NotImplementedError) as error:
                raise InputError(f"{unreadable}: {str(error)[:200]}") from None
            declared = None if _NO_SYSTEM.match(layer["crs"] or "") else layer["crs"]
            layers.append(Layer(polygons, dataset.crs or declared))
            filled += [repr(layer["name"][:40])] * any(polygons)
        if len(filled) > 1:
            note(f"{dataset.name}: took the polygons of all its layers together: {', '.join(filled[:10])}")
    return layers


def _answers(datasets: tuple[Dataset, ...]) -> list[dict]:
    missing = InputError(f'reading a {datasets[0].format} needs the gis extra: pip install "spillswarm[gis]"')
    if not installed():
        raise missing
    with TemporaryDirectory() as folder:
        # Under plain names, because GDAL reads some paths as archives or addresses.
        for i, dataset in enumerate(datasets):
            for ending, data in dataset.files:
                copy = Path(folder, f"outline{i}{ending}")
                copy.parent.mkdir(exist_ok=True)
                copy.write_bytes(data)
        names = [f"outline{i}{dataset.files[0][0].partition('/')[0]}" for i, dataset in enumerate(datasets)]
        program = Path(__file__).with_name("gdal_process.py")
        request = json.dumps({"path": sys.path, "folder": folder, "names": names, "vertices": MAX_VERTICES})
        try:
            done = subprocess.run(
                [sys.executable, "-P", program], input=request.encode(), capture_output=True, timeout=_SECONDS
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"GDAL had not read this {datasets[0].format} after {_SECONDS} s") from None
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or f"status {done.returncode}"
        if cause.startswith(("ImportError", "ModuleNotFoundError")):
            raise missing
        raise InputError(f"GDAL stopped while reading this {datasets[0].format}: {cause[:200]}")
    return json.loads(done.stdout)
