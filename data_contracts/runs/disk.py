"""Files on a disk or a network share, with no reliance on what Windows and shares lack."""

import errno
import ntpath
import os
import re
import shutil
import stat
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from scenarium.data_contracts.digests import sha256

_Result = TypeVar("_Result")

WINDOWS = os.name == "nt"
# How long a virus scanner, an indexer or a backup may hold a file.
PATIENCE_SECONDS = 10.0
UNSUPPORTED = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOLCK)
_HELD = (errno.EACCES, errno.EBUSY, errno.ETXTBSY)
_DEVICE = re.compile(r"(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\..*)?", re.IGNORECASE)


def native(location: str | Path) -> Path:
    """An absolute path, as it is handed to the system."""
    return Path(extended(str(location)) if WINDOWS else location)


def extended(path: str) -> str:
    """The form of an absolute Windows path that has no limit of 260 characters, and no reserved names."""
    path = ntpath.normpath(f"{ordinary(path)}/")
    return rf"\\?\UNC{path[1:]}" if path.startswith("\\\\") else rf"\\?\{path}"


def ordinary(path: str) -> str:
    return re.sub(r"^[\\/]{2}\?[\\/](UNC[\\/])?", lambda prefix: "//" if prefix[1] else "", path)


def is_reserved(name: str) -> bool:
    """For a device, on Windows."""
    return _DEVICE.fullmatch(name) is not None


def patiently(work: Callable[[], _Result]) -> _Result:
    """Windows and its shares refuse to move or remove a file, or its folder, while any program has it open."""
    deadline, pause = time.monotonic() + PATIENCE_SECONDS, 0.01
    while True:
        try:
            return work()
        except OSError as error:
            if error.errno not in _HELD:
                raise
            if time.monotonic() > deadline:
                cause = "It is open in another program, or you may not change it"
                raise PermissionError(errno.EACCES, cause, ordinary(str(error.filename))) from error
        time.sleep(pause := min(2 * pause, 0.5))


def read(path: Path) -> bytes:
    if not WINDOWS:
        return path.read_bytes()
    # Windows denies access to a folder, and to a file while another process gives it its name.
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    return patiently(path.read_bytes)


def write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if WINDOWS and path.is_file():
        patiently(lambda: path.write_bytes(content))
    else:
        path.write_bytes(content)


def flush(path: Path) -> None:
    with patiently(lambda: path.open("r+b")) as file:
        flush_open(file.fileno())


def flush_open(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in UNSUPPORTED:
            raise


def move(source: Path, target: Path) -> None:
    patiently(lambda: source.replace(target))


def remove(path: Path) -> None:
    if WINDOWS and path.is_file() and not os.access(path, os.W_OK):
        path.chmod(stat.S_IWRITE)
    patiently(lambda: path.unlink(missing_ok=True))


def entries(folder: Path) -> dict[str, bool]:
    """Each name, and whether it is a folder. A link is not followed."""
    try:
        with os.scandir(folder) as found:
            return {entry.name: entry.is_dir(follow_symlinks=False) for entry in found}
    except OSError as error:
        # Windows takes a server without a share for an invalid name.
        if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.EACCES, errno.EINVAL):
            return {}
        raise


def files(folder: Path) -> Iterator[str]:
    for name, is_folder in entries(folder).items():
        yield from (f"{name}/{below}" for below in files(folder / name)) if is_folder else [name]


@contextmanager
def temporary_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=native(tempfile.gettempdir()), ignore_cleanup_errors=True) as name:
        yield Path(name)


@contextmanager
def draft_folder(parent: Path, prefix: str) -> Iterator[Path]:
    """Not tempfile's: on Windows, files that are moved out of one of those stay closed to every other user."""
    folder = parent / f"{prefix}{uuid.uuid4().hex[:12]}"
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        with suppress(OSError):
            for name in list(files(folder)):
                remove(folder / name)
        shutil.rmtree(folder, ignore_errors=True)


def create(target: Path, content: bytes, scratch: Path) -> bool:
    """False if the name is taken. The file is whole before it has that name."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with draft_folder(scratch, "draft-") as folder:
        draft = folder / f"{uuid.uuid4().hex}.draft"
        draft.write_bytes(content)
        flush(draft)
        try:
            os.link(draft, target)  # Unlike a rename, it fails if the name is taken.
        except FileExistsError:
            # NFS says so too when it repeats a request whose answer was lost.
            return draft.stat().st_nlink > 1 and read(target) == content
        except OSError:
            if os.path.lexists(target):
                return False
            # By the last two names only, as each machine may mount the share in another place.
            _rename_in_turn(draft, target, scratch / f"turn-{sha256('/'.join(target.parts[-2:]).encode())[:16]}")
            return target.is_file() and read(target) == content
    return True


def _rename_in_turn(draft: Path, target: Path, turn: Path) -> None:
    """Without hard links or locks. No folder can be renamed onto one that holds a file, so `turn` holds one draft.

    Only that draft may take the target's name. Any writer moves it on, so one that is killed holds up nobody.
    """

    def try_to_enter() -> bool:
        try:
            draft.parent.rename(turn)
        except OSError as error:
            if error.errno not in (errno.EEXIST, errno.ENOTEMPTY) and not turn.exists():
                raise
            return False
        return True

    while not os.path.lexists(target):
        patiently(try_to_enter)
        for name in entries(turn):
            with suppress(FileNotFoundError):  # Another writer has moved it on.
                if os.path.lexists(target):
                    remove(turn / name)
                else:
                    move(turn / name, target)
        with suppress(OSError):
            turn.rmdir()
