"""Exact, independent copies of a run and of its controllers, by pickling within the process."""

import copyreg
import hashlib
import io
import pickle
import sys
from collections.abc import Callable, Iterable
from copy import copy
from random import Random
from types import FunctionType, ModuleType
from typing import Any, TypeVar

import numpy as np

from world_server.serving.garbage import fewer_collections

_Copied = TypeVar("_Copied")
_HASH = type(hashlib.sha256())


class InexactCopy(Exception):
    """A copy would not behave as the original does."""


@fewer_collections()
def exact_copy(original: _Copied, shared: Iterable[object] = (), distrust: bool = False) -> _Copied:
    """`shared` objects are immutable, or belong to neither copy, and are passed on as they are.

    With `distrust`, for code that is not ours, raises InexactCopy where a copy could go another way or not be made.
    """
    file = io.BytesIO()
    pickler = (_WaryPickler if distrust else _Pickler)(file, shared)
    try:
        pickler.dump(original)
        file.seek(0)
        return _Unpickler(file, pickler.aside).load()
    except Exception as error:  # a user's __reduce__ or __setstate__ can raise anything
        if distrust:
            raise InexactCopy(str(error)) from error
        raise


def _from_aside(index: int) -> Any:
    """Only a name in the pickle: the unpickler puts its own list's look-up in its place."""


class _Pickler(pickle.Pickler):
    """Classes and functions are set aside too, as one from a user's file may have no name that imports it."""

    def __init__(self, file: io.BytesIO, shared: Iterable[object]) -> None:
        super().__init__(file, protocol=4)  # under protocol 5, an array comes back as a view
        self.aside: list[object] = []
        self._shared = {id(item): item for item in shared}

    def reducer_override(self, item: Any) -> Any:
        kind = type(item)
        if item is _from_aside or item is copyreg.__newobj__:  # type: ignore[attr-defined]
            return NotImplemented
        if kind is _HASH:
            item = item.copy()
        elif kind is Random and not vars(item).keys() - {"gauss_next"}:
            item = copy(item)  # quicker than its 625 integers one by one
        elif not (id(item) in self._shared or kind is object or isinstance(item, type | FunctionType | ModuleType)):
            return NotImplemented
        self.aside.append(item)
        return _from_aside, (len(self.aside) - 1,)


class _WaryPickler(_Pickler):
    def persistent_id(self, item: Any) -> None:
        """Called for every object, which `reducer_override` is not."""
        if (test := _INEXACT.get(type(item))) and test(item):
            raise InexactCopy(f"a {type(item).__name__} would not be the same in a copy")


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, aside: list[object]) -> None:
        super().__init__(file)
        self._aside = aside

    def find_class(self, module: str, name: str) -> Any:
        return self._aside.__getitem__ if name == _from_aside.__name__ else super().find_class(module, name)


def _order_differs(items: Any) -> bool:
    """The order of a set depends on what it once held, and a copy has no such past."""
    rebuilt = type(items)(list(items))
    return list(rebuilt) != list(items) or sys.getsizeof(rebuilt) != sys.getsizeof(items)


def _holds_state(function: FunctionType) -> bool:
    return "<" in function.__qualname__ and bool(
        function.__closure__ or function.__defaults__ or function.__kwdefaults__
    )


_INEXACT: dict[type, Callable[[Any], bool]] = {
    set: _order_differs,
    frozenset: _order_differs,
    FunctionType: _holds_state,
    np.ndarray: lambda array: isinstance(array.base, np.ndarray),  # a view would lose its array
}
