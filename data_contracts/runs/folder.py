"""A folder on a local disk or in an object store."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fsspec

from scenarium.data_contracts import locations
from scenarium.data_contracts.findings import InputError, blaming


@dataclass(frozen=True)
class Folder:
    """`location` keeps its secrets unexpanded, so it can be printed, recorded and sent to workers."""

    location: str

    @classmethod
    def at(cls, location: str | Path) -> "Folder":
        location = str(location).removeprefix("file://")
        with blaming("", "the output folder"):
            expanded = locations.with_secrets(location)
        if not locations.is_url(expanded):
            return cls(str(Path(expanded).expanduser().resolve()))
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
    def is_local(self) -> bool:
        return not locations.is_url(self.location) and not self.location.startswith("${")

    @property
    def url(self) -> str:
        return self.location if self.is_local else locations.with_secrets(self.location)

    def _opened(self) -> tuple[Any, str]:
        if self.is_local:
            return fsspec.filesystem("file", auto_mkdir=True), Path(self.location).as_posix()
        filesystem, path = fsspec.core.url_to_fs(self.url)
        filesystem.invalidate_cache()
        return filesystem, path

    def has(self, name: str) -> bool:
        filesystem, path = self._opened()
        return bool(filesystem.exists(f"{path}/{name}"))

    def read(self, name: str) -> bytes:
        filesystem, path = self._opened()
        return bytes(filesystem.cat_file(f"{path}/{name}"))

    def write(self, name: str, content: bytes) -> None:
        filesystem, path = self._opened()
        filesystem.pipe_file(f"{path}/{name}", content)

    def files(self) -> list[str]:
        """Every file below, by its path from here."""
        filesystem, path = self._opened()
        return sorted(found[len(path) + 1 :] for found in filesystem.find(path))

    def remove(self, name: str) -> None:
        filesystem, path = self._opened()
        filesystem.rm_file(f"{path}/{name}")
