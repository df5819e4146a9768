"""The bytes that a run reads. They are read once; everything later works on this copy."""

import datetime as dt
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.digests import sha256, source_digest
from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.input_file import FEED, InputFile
from scenarium.models.currency.names import section_of

CONFIGURATION = "configuration"
_Item = TypeVar("_Item")


def roles_in(code: str, by_role: Mapping[str, _Item]) -> dict[str, _Item]:
    prefix = f"{section_of(code)}."
    return {role.removeprefix(prefix): item for role, item in by_role.items() if role.startswith(prefix)}


@dataclass(frozen=True)
class Inputs:
    """`unreadable` holds the files that could not be read, so that checking can report them with all the rest."""

    date: dt.date
    config: Config
    config_file: InputFile
    overrides: tuple[str, ...]
    files: dict[str, InputFile]
    unreadable: tuple[Finding, ...] = ()
    are_kept: bool = False  # by a run, which passed the checks of its own release

    def abroad(self, code: str) -> "Inputs":
        """That economy's, as if it were alone."""
        files = {role: replace(file, role=role) for role, file in roles_in(code, self.files).items()}
        return replace(self, config=self.config.abroad(code), files=files, unreadable=())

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
