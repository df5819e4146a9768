"""Where a run is built, and how it becomes visible whole or not at all."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import DamagedRunError, InputError
from scenarium.data_contracts.runs import disk
from scenarium.data_contracts.runs.disk import flush
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import STAGING, Chain, Ledger
from scenarium.data_contracts.runs.manifest import MANIFEST, Manifest, RunStatus
from scenarium.tasks.publication.lease import leased
from scenarium.tasks.publication.names import refuse_merged_files, refuse_other_spelling, warn_of_reserved

REJECTED = ".rejected"


def intent_name(run_id: str) -> str:
    """Holds the manifest's hash from just before a run appears until the ledger has it."""
    return f"{STAGING}/{run_id}.publishing"


@dataclass(frozen=True)
class Workspace:
    out: Folder
    name: str
    date: str
    run_id: str

    def path(self, status: RunStatus) -> str:
        return f"{'' if status == 'published' else REJECTED + '/'}{self.name}/{self.date}/{self.run_id}"

    def home(self, status: RunStatus) -> Folder:
        return self.out / self.path(status)

    @property
    def work(self) -> Folder:
        """An object store has no rename, so there the run is written in place."""
        return self.out / STAGING / self.run_id if self.out.is_local else self.home("published")

    @property
    def progress(self) -> Folder:
        """A receipt for each finished chunk, from which a killed run resumes."""
        return self.out / STAGING / f"{self.run_id}.progress"

    def completed(self) -> Folder | None:
        return next((home for home in (self.home("published"), self.home("rejected")) if home.has(MANIFEST)), None)

    @property
    def is_unsettled(self) -> bool:
        return self.out.has(intent_name(self.run_id))

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """A second process that wants the same run waits here, and then finds it complete."""
        refuse_other_spelling(self.out / self.name)
        with ExitStack() as held:
            if not (self.out.is_local and self._lock(held)):
                held.enter_context(leased(self.out / STAGING / f"{self.run_id}.lease"))
            yield

    def _lock(self, held: ExitStack) -> bool:
        """False on a share that has no locks."""
        from filelock import FileLock

        staging = (self.out / STAGING).path
        try:
            staging.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = f"The output folder cannot be made: {error.strerror}."
            raise InputError.at(str(self.out), "", cause, "Choose another with --out.") from None
        try:
            held.enter_context(FileLock(staging / f"{self.run_id}.lock", fallback_to_soft=False))
        except OSError as error:
            if error.errno not in disk.UNSUPPORTED:
                raise
            return False
        return True

    def refuse_if_lost(self) -> None:
        """A run made again would have another manifest than the one that the ledger vouches for."""
        if entry := Ledger(self.out).read().record_of(self.run_id):
            raise DamagedRunError(
                f"The ledger records {self.out}/{entry.path}, but that run is gone or has lost its manifest. "
                "Restore it from a copy, or use another --out."
            )

    def publish(self, manifest: Manifest) -> Folder:
        home, content = self.home(manifest.status), manifest.to_bytes()
        present = set(self.work.files())
        refuse_other_spelling(home.parent.parent)
        warn_of_reserved([self.name, *manifest.files])
        if lost := set(manifest.files) - present:
            refuse_merged_files(self.out, lost, present)
            raise DamagedRunError(f"{self.work}/{min(lost)} vanished while the run was being made. Run it again.")
        # What a killed attempt left half-written.
        for name in present - set(manifest.files):
            self.work.remove(name)
        self.out.write(intent_name(self.run_id), sha256(content).encode())
        if self.out.is_local:
            self.work.write(MANIFEST, content)
            for name in (*manifest.files, MANIFEST):
                flush((self.work / name).path)
            home.path.parent.mkdir(parents=True, exist_ok=True)
            disk.patiently(lambda: self.work.path.rename(home.path))
        else:
            for name in manifest.files if home != self.work else ():
                home.write(name, self.work.read(name))
            home.create(MANIFEST, content, self.out / STAGING)
        self.settle(home)
        return home

    def settle(self, home: Folder) -> None:
        """Record a run that has appeared, and tidy up. After a kill, the next request for that run gets here."""
        manifest, digest = Manifest.read(home), sha256(home.read(MANIFEST))

        def describe(chain: Chain) -> dict[str, Any] | None:
            if chain.record_of(self.run_id):
                return None
            replaced = chain.latest_published(manifest.name, manifest.valuation_date)
            return manifest.identity() | {
                "event": manifest.status,
                "path": self.path(manifest.status),
                "manifest_sha256": digest,
                "supersedes": replaced if manifest.status == "published" else None,
                "prefect_flow_run": manifest.prefect_flow_run,
            }

        if self.out.read_if_there(intent_name(self.run_id)) == digest.encode():
            Ledger(self.out).append(describe)
        if home != self.work:
            self.work.clear()
        self.progress.clear()
        self.out.remove(intent_name(self.run_id))
