"""Which of the user's files travel with a run, and that a worker imports those and no others."""

import runpy
import sys

import pytest
from lab_helpers import lanes

from swarm_lab.batch import Job
from swarm_lab.batch.imports import bundle_of
from swarm_lab.batch.shipping import Shipper, unpacked
from world_server.scenario.load import load

HELPERS = {
    "parts/gains.py": "K = 1\n",
    "parts/deep/more.py": "from ..gains import K\n",
    "box/__init__.py": "from . import inner\n",
    "box/inner.py": "K = 1\n",
    "turn.py": "K = 1\n",
    "torn.py": "def (\n",
    "json.py": "raise ImportError('the standard library comes first')\n",
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@pytest.mark.parametrize(
    ("source", "shipped"),
    [
        ("from parts.gains import K\nfrom turn import K", {"parts/gains.py", "turn.py"}),
        ("from parts import gains", {"parts/gains.py"}),
        ("import parts.deep.more as more", {"parts/deep/more.py", "parts/gains.py"}),
        ("import box", {"box/__init__.py", "box/inner.py"}),
        ("def late():\n    import turn", {"turn.py"}),
        ("import torn, absent, turn", {"torn.py", "turn.py"}),
        ("import importlib\nimportlib.import_module('turn')", {"turn.py"}),
        ("import_module('.gains', package='parts')", {"parts/gains.py"}),
        ("import_module(f'parts.{name}')", {"parts/gains.py"}),
        ("__import__(name)", {"turn.py", "torn.py", "box/__init__.py", "box/inner.py"}),
        ("import json, numpy, swarm.control\nfrom math import *", set()),
    ],
)
def test_every_way_to_import_a_helper_ships_it(tmp_path, source, shipped):
    write(tmp_path, HELPERS | {"mine.py": source})
    first, *rest = bundle_of(str(tmp_path / "mine.py")).sources
    assert (first, set(rest)) == ("mine.py", shipped)


def test_a_folder_on_the_search_path_and_a_module_by_name_are_shipped(tmp_path, monkeypatch):
    write(tmp_path, {"lib/far.py": "import farther", "lib/farther.py": "", "src/mine.py": "import far"})
    monkeypatch.syspath_prepend(tmp_path / "lib")
    assert list(bundle_of(str(tmp_path / "src" / "mine.py")).sources) == ["mine.py", "far.py", "farther.py"]
    assert list(bundle_of("far").sources) == ["far.py", "farther.py"]
    assert not bundle_of("swarm.strategies.paper").sources


def job(folder, **settings):
    return Job(load(lanes(folder), settings))


def test_a_worker_imports_what_was_read_whatever_is_on_disk_or_on_its_path(tmp_path, monkeypatch):
    orders = []
    for gain in (1, 2):
        folder = tmp_path / str(gain)
        write(folder, {"mine.py": "from parts.gains import K", "parts/gains.py": f"K = {gain}"})
        monkeypatch.setattr(sys, "path", [*sys.path, str(folder)])
        orders.append(Shipper().pack(job(folder, strategy=f"{folder / 'mine.py'}:Mine")))
        write(folder, {"parts/gains.py": "K = 3"})
    for gain, order in enumerate(orders, 1):
        with unpacked(order) as values:
            assert runpy.run_path(values["strategy"].rpartition(":")[0])["K"] == gain
        assert not {"parts", "parts.gains"} & set(sys.modules)


def test_the_fingerprint_follows_the_helpers_of_controllers_and_checks_and_nothing_else(tmp_path):
    write(tmp_path, HELPERS | {"mine.py": "import parts.gains", "rules.py": "import turn"})
    mine = job(tmp_path, strategy=f"{tmp_path / 'mine.py'}:Mine", checks=[f"{tmp_path / 'rules.py'}:rule"])
    prints = []
    for edited in ("box/inner.py", "torn.py", "parts/gains.py", "turn.py"):
        write(tmp_path, {edited: "K = 2\n"})
        prints.append(Shipper().fingerprint([mine]))
    assert prints[0] == prints[1] and len(set(prints)) == 3
