"""Receipts of finished chunks. A resumed run keeps a chunk only if it is whole and was made in the same environment."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from scenarium.data_contracts.digests import sha256, source_digest
from scenarium.data_contracts.runs import environment
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.sealed import is_intact, seal


def this_environment() -> dict[str, Any]:
    return {"source_digest": source_digest(), "versions": environment.versions(), "machine": environment.machine()}


@dataclass(frozen=True)
class Receipt:
    hashes: dict[str, str]
    environment: dict[str, Any]
    resumed: bool = False

    def keep(self, progress: Folder, name: str) -> None:
        progress.write(name, seal(asdict(self)))

    @classmethod
    def if_valid(cls, progress: Folder, name: str, store: Folder) -> "Receipt | None":
        content = progress.read_if_there(name)
        if content is None or not is_intact(content):
            return None
        kept = json.loads(content)
        whole = all(sha256(store.read_if_there(file) or b"") == digest for file, digest in kept["hashes"].items())
        return (
            cls(kept["hashes"], kept["environment"], True)
            if whole and kept["environment"] == this_environment()
            else None
        )
