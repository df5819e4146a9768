"""The public functions that list, check and sign off runs. They read no scenario, and start at once."""

from pathlib import Path

from scenarium._arguments import Run, opened, run_folder
from scenarium.data_contracts.runs.allowed_signers import AllowedSigners
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import Ledger
from scenarium.tasks.auditing import pack as packs
from scenarium.tasks.auditing import verification
from scenarium.tasks.auditing.approval import sign_off
from scenarium.tasks.auditing.export_name import export_named
from scenarium.tasks.auditing.verdict import Verification
from scenarium.tasks.auditing.vouching import Trust
from scenarium.tasks.publication import catalogue
from scenarium.tasks.publication.result import RunResult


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
        from scenarium.tasks.auditing.export_check import verify_export  # it does read scenarios

        return verify_export(export, Folder.at(out), trust)
    with opened(path, out) as folder:
        return (packs.verify_unpacked if folder.has(packs.PACK) else verification.verify_folder)(folder, trust)


def approve(run: Run, *, by: str, note: str = "", key: str | Path | None = None, out: str | Path = "runs") -> str:
    """Sign off a published run that verifies. Return the ledger's new head.

    `key` is the file of a private OpenSSH key, which signs the entry. Its passphrase, if any, is asked for.
    """
    return sign_off(run_folder(run, out), by, note, None if key is None else Path(key))


def pack(run: Run, to: str | Path, *, out: str | Path = "runs") -> str | None:
    """Write an audit pack. Return the head of the ledger in it."""
    return packs.write_pack(run_folder(run, out), Path(to))
