"""The bytes that a run reads. They are read once; everything later works on this copy."""

import datetime as dt
import json
from dataclasses import dataclass

from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.digests import sha256, source_digest
from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.input_file import FEED, InputFile

CONFIGURATION = "configuration"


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
