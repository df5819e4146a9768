"""A folder on a local disk or in an object store."""

import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarium.data_contracts import locations
from scenarium.data_contracts.findings import InputError, blaming
from scenarium.data_contracts.runs import disk


@dataclass(frozen=True)
class Folder:
    """A URL keeps its secrets unexpanded in `location`, so it can be printed, recorded and sent to workers."""

    location: str

    @classmethod
    def at(cls, location: str | Path) -> "Folder":
        location = locations.without_file_scheme(str(location))
        with blaming("", "the output folder"):
            expanded = locations.with_secrets(location)
        if not locations.is_url(expanded):
            if not disk.WINDOWS and locations.names_a_drive(expanded) and not Path(expanded).exists():
                raise InputError.at(
                    location, "", "This cannot name a folder.", locations.windows_hint(expanded).strip()
                )
            return cls(disk.ordinary(Path(expanded).expanduser().resolve().as_posix()))
        try:
            cls(location)._opened()
        except (ImportError, ValueError) as error:
            remedy = "Check its scheme, and install that store's fsspec package (s3fs for s3://)."
            raise InputError.at(location, "", f"This URL cannot be opened ({type(error).__name__}).", remedy) from None
        return cls(location.rstrip("/"))

    def __truediv__(self, name: str) -> "Folder":
        return Folder(f"{self.location.removesuffix('/')}/{name}")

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

    @property
    def path(self) -> Path:
        """Of a local folder, for the system: on Windows it is not the form to print."""
        return disk.native(self.location or "/")

    def _opened(self) -> tuple[Any, str]:
        from scenarium.data_contracts.runs.object_store import opened

        return opened(self.url)

    def has(self, name: str) -> bool:
        if self.is_local:
            return os.path.isfile((self / name).path)  # noqa: PTH113 (Path's raises where access is denied)
        filesystem, path = self._opened()
        return bool(filesystem.isfile(f"{path}/{name}"))

    def read(self, name: str) -> bytes:
        if self.is_local:
            return disk.read((self / name).path)
        filesystem, path = self._opened()
        return bytes(filesystem.cat_file(f"{path}/{name}"))

    def read_if_there(self, name: str) -> bytes | None:
        try:
            return self.read(name)
        except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
            return None

    def write(self, name: str, content: bytes) -> None:
        if self.is_local:
            disk.write((self / name).path, content)
            return
        filesystem, path = self._opened()
        filesystem.pipe_file(f"{path}/{name}", content)

    def start_flushing(self, name: str) -> None:
        """So that the disk works while the run goes on, and the flush before publishing has little to wait for."""
        if sys.platform == "linux" and self.is_local:
            with suppress(OSError), (self / name).path.open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def create(self, name: str, content: bytes, scratch: "Folder") -> bool:
        """Write a file whole, and only if it is absent. `scratch` is on the same disk, and no reader looks there."""
        if self.is_local:
            return disk.create((self / name).path, content, scratch.path)
        from scenarium.data_contracts.runs.object_store import put_if_absent

        filesystem, path = self._opened()
        try:
            put_if_absent(filesystem, f"{path}/{name}", content)
        except FileExistsError:
            return False
        return True

    def files(self) -> list[str]:
        """Every file below, by its path from here."""
        if self.is_local:
            return sorted(disk.files(self.path))
        filesystem, path = self._opened()
        return sorted(name for found in filesystem.find(path) if (name := found[len(path) + 1 :]))

    def folders(self) -> list[str]:
        if self.is_local:
            return sorted(name for name, is_folder in disk.entries(self.path).items() if is_folder)
        filesystem, path = self._opened()
        entries = filesystem.ls(path, detail=True) if filesystem.isdir(path) else []
        return sorted(entry["name"].rstrip("/").rsplit("/", 1)[-1] for entry in entries if entry["type"] == "directory")

    def remove(self, name: str) -> None:
        if self.is_local:
            disk.remove((self / name).path)
            return
        filesystem, path = self._opened()
        with suppress(FileNotFoundError):
            filesystem.rm_file(f"{path}/{name}")

    def clear(self) -> None:
        for name in self.files():
            self.remove(name)
        if self.is_local:
            with suppress(OSError):
                self.path.rmdir()
