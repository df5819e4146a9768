"""The forms that dates and runs may take in the public functions."""

import datetime as dt
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import Ledger
from scenarium.data_contracts.runs.manifest import Manifest
from scenarium.tasks.auditing import pack as packs
from scenarium.tasks.publication import catalogue
from scenarium.tasks.publication.result import RunResult

Date = dt.date | str
Run = str | Path | RunResult


def as_date(date: Date) -> dt.date:
    if isinstance(date, dt.date):
        return dt.date(date.year, date.month, date.day)
    try:
        return dt.date.fromisoformat(date)
    except ValueError:
        raise InputError.at("", "", f"{date!r} is not a date.", "Write it as YYYY-MM-DD, like 2023-03-31.") from None


def recorded_run(run: Run, out: str | Path) -> Folder:
    """To build on: where it lies in an output folder, its manifest must be the one that the ledger records."""
    folder = run_folder(run, out)
    if root := catalogue.output_folder_of(folder):
        catalogue.require_as_published(folder, Manifest.read(folder), Ledger(root).read(), reread=False)
    return folder


def run_folder(run: Run, out: str | Path) -> Folder:
    return catalogue.find_run(run.run if isinstance(run, RunResult) else run, out)


def opened(run: Run, out: str | Path) -> AbstractContextManager[Folder]:
    """Its folder, or that of an audit pack for as long as it is unpacked."""
    is_zip = not isinstance(run, RunResult) and packs.is_pack(run)
    return packs.unpacked(Path(str(run))) if is_zip else nullcontext(run_folder(run, out))
