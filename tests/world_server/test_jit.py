import importlib
import sys

import numba
import pytest

CALLEE = """
from world_server.jit import inner

STEP = {step}

@inner
def part(x):
    return x {sign} STEP
"""
CALLER = """
import jit_callee
from world_server.jit import in_place

@in_place
def whole(x):
    return 2 * jit_callee.part(x)
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def call(tmp_path_factory, monkeypatch):
    """Call a kernel from a new copy of its source. Returns the result, and whether it came from the cache."""

    def call(step=1, sign="+"):
        folder = tmp_path_factory.mktemp("copy")
        (folder / "jit_callee.py").write_text(CALLEE.format(step=step, sign=sign))
        (folder / "jit_caller.py").write_text(CALLER)
        monkeypatch.syspath_prepend(folder)
        whole = importlib.import_module("jit_caller").whole
        result = whole(10), bool(whole.stats.cache_hits)
        del sys.modules["jit_caller"], sys.modules["jit_callee"]
        return result

    return call


def test_an_edit_in_another_file_is_noticed_and_the_versions_live_side_by_side(cache, call):
    assert [call(), call(step=2), call(sign="-")] == [(22, False), (24, False), (18, False)]
    assert [call(), call(step=2), call(sign="-")] == [(22, True), (24, True), (18, True)]


def test_a_damaged_file_is_compiled_again(cache, call):
    call()
    (file,) = cache.iterdir()
    whole = file.read_bytes()
    for damaged in (b"", whole[:-100], whole[:900] + bytes([whole[900] ^ 1]) + whole[901:]):
        file.write_bytes(damaged)
        assert call() == (22, False)
    assert call() == (22, True)


def test_kernels_run_with_nowhere_to_keep_them(cache, call):
    cache.write_text("a file where the folder should be")
    assert call() == (22, False)
