"""Compiled kernels on disk: the only files that the mathematics touches.

numba's own cache watches a kernel's file alone, and so misses a change to what the kernel calls or reads. Here each
file is named by the kernel's identity and written whole, so processes and versions can share a folder without a lock.
"""

import hashlib
import logging
import os
import pickle
import stat
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from scenarium.models.kernel_identity import UnknownIdentityError, identity

MOST_FILES = 500
_SUFFIX = ".kernel"
_SEAL_BYTES = hashlib.sha256().digest_size
# Windows has no owner in a file's status. There the cache stays in the user's own profile.
_USER = os.geteuid() if hasattr(os, "geteuid") else None


class KernelCache(NullCache):
    """Stands in for the cache of one dispatcher. Whatever cannot be loaded or saved is compiled again."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, sig: Any, target_context: Any) -> CompileResult | None:
        target_context.refresh()
        with suppress(OSError, UnknownIdentityError):
            if (path := self._path(sig, target_context.codegen())) and (content := _read(path)):
                return CompileResult._rebuild(target_context, *pickle.loads(content))
        _say_compiling()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.lifted or cres.library.has_dynamic_globals:  # These hold addresses of this process.
            return
        with suppress(OSError, UnknownIdentityError):
            if path := self._path(sig, cres.codegen):
                _write(path, dumps(cres._reduce()))
                _drop_least_used(path.parent)

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        key, folder = identity(self._kernel, (signature, codegen.magic_tuple())), _folder()
        if folder is None or not _is_private(folder.lstat()):
            return None
        return folder / f"{self._kernel.__name__.strip('<>')}-{key[:32]}{_SUFFIX}"


def say_if_none_is_compiled() -> None:
    """For a process whose workers will compile them, and have no log."""
    if not (folder := _folder()) or not any(folder.glob(f"*{_SUFFIX}")):
        _say_compiling()


@cache
def _say_compiling() -> None:
    later = "Later runs load them from disk" if _folder() else "No folder can keep them: set NUMBA_CACHE_DIR"
    logging.getLogger("scenarium").info("Compiling numerical kernels, which can take a minute. %s.", later)


@cache
def _folder() -> Path | None:
    for place in _places():
        folder = place / ("scenarium-kernels" if _USER is None else f"scenarium-kernels-{_USER}")
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if _is_private(folder.lstat()):
                # Not tempfile's: where Windows denies access, it tries two thousand million names.
                (probe := folder / f"draft-{uuid.uuid4().hex}{_SUFFIX}").touch()
                probe.unlink(missing_ok=True)
                return folder.absolute()
    return None


def _places() -> Iterator[Path]:
    if given := getattr(numba.config, "CACHE_DIR", ""):
        yield Path(given)
    if _USER is None:
        yield from (Path(os.environ[name]) for name in ("LOCALAPPDATA", "TEMP") if os.environ.get(name))
        return
    yield Path(__file__).parent / "__pycache__"
    with suppress(RuntimeError):  # The user has no home.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    # Not tempfile's choice, whose last resort is the working folder.
    yield Path(os.environ.get("TMPDIR") or "/tmp")


def _is_private(status: os.stat_result) -> bool:
    """Loading a kernel runs its code, so nobody else may have been able to write it."""
    if stat.S_ISLNK(status.st_mode):
        return False
    return _USER is None or (status.st_uid == _USER and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH))


def _seal(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


def _read(path: Path) -> bytes | None:
    with path.open("rb") as file:
        # Asked of the open file, as the folder may have been swapped since it was looked at.
        if not _is_private(os.fstat(file.fileno())):
            return None
        seal, content = file.read(_SEAL_BYTES), file.read()
    with suppress(OSError):
        os.utime(path)
    return content if seal == _seal(path, content) else None


def _write(path: Path, content: bytes) -> None:
    """A draft that a killed process leaves has the suffix too, and so is dropped in its turn."""
    descriptor, name = tempfile.mkstemp(_SUFFIX, "draft-", path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(_seal(path, content) + content)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)


def _drop_least_used(folder: Path) -> None:
    used = {}
    for path in folder.glob(f"*{_SUFFIX}"):
        with suppress(FileNotFoundError):
            used[path] = path.lstat().st_mtime_ns
    for path in sorted(used, key=used.__getitem__)[:-MOST_FILES]:
        path.unlink(missing_ok=True)
