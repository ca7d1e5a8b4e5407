"""Keeps Python's cycle collector out of work that makes many objects and few cycles."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_THRESHOLD = 100_000  # at Python's own, collecting takes two fifths of a tick of 10,000 robots


@contextmanager
def fewer_collections() -> Iterator[None]:
    """The caller's own setting comes back afterwards, and is kept meanwhile if it collects less still."""
    before = gc.get_threshold()[0]
    if not 0 < before < _THRESHOLD:
        yield
        return
    gc.set_threshold(_THRESHOLD)
    try:
        yield
    finally:
        gc.set_threshold(before)
