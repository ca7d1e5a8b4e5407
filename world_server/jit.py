"""The world's compiled kernels: their decorators, their array types and their cache on disk.

numba's own cache misses an edit to a function that a kernel calls in another file, is tied to the path of the
installation, and crashes on a damaged file. This one names each file after everything that went into its code.
"""

import contextlib
import gc
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.serialize import dumps
from numba.core.types import unliteral
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CONFIG: Any = numba.config
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class _Library(JITCodeLibrary):
    """numba optimises each function three times, and again in each of its callers. Once, in the kernel, is enough."""

    is_inner = False

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        if not self.is_inner:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self.is_inner:  # keep a copy for its callers, and give it no machine code of its own
            self._finalized = True
            self._get_module_for_linking()
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"
        super()._finalize_final_module()


class _Compiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        library = self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        library.is_inner = self.state.flags.no_cpython_wrapper
        library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and frees few
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


def in_place(function: _Function) -> _Function:
    """A kernel: compiled on first use and cached on disk. No fast-math, so digests do not depend on the processor.

    It creates no arrays, and writes to those it is given. That makes it far cheaper to compile, load and call.
    """
    dispatcher = _dispatcher(function)
    dispatcher._cache = _Cache(dispatcher)
    return cast(_Function, dispatcher)


def inner(function: _Function) -> _Function:
    """A part of a kernel. It cannot be called from Python."""
    dispatcher = _dispatcher(function, no_cpython_wrapper=True)
    resolve = dispatcher.get_call_template
    # numba would compile it again for every constant that it is called with.
    dispatcher.get_call_template = lambda args, keywords: resolve(tuple(map(unliteral, args)), keywords)
    return cast(_Function, dispatcher)


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "pipeline_class": _Compiler}
    return numba.njit(**options)(function)


class _Cache(NullCache):
    """A file for each version of a kernel and each signature: a checksum, then the machine code."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        name = self._file_name(sig, target_context.codegen())
        for folder in _folders():
            try:
                stored = (folder / name).read_bytes()
            except OSError:
                continue
            checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(code).digest() == checksum:
                return CompileResult._rebuild(target_context, *pickle.loads(code))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # it holds addresses of this process
            return
        name, code = self._file_name(sig, cres.codegen), dumps(cres._reduce())
        for folder in _folders():
            partial = folder / f"{uuid.uuid4().hex}.partial"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(hashlib.sha256(code).digest() + code)
                partial.replace(folder / name)
                return
            except OSError:
                with contextlib.suppress(OSError):
                    partial.unlink()

    def _file_name(self, signature: Any, codegen: Any) -> str:
        fields = [(each.instance_class, each.fields) for each in signature if hasattr(each, "instance_class")]
        tools = sys.implementation.cache_tag, numba.__version__, np.__version__, codegen.magic_tuple()
        key = repr((tools, _CONFIG.BOUNDSCHECK, signature, fields, list(_ingredients(self._dispatcher, set()))))
        return f"{self._dispatcher.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.kernel"


def _folders() -> list[Path]:
    """Every one is read, and the first that can be written to takes new code."""
    if _CONFIG.CACHE_DIR:
        return [Path(_CONFIG.CACHE_DIR)]
    user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return [Path(__file__).with_name("__pycache__"), Path(user, "spillswarm")]


def _ingredients(value: Any, seen: set[int]) -> Iterator[object]:
    """A compiled function's code, and that of every function and constant it uses, with no paths or line numbers."""
    if not hasattr(value, "py_func"):
        yield value, getattr(value, "_fields", None)
        return
    if id(value) in seen:
        return
    seen.add(id(value))
    function = value.py_func
    yield function.__module__, function.__qualname__, function.__defaults__, sorted(value.targetoptions.items())
    for code in _code_objects(function.__code__):
        yield code.co_code, code.co_names, [each for each in code.co_consts if not isinstance(each, CodeType)]
        scopes = [function.__globals__]
        modules = [each for each in map(function.__globals__.get, code.co_names) if isinstance(each, ModuleType)]
        scopes += [vars(module) for module in modules if module is not np]
        for used in (scope[name] for scope in scopes for name in code.co_names if name in scope):
            if not isinstance(used, ModuleType):
                yield from _ingredients(used, seen)


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


@inner
def point(rows: Floats, row: int) -> tuple[float, float]:
    """The first two columns of a row. Indexing is most of what kernels compile, so they share this."""
    index = np.uint64(row)  # unsigned, which spares the test for a negative index
    return rows[index, 0], rows[index, 1]


@inner
def put(rows: Floats, row: int, x: float, y: float) -> None:
    index = np.uint64(row)
    rows[index, 0], rows[index, 1] = x, y
