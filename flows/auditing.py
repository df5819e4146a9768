"""The functions of `import scenarium` that work on runs already made."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import InputError, blaming
from scenarium.data_contracts.locations import refuse_password
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import Ledger
from scenarium.data_contracts.runs.manifest import MANIFEST, Manifest
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.flows.pipeline import RunResult
from scenarium.flows.replay import ReplayResult, run_replay
from scenarium.tasks.auditing import comparison, verification
from scenarium.tasks.auditing import pack as packs
from scenarium.tasks.compute import Compute
from scenarium.tasks.publication import catalogue

Run = str | Path | RunResult


def run_folder(run: Run, out: str | Path) -> Folder:
    return catalogue.find_run(run.run if isinstance(run, RunResult) else run, out)


@contextmanager
def _folder_or_pack(run: Run, out: str | Path) -> Iterator[Folder]:
    if not isinstance(run, RunResult) and packs.is_pack(run):
        with packs.unpacked(Path(run)) as root:
            packs.require_sound(packs.verify_unpacked(root, None), run)
            yield packs.run_in(root)
    else:
        yield run_folder(run, out)


def open_scenarios(run: Run, *, out: str | Path = "runs", stress: str | None = None) -> xr.Dataset:
    """A run's scenarios, read lazily. A missing or changed chunk raises DamagedRunError when it is read."""
    return PublishedSet.of(run_folder(run, out), stress, allow_rejected=True).dataset


def list_runs(out: str | Path = "runs") -> list[catalogue.ListedRun]:
    """The complete runs of an output folder, by name, date and age."""
    folder = Folder.at(out)
    return catalogue.list_runs(folder, Ledger(folder).read())


def verify(path: Run, *, head: str | None = None, out: str | Path = "runs") -> verification.Verification:
    """Check a run, an output folder or an audit pack. `head` is a ledger head that was kept elsewhere."""
    if not isinstance(path, RunResult) and packs.is_pack(path):
        with packs.unpacked(Path(path)) as root:
            return packs.verify_unpacked(root, head)
    folder = run_folder(path, out)
    return packs.verify_unpacked(folder, head) if folder.has(packs.PACK) else verification.verify_folder(folder, head)


def diff(first: Run, second: Run, *, out: str | Path = "runs") -> dict[str, comparison.Changes]:
    """The inputs, settings, parameters, results and environment that differ, each as (first, second)."""
    with _folder_or_pack(first, out) as old, _folder_or_pack(second, out) as new:
        return comparison.compare_runs(old, new)


def replay(run: Run, *, out: str | Path = "runs", direct: bool = False, workers: int | None = None) -> ReplayResult:
    """Rebuild a run, or the run in an audit pack, from its kept inputs alone, and compare the scenarios."""
    with _folder_or_pack(run, out) as folder:
        Manifest.read(folder)
        if direct:
            return run_replay(folder, Compute(workers=workers))
        from scenarium.flows import production
        from scenarium.flows.server import prefect_server

        with prefect_server():
            return production.replay(str(folder), workers)


def approve(run: Run, *, by: str, note: str = "", out: str | Path = "runs") -> str:
    """Sign off a published run that verifies. Return the ledger's new head."""
    folder = run_folder(run, out)
    manifest, root = Manifest.read(folder), catalogue.output_folder_of(folder)
    if not by.strip():
        raise InputError.at("", "--by", "The name is empty.", "Say who signs.")
    with blaming("", "--note"):
        refuse_password(note)
    if manifest.status != "published":
        raise InputError.at(str(folder), "", "The gate rejected this run.", "Only a published run can be signed off.")
    if root is None or not Ledger(root).read().record_of(manifest.run_id):
        raise InputError.at(str(folder), "", "No ledger records this run.", "Name it in its own output folder.")
    packs.require_sound(verification.verify_run(folder), folder)
    entry = {"event": "approved", "manifest_sha256": sha256(folder.read(MANIFEST)), "by": by, "note": note}
    return str(Ledger(root).append(lambda _: manifest.identity() | entry).head)


def pack(run: Run, to: str | Path, *, out: str | Path = "runs") -> str | None:
    """Write an audit pack. Return the head of the ledger in it."""
    return packs.write_pack(run_folder(run, out), Path(to))
