"""A folder on a local disk or in an object store."""

import os
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fsspec
from tenacity import retry, retry_if_exception, stop_after_attempt, wait_random_exponential

from scenarium.data_contracts import locations
from scenarium.data_contracts.findings import InputError, blaming


@dataclass(frozen=True)
class Folder:
    """A URL keeps its secrets unexpanded in `location`, so it can be printed, recorded and sent to workers."""

    location: str

    @classmethod
    def at(cls, location: str | Path) -> "Folder":
        location = str(location).removeprefix("file://")
        with blaming("", "the output folder"):
            expanded = locations.with_secrets(location)
        if not locations.is_url(expanded):
            return cls(Path(expanded).expanduser().resolve().as_posix())
        try:
            fsspec.core.url_to_fs(expanded)
        except (ImportError, ValueError) as error:
            remedy = "Check its scheme, and install that store's fsspec package (s3fs for s3://)."
            raise InputError.at(location, "", f"This URL cannot be opened ({type(error).__name__}).", remedy) from None
        return cls(location.rstrip("/"))

    def __truediv__(self, name: str) -> "Folder":
        return Folder(f"{self.location}/{name}")

    def __str__(self) -> str:
        return self.location

    @property
    def name(self) -> str:
        return self.location.rsplit("/", 1)[-1]

    @property
    def parent(self) -> "Folder":
        return Folder(self.location.rsplit("/", 1)[0])

    @property
    def is_local(self) -> bool:
        return not locations.is_url(self.location) and not self.location.startswith("${")

    @property
    def url(self) -> str:
        return self.location if self.is_local else locations.with_secrets(self.location)

    def _opened(self) -> tuple[Any, str]:
        if self.is_local:
            return fsspec.filesystem("file", auto_mkdir=True), self.location
        filesystem, path = fsspec.core.url_to_fs(self.url)
        filesystem.invalidate_cache()
        return filesystem, path

    def has(self, name: str) -> bool:
        filesystem, path = self._opened()
        return bool(filesystem.isfile(f"{path}/{name}"))

    def read(self, name: str) -> bytes:
        filesystem, path = self._opened()
        return bytes(filesystem.cat_file(f"{path}/{name}"))

    def read_if_there(self, name: str) -> bytes | None:
        try:
            return self.read(name)
        except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
            return None

    def write(self, name: str, content: bytes) -> None:
        filesystem, path = self._opened()
        filesystem.pipe_file(f"{path}/{name}", content)

    def start_flushing(self, name: str) -> None:
        """So that the disk works while the run goes on, and the flush before publishing has little to wait for."""
        if self.is_local and hasattr(os, "posix_fadvise"):
            with Path(self.location, name).open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def create(self, name: str, content: bytes, scratch: "Folder") -> bool:
        """Write a file whole, and only if it is absent. `scratch` is on the same disk, and no reader looks there."""
        filesystem, path = self._opened()
        try:
            if self.is_local:
                _link_into_place(Path(path, name), content, Path(scratch.location))
            else:
                _put_if_absent(filesystem, f"{path}/{name}", content)
        except FileExistsError:
            return False
        return True

    def files(self) -> list[str]:
        """Every file below, by its path from here."""
        filesystem, path = self._opened()
        return sorted(name for found in filesystem.find(path) if (name := found[len(path) + 1 :]))

    def folders(self) -> list[str]:
        filesystem, path = self._opened()
        entries = filesystem.ls(path, detail=True) if filesystem.isdir(path) else []
        return sorted(entry["name"].rstrip("/").rsplit("/", 1)[-1] for entry in entries if entry["type"] == "directory")

    def remove(self, name: str) -> None:
        filesystem, path = self._opened()
        with suppress(FileNotFoundError):
            filesystem.rm_file(f"{path}/{name}")

    def clear(self) -> None:
        for name in self.files():
            self.remove(name)
        if self.is_local:
            with suppress(OSError):
                Path(self.location).rmdir()


def flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _s3_code(error: BaseException) -> str | None:
    """s3fs turns a reply into a plain OSError, whose cause keeps the code."""
    response = getattr(error.__cause__, "response", None)
    return response.get("Error", {}).get("Code") if isinstance(response, dict) else None


# AWS answers 409 while another write of that name is under way; only a further try tells which of the two won.
@retry(
    retry=retry_if_exception(lambda error: _s3_code(error) in ("ConditionalRequestConflict", "409")),
    stop=stop_after_attempt(8),
    wait=wait_random_exponential(0.05, max=2),
    reraise=True,
)
def _put_if_absent(filesystem: Any, path: str, content: bytes) -> None:
    try:
        filesystem.pipe_file(path, content, mode="create")
    except OSError as error:
        # s3fs knows a taken name only by a 412 that names the condition, and MinIO's does not.
        if _s3_code(error) in ("PreconditionFailed", "412"):
            raise FileExistsError(path) from None
        raise


def _link_into_place(target: Path, content: bytes, scratch: Path) -> None:
    """A link, unlike a rename, fails if the name is taken; and the file is whole before it has that name."""
    draft = scratch / f"{uuid.uuid4().hex}.draft"
    scratch.mkdir(parents=True, exist_ok=True)
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        draft.write_bytes(content)
        flush(draft)
        os.link(draft, target)
    finally:
        draft.unlink(missing_ok=True)
