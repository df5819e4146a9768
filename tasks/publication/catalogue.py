"""The runs of an output folder, and finding the one that a user means."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import DamagedRunError, Finding, InputError
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import LEDGER, Chain, Ledger
from scenarium.data_contracts.runs.manifest import MANIFEST, Manifest
from scenarium.tasks.progress import log
from scenarium.tasks.publication.workspace import REJECTED


@dataclass(frozen=True)
class ListedRun:
    name: str
    date: str
    run_id: str
    status: str
    run: str
    superseded_by: str | None
    approved_by: list[str]


def run_paths(out: Folder) -> Iterator[str]:
    """Of complete runs, from the output folder."""
    for prefix in ("", f"{REJECTED}/"):
        root = out / REJECTED if prefix else out
        for name in (name for name in root.folders() if not name.startswith(".") and name != LEDGER):
            for date in (root / name).folders():
                ids = (root / name / date).folders()
                yield from (f"{prefix}{name}/{date}/{i}" for i in ids if (root / name / date / i).has(MANIFEST))


def list_runs(out: Folder, chain: Chain) -> list[ListedRun]:
    order = {entry.run_id: entry.number for entry in chain.entries if entry.completes_run}
    listed, successors = [], chain.successors
    for path in run_paths(out):
        name, date, run_id = path.split("/")[-3:]
        status = "rejected" if path.startswith(REJECTED) else "published"
        approvers = _approvers(out / path, chain)
        listed.append(ListedRun(name, date, run_id, status, str(out / path), successors.get(run_id), approvers))
    present = {run.run_id for run in listed}
    for gone, number in order.items():
        if gone not in present:
            log.warning("warning: run %s of ledger entry %d is not there. Run `scenarium verify`.", gone, number)
    return sorted(listed, key=lambda run: (run.name, run.date, order.get(run.run_id, 0)))


def _approvers(run: Folder, chain: Chain) -> list[str]:
    approvals = [entry for entry in chain.approvals if entry.run_id == run.name]
    digest = sha256(run.read(MANIFEST)) if approvals else None
    for stale in (entry for entry in approvals if entry.manifest_sha256 != digest):
        log.warning(
            "warning: %s has changed since ledger entry %d approved it. Run `scenarium verify`.", run, stale.number
        )
    return [str(entry.by) for entry in approvals if entry.manifest_sha256 == digest]


def supersession(run: Folder, chain: Chain) -> list[Finding]:
    """For a run that is asked for again, as after a correction was withdrawn."""
    if not (successor := chain.successors.get(run.name)):
        return []
    cause = f"These inputs give this earlier run, which the ledger still shows as superseded by {successor}."
    return [Finding(str(run), "", cause, "If it is the one to use, say so with `scenarium approve`.", "warning")]


def require_as_published(run: Folder, manifest: Manifest, chain: Chain, reread: bool) -> None:
    """Without `reread` the files need only be there: a run that was just made was hashed as it was written."""
    if lost := set(manifest.files) - set(run.files()):
        raise DamagedRunError(f"{run}/{min(lost)} is missing. Restore it from a copy of the run.")
    for name in manifest.files if reread else ():
        manifest.read_file(run, name)
    content = run.read(MANIFEST)
    for entry in chain.entries:
        is_about_it = entry.run_id == run.name and (entry.completes_run or entry.event == "approved")
        if is_about_it and (fault := entry.fault_of(content)):
            raise DamagedRunError(f"{run}/{MANIFEST} is {fault}. Restore it from a copy of the run.")


def find_run(reference: str | Path, out: str | Path) -> Folder:
    """A run's folder, or the start of its id in `out`."""
    folder = Folder.at(reference)
    if not re.fullmatch(r"[0-9a-f]{4,16}", str(reference)) or folder.has(MANIFEST):
        return folder
    root = Folder.at(out)
    matches = [path for path in run_paths(root) if path.rsplit("/", 1)[-1].startswith(str(reference))]
    if len(matches) != 1:
        cause = f"{len(matches) or 'No'} runs in {root} have an id that starts with {reference}."
        raise InputError.at("", "", cause, "See `scenarium list`; --out names the output folder.")
    return root / matches[0]


def output_folder_of(run: Folder) -> Folder | None:
    """None for a run that was copied out on its own."""
    if run.location.count("/") < 3 + 2 * (not run.is_local) or not re.fullmatch(r"\d{4}-\d\d-\d\d", run.parent.name):
        return None
    root = run.parent.parent.parent
    root = root.parent if root.name == REJECTED else root
    return root if Ledger(root).read().hashes else None
