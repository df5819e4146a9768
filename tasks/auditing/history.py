"""The months of a backfill, seen together."""

import datetime as dt
import json
from dataclasses import dataclass

from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import STAGING
from scenarium.data_contracts.runs.manifest import Manifest
from scenarium.data_contracts.runs.records import CALIBRATION, VALIDATION
from scenarium.tasks.auditing.verification import history_name
from scenarium.tasks.progress import log


@dataclass(frozen=True)
class MonthResult:
    date: dt.date
    status: str  # published, rejected or failed
    run: str | None = None
    reused: bool = False
    problem: str = ""
    bad_input: bool = False


def warn_of_undated_tables(months: list[MonthResult]) -> None:
    """Nothing can tell whether a file with no date in its name or its rows was known at a past date."""
    runs = [Folder(month.run) for month in months if month.run]
    if len(runs) > 1:
        first, last = (json.loads(run.read(CALIBRATION))["inputs"] for run in (runs[0], runs[-1]))
        for file in (file for file in first if file in last and file["rows"] and not file["quoted_on"]):
            log.warning("warning: %s has no dates, so every month used the same values.", file["source"])


def write_history(name: str, months: list[MonthResult], out: Folder) -> str:
    from scenarium.tasks.reporting.history_report import Month, render_history_report

    rows = []
    for month in months:
        run = Folder(month.run) if month.run else None
        fitted, tested = (
            json.loads(Manifest.read(run).read_file(run, n)) if run else None for n in (CALIBRATION, VALIDATION)
        )
        rows.append(Month(month.date, month.status, run.name if run else None, month.problem, fitted, tested))
    page = render_history_report(name, rows).encode()
    path = history_name(f"{name}-{months[0].date}-{months[-1].date}", page)
    out.create(path, page, out / STAGING)
    return str(out / path)
