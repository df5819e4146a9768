"""Where a run is built, and how it becomes visible whole or not at all."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.manifest import MANIFEST, Manifest, RunStatus

REJECTED, STAGING = ".rejected", ".staging"


@dataclass(frozen=True)
class Workspace:
    out: Folder
    name: str
    date: str
    run_id: str

    def home(self, status: RunStatus) -> Folder:
        return (self.out if status == "published" else self.out / REJECTED) / self.name / self.date / self.run_id

    @property
    def work(self) -> Folder:
        """An object store has no rename, so there the run is written in place."""
        return self.out / STAGING / self.run_id if self.out.is_local else self.home("published")

    def completed(self) -> Folder | None:
        return next((home for home in (self.home("published"), self.home("rejected")) if home.has(MANIFEST)), None)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """A second process that wants the same run waits here, and then finds it complete."""
        if not self.out.is_local:
            yield
            return
        staging = Path(self.out.location) / STAGING
        try:
            staging.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = f"The output folder cannot be made: {error.strerror}."
            raise InputError.at(str(self.out), "", cause, "Choose another with --out.") from None
        with FileLock(staging / f"{self.run_id}.lock"):
            shutil.rmtree(self.work.location, ignore_errors=True)
            yield

    def publish(self, manifest: Manifest) -> Folder:
        home = self.home(manifest.status)
        if self.out.is_local:
            self.work.write(MANIFEST, manifest.to_bytes())
            Path(home.location).parent.mkdir(parents=True, exist_ok=True)
            Path(self.work.location).rename(home.location)
            return home
        moved = manifest.files if home != self.work else {}
        for name in moved:
            home.write(name, self.work.read(name))
        home.write(MANIFEST, manifest.to_bytes())
        for name in moved:
            self.work.remove(name)
        return home
