"""Where valuations are kept: beside the runs, each with a manifest that points to its run, and in the ledger."""

import datetime as dt
import json
from dataclasses import dataclass
from typing import Any

from scenarium.data_contracts.digests import sha256, source_digest
from scenarium.data_contracts.findings import DamagedRunError, InputError
from scenarium.data_contracts.runs import environment
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import STAGING, Chain, Ledger
from scenarium.data_contracts.runs.manifest import MANIFEST, differences, hashes_in
from scenarium.data_contracts.runs.names import FORMAT_VERSION
from scenarium.data_contracts.runs.sealed import seal, unsealed

VALUATIONS, RESULTS = ".valuations", "valuation.json"


@dataclass(frozen=True)
class KeptValuation:
    """It is complete when its manifest exists, and never changes afterwards."""

    out: Folder
    identity: dict[str, Any]  # everything that can change a result

    @property
    def path(self) -> str:
        digest = sha256(json.dumps(self.identity | {"source": source_digest()}, sort_keys=True).encode())
        return f"{VALUATIONS}/{digest[:16]}"

    @property
    def folder(self) -> Folder:
        return self.out / self.path

    def results(self) -> dict[str, Any] | None:
        if not self.folder.has(MANIFEST):
            return None
        if found := faults(self.folder):
            raise DamagedRunError(f"{self.folder}/{found[0]}. Restore it from a copy.")
        entry = Ledger(self.out).read().valuation_at(self.path)
        if entry and (fault := entry.fault_of(self.folder.read(MANIFEST))):
            raise DamagedRunError(f"{self.folder}/{MANIFEST}: {fault}. Restore it from a copy.")
        return dict(json.loads(self.folder.read(RESULTS)))

    def keep(self, files: dict[str, bytes], about: dict[str, Any]) -> None:
        if Ledger(self.out).read().valuation_at(self.path) and not self.folder.has(MANIFEST):
            raise DamagedRunError(
                f"The ledger records {self.folder}, but it is gone. Restore it, or use another --out."
            )
        manifest = {"format_version": FORMAT_VERSION, **self.identity, **about, "source_digest": source_digest()}
        manifest |= {"versions": environment.versions(), "machine": environment.machine(), "user": environment.user()}
        manifest |= {"created": dt.datetime.now(dt.UTC).isoformat()}
        try:
            for name, content in files.items():
                self.folder.write(name, content)
        except PermissionError:
            raise InputError.at(
                str(self.out), "", "This folder cannot be written.", "Choose another with --out."
            ) from None
        hashes = {name: sha256(content) for name, content in sorted(files.items())}
        self.folder.create(MANIFEST, seal(manifest | {"files": hashes}), self.out / STAGING)

    def record(self, run: dict[str, Any], note: str, flow_run: str | None) -> str | None:
        """Once, however often it is asked for. Return the ledger's head."""
        entry = {"event": "valued", "path": self.path, "manifest_sha256": sha256(self.folder.read(MANIFEST))}

        def describe(chain: Chain) -> dict[str, Any] | None:
            return None if chain.valuation_at(self.path) else run | entry | {"note": note, "prefect_flow_run": flow_run}

        return Ledger(self.out).append(describe).head


def faults(folder: Folder) -> list[str]:
    content = folder.read_if_there(MANIFEST)
    listed = (unsealed(content) or {}).get("files")
    if not isinstance(listed, dict):
        return [f"{MANIFEST}: {'missing' if content is None else 'changed'}"]
    return differences(listed, hashes_in(folder, listed))
