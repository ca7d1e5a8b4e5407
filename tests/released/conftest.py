import os

import pytest
from release import PROGRAMS


@pytest.fixture
def old_programs(monkeypatch, tmp_path):
    """The stored files name their controllers by module, so that they hold no path."""
    monkeypatch.syspath_prepend(PROGRAMS)
    monkeypatch.setenv("PYTHONPATH", str(PROGRAMS), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
