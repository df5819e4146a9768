"""Every month-end of a range. Each month is a run of its own, in a process of its own, so it fails alone."""

import datetime as dt
import gc
import json
import queue
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace
from pathlib import Path

from dask.system import CPU_COUNT
from loky import BrokenProcessPool, ProcessPoolExecutor

from scenarium.data_contracts.dates import month_ends
from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.locations import scrub
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import STAGING, Ledger
from scenarium.data_contracts.runs.manifest import Manifest
from scenarium.data_contracts.runs.records import CALIBRATION, VALIDATION
from scenarium.flows.pipeline import recording_failure, run_pipeline
from scenarium.flows.unattended import with_retries
from scenarium.tasks.auditing.verification import history_name
from scenarium.tasks.compute import Compute
from scenarium.tasks.ingestion.reading import read_config
from scenarium.tasks.stage import as_task, import_slow_libraries, log, on_behalf_of, recorded_flow_run

# A worker whose parent was killed ends by itself after this long.
_IDLE_SECONDS = 20
# Without these, glibc hands each block's arrays back to the system and faults them in again. One thread for BLAS,
# since the months already fill the cores.
_KEEP_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(2**28), "MALLOC_MMAP_THRESHOLD_": str(2**25), "OPENBLAS_NUM_THREADS": "1"}


@dataclass(frozen=True)
class MonthResult:
    date: dt.date
    status: str  # published, rejected or failed
    run: str | None = None
    reused: bool = False
    problem: str = ""
    bad_input: bool = False


@dataclass(frozen=True)
class BackfillResult:
    months: list[MonthResult]
    report: str
    ledger_head: str | None

    @property
    def unpublished(self) -> list[MonthResult]:
        return [month for month in self.months if month.status != "published"]


@dataclass(frozen=True)
class _Job:
    config: Path
    out: Folder
    overrides: Sequence[str]
    compute: Compute
    flow_run: str | None


def run_backfill(
    config: Path,
    first: dt.date,
    last: dt.date,
    out: Folder,
    overrides: Sequence[str],
    compute: Compute,
    parallel: int | None,
) -> BackfillResult:
    dates = month_ends(first, last)
    if not dates or (parallel is not None and parallel < 1):
        cause = f"There is no month-end from {first} to {last}." if not dates else "--parallel is less than 1."
        raise InputError.at("", "", cause, "Correct the range or the flag.")
    settings = read_config(config, dates[-1], overrides)[1]
    threads = compute.workers or CPU_COUNT
    # An in-memory store is not shared between processes.
    lanes = 1 if out.location.startswith("memory:") else min(parallel or threads, len(dates))
    if not compute.scheduler:
        compute = replace(compute, workers=max(threads // lanes, 1))
    months = _run_months(_Job(config.resolve(), out, overrides, compute, recorded_flow_run()), dates, lanes)
    _warn_of_undated_tables(months)
    return BackfillResult(months, _write_history(settings.name, months, out), Ledger(out).read().head)


def _run_months(job: _Job, dates: list[dt.date], lanes: int) -> list[MonthResult]:
    idle: queue.SimpleQueue[ProcessPoolExecutor] = queue.SimpleQueue()
    for _ in range(lanes if lanes > 1 else 0):
        idle.put(_new_process())

    def in_a_process(date: dt.date) -> MonthResult:
        process = idle.get()
        try:
            return process.submit(_run_month, job, date).result()
        except BrokenProcessPool:
            process = _new_process()
            return _died(job, date)
        finally:
            idle.put(process)

    def run(date: dt.date) -> MonthResult:
        month = as_task(f"month-{date}", lambda: in_a_process(date) if lanes > 1 else _run_month(job, date))
        log.info("%s %s%s", date, month.status, " earlier" if month.reused else "")
        return month

    threads = ThreadPoolExecutor(lanes)
    try:
        return [future.result() for future in [threads.submit(copy_context().run, run, date) for date in dates]]
    finally:
        threads.shutdown(cancel_futures=True)
        while not idle.empty():
            idle.get().shutdown()


def _new_process() -> ProcessPoolExecutor:
    """Drawing reports and checking tables hold the GIL, so threads would not run months side by side."""
    return ProcessPoolExecutor(max_workers=1, timeout=_IDLE_SECONDS, env=_KEEP_MEMORY, initializer=_warm_up)


def _warm_up() -> None:
    """The libraries hold a million objects, which every full garbage collection would otherwise walk."""
    import_slow_libraries()
    gc.freeze()


def _run_month(job: _Job, date: dt.date) -> MonthResult:
    try:
        with on_behalf_of(job.flow_run):
            with recording_failure(job.out, date):
                schedule = read_config(job.config, date, job.overrides)[1].schedule
            result = with_retries(lambda: run_pipeline(job.config, date, job.out, job.overrides, job.compute), schedule)
    except InputError as error:
        causes = [str(finding) for finding in error.findings if finding.severity == "error"]
        return MonthResult(date, "failed", problem=" ".join(causes[:5]), bad_input=True)
    except Exception as error:  # whatever it is, it is this month's alone
        return MonthResult(date, "failed", problem=scrub(f"{type(error).__name__}: {error}"))
    return MonthResult(date, result.status, result.run, result.reused, " ".join(result.failures))


def _died(job: _Job, date: dt.date) -> MonthResult:
    problem = "Its process died, perhaps for lack of memory. Run again, with a lower --parallel."
    entry = {"event": "failed", "valuation_date": date, "note": problem, "prefect_flow_run": job.flow_run}
    Ledger(job.out).append(lambda _: entry)
    return MonthResult(date, "failed", problem=problem)


def _warn_of_undated_tables(months: list[MonthResult]) -> None:
    """Nothing can tell whether a file with no date in its name or its rows was known at a past date."""
    runs = [Folder(month.run) for month in months if month.run]
    if len(runs) > 1:
        first, last = (json.loads(run.read(CALIBRATION))["inputs"] for run in (runs[0], runs[-1]))
        for file in (file for file in first if file in last and file["rows"] and not file["quoted_on"]):
            log.warning("warning: %s has no dates, so every month used the same values.", file["source"])


def _write_history(name: str, months: list[MonthResult], out: Folder) -> str:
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
