"""Unpacks archives, and archives inside them, in memory and within one limit on size."""

import bz2
import gzip
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import IO, Any

from world_server.errors import InputError, about
from world_server.scenario.limits import MAX_FILE_BYTES
from world_server.scenario.text import TOO_LARGE, read_bytes

Files = dict[PurePosixPath, Callable[[], bytes]]  # by lower-case name; each is read only if it is needed

_MAX_FILES = 1_000
_MAX_DEPTH = 8
_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\0": lzma}
_ARCHIVES = (".zip", ".kmz", ".shz", ".tar", ".tgz", ".gz", ".bz2", ".xz")
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    OSError,
    RuntimeError,
    EOFError,
    ValueError,
)


def is_packed(data: bytes) -> bool:
    return data.startswith((b"PK\3\4", b"PK\5\6", b"PK\7\x08", *_COMPRESSED)) or data[257:263] in (
        b"ustar\0",
        b"ustar ",
    )


class Unpacker:
    """Everything that one outline reads counts towards the same limits."""

    def __init__(self) -> None:
        self._room, self._files = MAX_FILE_BYTES, 0

    def folder(self, path: Path, stem: str = "") -> Files:
        """The files in a folder whose names begin with `stem`."""
        with _reading("folder"):
            found = sorted(file for file in path.iterdir() if file.name.lower().startswith(stem.lower()))
        top = PurePosixPath(path.name.lower())
        return {top / file.name.lower(): partial(self._from_disk, file) for file in found if _wanted(file.name)}

    def unpack(self, name: PurePosixPath, data: bytes, depth: int = 0) -> Files:
        if not is_packed(data):
            return {name: lambda: data}
        if depth == _MAX_DEPTH:
            raise InputError(f"holds archives nested deeper than the limit of {_MAX_DEPTH}")
        if method := next((method for mark, method in _COMPRESSED.items() if data.startswith(mark)), None):
            inner = name.with_suffix("") if name.suffix in _ARCHIVES else name
            return self.unpack(inner, self._read(partial(method.open, BytesIO(data)), "compressed file"), depth + 1)
        files: Files = {}
        for member, read in self._zip(data) if data.startswith(b"PK") else self._tar(data):
            self._files += 1
            if self._files > _MAX_FILES:
                raise InputError(f"holds more than the limit of {_MAX_FILES:,} files")
            inner = name / member.lower().replace("\\", "/").lstrip("/")
            if _wanted(inner.name) and inner.suffix in _ARCHIVES:
                with about(inner.name):
                    files |= self.unpack(inner, read(), depth + 1)
            elif _wanted(inner.name):
                files[inner] = read
        return files

    def _zip(self, data: bytes) -> Iterator[tuple[str, Callable[[], bytes]]]:
        def opened(member: zipfile.ZipInfo) -> IO[bytes]:
            # zipfile unpacks the other methods with no bound on memory.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError("compressed by an unusual method; unpack it, or zip it again with Deflate")
            if member.flag_bits & 1:
                raise InputError("locked with a password; unpack it first")
            return archive.open(member)

        with _reading("zip file"):
            archive = zipfile.ZipFile(BytesIO(data))
        for member in archive.infolist():
            if not member.is_dir():
                yield member.filename, partial(self._read, partial(opened, member), "zip file")

    def _tar(self, data: bytes) -> Iterator[tuple[str, Callable[[], bytes]]]:
        with _reading("tar file"), tarfile.open(fileobj=BytesIO(data), mode="r:") as archive:
            for member in archive:
                if member.isfile() and not member.issparse():  # a link could name a file outside
                    yield member.name, memoryview(data)[member.offset_data : member.offset_data + member.size].tobytes

    def _from_disk(self, path: Path) -> bytes:
        with about(path.name):
            return self._counted(read_bytes(path), "with the files that belong to it")

    def _read(self, opener: Callable[[], IO[bytes]], what: str) -> bytes:
        with _reading(what), opener() as file:
            return self._counted(file.read(self._room + 1), "unpacked")

    def _counted(self, data: bytes, how: str) -> bytes:
        self._room -= len(data)
        if self._room < 0:
            raise InputError(f"{how}, it is {TOO_LARGE}")
        return data


def _wanted(name: str) -> bool:
    return not name.startswith("._")  # macOS's resource forks


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"not a readable {what}: {error}") from None
