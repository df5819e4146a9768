"""The forms that dates and runs may take in the public functions."""

import datetime as dt
from pathlib import Path

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import Ledger
from scenarium.data_contracts.runs.manifest import Manifest
from scenarium.flows.market_data import MarketRequest
from scenarium.flows.pipeline import RunResult
from scenarium.tasks.ingestion.overrides import Overrides, as_overrides
from scenarium.tasks.publication import catalogue

Date = dt.date | str
Run = str | Path | RunResult


def as_date(date: Date) -> dt.date:
    if isinstance(date, dt.date):
        return dt.date(date.year, date.month, date.day)
    try:
        return dt.date.fromisoformat(date)
    except ValueError:
        raise InputError.at("", "", f"{date!r} is not a date.", "Write it as YYYY-MM-DD, like 2023-03-31.") from None


def market_request(config: str | Path, date: Date, overrides: Overrides) -> MarketRequest:
    return MarketRequest(Path(config), as_date(date), as_overrides(overrides))


def recorded_run(run: Run, out: str | Path) -> Folder:
    """To build on: where it lies in an output folder, its manifest must be the one that the ledger records."""
    folder = run_folder(run, out)
    if root := catalogue.output_folder_of(folder):
        catalogue.require_as_published(folder, Manifest.read(folder), Ledger(root).read(), reread=False)
    return folder


def run_folder(run: Run, out: str | Path) -> Folder:
    return catalogue.find_run(run.run if isinstance(run, RunResult) else run, out)
