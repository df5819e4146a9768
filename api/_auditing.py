"""The public functions that open, check and sign off runs already made."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

import xarray as xr

from scenarium._arguments import Run, run_folder
from scenarium.data_contracts.runs.allowed_signers import AllowedSigners
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import Ledger
from scenarium.data_contracts.runs.manifest import Manifest
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.flows.launching import launch
from scenarium.flows.pipeline import RunResult
from scenarium.flows.replay import ReplayRequest, ReplayResult, run_replay
from scenarium.tasks.auditing import comparison, verification
from scenarium.tasks.auditing import pack as packs
from scenarium.tasks.auditing.approval import sign_off
from scenarium.tasks.auditing.export_check import export_named, verify_export
from scenarium.tasks.auditing.verdict import Verification, require_sound
from scenarium.tasks.auditing.vouching import Trust
from scenarium.tasks.compute import Compute
from scenarium.tasks.publication import catalogue


def _opened(run: Run, out: str | Path) -> AbstractContextManager[Folder]:
    is_zip = not isinstance(run, RunResult) and packs.is_pack(run)
    return packs.unpacked(Path(str(run))) if is_zip else nullcontext(run_folder(run, out))


@contextmanager
def _folder_or_pack(run: Run, out: str | Path) -> Iterator[Folder]:
    with _opened(run, out) as folder:
        if is_pack := folder.has(packs.PACK):
            require_sound(packs.verify_unpacked(folder, Trust()), run)
        yield packs.run_in(folder) if is_pack else folder


def open_scenarios(
    run: Run, *, out: str | Path = "runs", stress: str | None = None, group: str | None = None
) -> xr.Dataset:
    """A run's scenarios, read lazily. A missing or changed chunk raises DamagedRunError when it is read.

    `group` opens the variables of one kind of risk instead, as in "credit/corporate".
    """
    source = PublishedSet.of(run_folder(run, out), stress, allow_rejected=True)
    return source.group(group) if group else source.dataset


def list_runs(out: str | Path = "runs") -> list[catalogue.ListedRun]:
    """The complete runs of an output folder, by name, date and age."""
    folder = Folder.at(out)
    return catalogue.list_runs(folder, Ledger(folder).read())


def verify(
    path: Run, *, head: str | None = None, signers: str | Path | None = None, out: str | Path = "runs"
) -> Verification:
    """Check a run, a valuation, an output folder, an audit pack, or an export with its receipt.

    `head` is a ledger head that was kept elsewhere. `signers` is an allowed-signers file of OpenSSH.
    """
    trust = Trust(head, None if signers is None else AllowedSigners.read(Path(signers)))
    if not isinstance(path, RunResult) and (export := export_named(Path(path).expanduser().resolve())):
        return verify_export(export, Folder.at(out), trust)
    with _opened(path, out) as folder:
        return (packs.verify_unpacked if folder.has(packs.PACK) else verification.verify_folder)(folder, trust)


def diff(
    first: Run, second: Run, *, out: str | Path = "runs", report: str | Path | None = None
) -> dict[str, comparison.Changes]:
    """The inputs, settings, parameters, results and environment that differ, each as (first, second)."""
    with _folder_or_pack(first, out) as old, _folder_or_pack(second, out) as new:
        changes = comparison.compare_runs(old, new)
        if report:
            comparison.report_side_by_side((old, new), changes, Path(report))
        return changes


def replay(run: Run, *, out: str | Path = "runs", direct: bool = False, workers: int | None = None) -> ReplayResult:
    """Rebuild a run, or the run in an audit pack, from its kept inputs alone, and compare the scenarios."""
    with _folder_or_pack(run, out) as folder:
        Manifest.read(folder)
        return launch(run_replay, ReplayRequest(folder, Compute(workers=workers)), direct)


def approve(run: Run, *, by: str, note: str = "", key: str | Path | None = None, out: str | Path = "runs") -> str:
    """Sign off a published run that verifies. Return the ledger's new head.

    `key` is the file of a private OpenSSH key, which signs the entry. Its passphrase, if any, is asked for.
    """
    return sign_off(run_folder(run, out), by, note, None if key is None else Path(key))


def pack(run: Run, to: str | Path, *, out: str | Path = "runs") -> str | None:
    """Write an audit pack. Return the head of the ledger in it."""
    return packs.write_pack(run_folder(run, out), Path(to))
