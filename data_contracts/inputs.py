"""The bytes that a run reads. They are read once; everything later works on this copy."""

import datetime as dt
import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from scenarium.data_contracts import locations
from scenarium.data_contracts.config.loading import parse_config
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.findings import Finding, InputError, blaming

CONFIGURATION = "configuration"
_SOURCE_PACKAGES = ("cli", "data_contracts", "flows", "models", "tasks")


def sha256(content: bytes | bytearray | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()


@dataclass(frozen=True)
class InputFile:
    role: str  # the configuration key that names it
    source: str  # as the configuration writes it, with the date filled in and secrets not
    content: bytes

    @property
    def kept_as(self) -> str:
        name = PurePosixPath(self.source.replace("\\", "/").split("?")[0]).name
        return f"inputs/{_portable(self.role)}/{_portable(name) or 'data'}"


@dataclass(frozen=True)
class Inputs:
    """`unreadable` holds the files that could not be read, so that checking can report them with all the rest."""

    date: dt.date
    config: Config
    config_file: InputFile
    overrides: tuple[str, ...]
    files: dict[str, InputFile]
    unreadable: tuple[Finding, ...] = ()

    @property
    def run_id(self) -> str:
        identity = {
            "date": self.date.isoformat(),
            "settings": self.config.settings(),
            "data": {role: sha256(file.content) for role, file in self.files.items()},
            "source": source_digest(),
        }
        return sha256(json.dumps(identity, sort_keys=True).encode())[:16]


def read_config(path: Path, overrides: Sequence[str]) -> tuple[InputFile, Config]:
    file = InputFile(CONFIGURATION, path.name, _read(path, str(path), ""))
    return file, parse_config(file.content, file.source, overrides)


def read_inputs(path: Path, date: dt.date, overrides: Sequence[str] = ()) -> Inputs:
    config_file, config = read_config(path, overrides)
    read: dict[str, InputFile] = {}
    unreadable: list[Finding] = []
    for role, table in config.tables.items():
        source = locations.with_date(table.file, date)
        try:
            with blaming(config_file.source, role):
                resolved = locations.resolve(source, path.parent)
            read[role] = InputFile(role, source, _read(Path(resolved), source, role))
        except InputError as error:
            unreadable += error.findings
    return Inputs(date, config, config_file, tuple(overrides), read, tuple(unreadable))


def _read(path: Path, shown: str, role: str) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        remedy = f"Check the valuation date and the key {role}; paths start at the configuration's folder."
        raise InputError.at(shown, "", "The file does not exist.", remedy if role else "Check the path.") from None
    except OSError as error:
        raise InputError.at(shown, "", f"The file cannot be read: {error.strerror}.", "Check the path.") from None


def _portable(name: str) -> str:
    return quote(name, safe="").replace("%", "~")[-150:].strip(".")


@cache
def source_digest() -> str:
    """Of the package's code and templates, whatever the way it was installed and the platform's line endings."""
    digest = hashlib.sha256()
    for package in _SOURCE_PACKAGES:
        root = Path(str(files(f"scenarium.{package}")))
        sources = (path for path in root.rglob("*") if path.suffix in (".py", ".html", ".css"))
        for name in sorted(path.relative_to(root).as_posix() for path in sources):
            digest.update(f"{package}/{name}\0".encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
