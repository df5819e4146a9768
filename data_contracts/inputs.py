"""The bytes that a run reads. They are read once; everything later works on this copy."""

import datetime as dt
import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path

from scenarium.data_contracts.config.checks import SourcesConfig
from scenarium.data_contracts.config.loading import parse_config
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.findings import Finding, InputError, blaming
from scenarium.data_contracts.sources.fetching import FEED, InputFile, fetch
from scenarium.data_contracts.sources.transfer import read_location

CONFIGURATION = "configuration"
_SOURCE_PACKAGES = ("cli", "data_contracts", "flows", "models", "tasks")


def sha256(content: bytes | bytearray | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()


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
            # A feed changes with every later publication; what counts is the file it led to.
            "data": {role: sha256(file.content) for role, file in self.files.items() if not role.endswith(FEED)},
            "source": source_digest(),
        }
        return sha256(json.dumps(identity, sort_keys=True).encode())[:16]


def read_config(path: Path, date: dt.date, overrides: Sequence[str]) -> tuple[InputFile, Config]:
    file = InputFile(CONFIGURATION, path.name, read_location(str(path), str(path), SourcesConfig()))
    return file, parse_config(file.content, file.source, date, overrides)


def read_inputs(path: Path, date: dt.date, overrides: Sequence[str] = (), only: Sequence[str] | None = None) -> Inputs:
    config_file, config = read_config(path, date, overrides)
    read: dict[str, InputFile] = {}
    unreadable: list[Finding] = []
    for role, table in config.tables.items():
        if only is not None and role not in only:
            continue
        try:
            with blaming(config_file.source, role):
                read |= {file.role: file for file in fetch(role, table, date, path.parent, config.sources)}
        except InputError as error:
            unreadable += error.findings
    return Inputs(date, config, config_file, tuple(overrides), read, tuple(unreadable))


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
