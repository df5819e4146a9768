"""manifest.json: written last, it makes a run complete and ties every file to what produced it."""

import datetime as dt
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from scenarium.data_contracts.digests import sha256, source_digest
from scenarium.data_contracts.findings import DamagedRunError, InputError
from scenarium.data_contracts.runs import environment
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.names import FORMAT_VERSION, STRESSES
from scenarium.data_contracts.runs.sealed import seal, unsealed

if TYPE_CHECKING:  # it brings every model with it, and `list` and `verify` need none
    from scenarium.data_contracts.inputs import Inputs

MANIFEST = "manifest.json"
RunStatus = Literal["published", "rejected"]


class KeptInput(BaseModel):
    model_config = ConfigDict(frozen=True)

    source: str
    kept_as: str
    sha256: str


class Manifest(BaseModel):
    model_config = ConfigDict(frozen=True)

    format_version: int
    run_id: str
    status: RunStatus
    name: str
    valuation_date: dt.date
    settings: dict[str, Any]
    overrides: list[str]
    inputs: dict[str, KeptInput]
    source_digest: str
    versions: dict[str, str]
    machine: dict[str, str]
    worker_environments: list[dict[str, Any]]  # of cluster workers, where they differ from the above
    user: str
    created: dt.datetime
    prefect_flow_run: str | None
    files: dict[str, str]

    @classmethod
    def of(
        cls,
        inputs: "Inputs",
        status: RunStatus,
        files: Mapping[str, str],
        flow_run: str | None,
        workers: list[dict[str, Any]],
    ) -> "Manifest":
        return cls(
            format_version=FORMAT_VERSION,
            run_id=inputs.run_id,
            status=status,
            name=inputs.config.name,
            valuation_date=inputs.date,
            settings=inputs.config.settings(),
            overrides=list(inputs.overrides),
            inputs={
                file.role: KeptInput(source=file.source, kept_as=file.kept_as, sha256=sha256(file.content))
                for file in (inputs.config_file, *inputs.files.values())
            },
            source_digest=source_digest(),
            versions=environment.versions(),
            machine=environment.machine(),
            worker_environments=workers,
            user=environment.user(),
            created=dt.datetime.now(dt.UTC),
            prefect_flow_run=flow_run,
            files=dict(sorted(files.items())),
        )

    @classmethod
    def read(cls, run: Folder) -> "Manifest":
        if not run.has(MANIFEST):
            remedy = "Name a run's own folder, OUT/<name>/<date>/<run id>."
            raise InputError.at(str(run), "", f"This is not a complete run: it has no {MANIFEST}.", remedy)
        content = run.read(MANIFEST)
        if (record := unsealed(content)) is None:
            raise DamagedRunError(f"{run}/{MANIFEST} is changed. Restore it from a copy of the run.")
        if isinstance(version := record.get("format_version"), int) and version > FORMAT_VERSION:
            cause = f"The run has format version {version}; this release reads up to {FORMAT_VERSION}."
            raise InputError.at(str(run), "", cause, "Upgrade Scenarium.")
        try:
            return cls.model_validate_json(content)
        except ValidationError:
            raise DamagedRunError(f"{run}/{MANIFEST} is not a manifest. Restore it from a copy of the run.") from None

    @property
    def stresses(self) -> list[str]:
        return [
            match[1] for name in self.files if (match := re.fullmatch(rf"{STRESSES}/([^/]+)\.zarr/zarr\.json", name))
        ]

    def identity(self) -> dict[str, Any]:
        return {"name": self.name, "valuation_date": self.valuation_date, "run_id": self.run_id}

    def to_bytes(self) -> bytes:
        return seal(self.model_dump(mode="json"))

    def hashes_under(self, folder: str) -> dict[str, str]:
        prefix = f"{folder}/"
        return {name.removeprefix(prefix): digest for name, digest in self.files.items() if name.startswith(prefix)}

    def read_file(self, run: Folder, name: str) -> bytes:
        content = run.read_if_there(name)
        if content is None or sha256(content) != self.files.get(name):
            raise DamagedRunError(f"{run}/{name} is missing or changed. Restore it from a copy of the run.")
        return content


def hashes_in(folder: Folder, listed: Mapping[str, str]) -> dict[str, str]:
    """Of every file but the manifest. One that it does not list is not read."""
    names = (name for name in folder.files() if name != MANIFEST)
    return {name: sha256(folder.read_if_there(name) or b"") if name in listed else "" for name in names}


def differences(listed: Mapping[str, str], found: Mapping[str, str]) -> list[str]:
    """Between two sets of files, each with its hash."""
    return [
        f"{name}: {'extra file' if name not in listed else 'changed' if name in found else 'missing'}"
        for name in sorted({*listed, *found})
        if listed.get(name) != found.get(name)
    ]
