"""Every month-end of a range. Each month is a run of its own, in a process of its own, so it fails alone."""

import datetime as dt
import gc
import queue
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from dask.system import CPU_COUNT
from loky import BrokenProcessPool, ProcessPoolExecutor

from scenarium.data_contracts.dates import month_ends
from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.locations import scrub
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import Ledger
from scenarium.flows.pipeline import RunRequest, recording_failure, run_pipeline
from scenarium.flows.unattended import with_retries
from scenarium.tasks.auditing.history import MonthResult, warn_of_undated_tables, write_history
from scenarium.tasks.compute import Compute
from scenarium.tasks.ingestion.reading import read_config
from scenarium.tasks.stage import as_task, import_slow_libraries, log, on_behalf_of, recorded_flow_run

# A worker whose parent was killed ends by itself after this long.
_IDLE_SECONDS = 20
# Without these, glibc hands each block's arrays back to the system and faults them in again. One thread for BLAS,
# since the months already fill the cores.
_KEEP_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(2**28), "MALLOC_MMAP_THRESHOLD_": str(2**25), "OPENBLAS_NUM_THREADS": "1"}


@dataclass(frozen=True)
class BackfillRequest:
    config: Path
    first: dt.date
    last: dt.date
    overrides: Sequence[str]
    out: Folder
    compute: Compute
    parallel: int | None


@dataclass(frozen=True)
class BackfillResult:
    months: list[MonthResult]
    report: str
    ledger_head: str | None

    @property
    def unpublished(self) -> list[MonthResult]:
        return [month for month in self.months if month.status != "published"]


def run_backfill(request: BackfillRequest) -> BackfillResult:
    dates, out = _dates_of(request), request.out
    settings = read_config(request.config, dates[-1], request.overrides)[1]
    lanes, compute = _share_cores(request, len(dates))
    runs = [RunRequest(request.config.resolve(), date, request.overrides, out, compute) for date in dates]
    months = _run_months(runs, lanes, recorded_flow_run())
    warn_of_undated_tables(months)
    return BackfillResult(months, write_history(settings.name, months, out), Ledger(out).read().head)


def _dates_of(request: BackfillRequest) -> list[dt.date]:
    first, last = request.first, request.last
    dates = month_ends(first, last)
    if not dates or (request.parallel is not None and request.parallel < 1):
        cause = f"There is no month-end from {first} to {last}." if not dates else "--parallel is less than 1."
        raise InputError.at("", "", cause, "Correct the range or the flag.")
    return dates


def _share_cores(request: BackfillRequest, months: int) -> tuple[int, Compute]:
    """How many months run at a time, and what each computes on."""
    compute = request.compute
    threads = compute.workers or CPU_COUNT
    # An in-memory store is not shared between processes.
    lanes = 1 if request.out.location.startswith("memory:") else min(request.parallel or threads, months)
    return lanes, compute if compute.scheduler else replace(compute, workers=max(threads // lanes, 1))


def _run_months(runs: list[RunRequest], lanes: int, flow_run: str | None) -> list[MonthResult]:
    idle: queue.SimpleQueue[ProcessPoolExecutor] = queue.SimpleQueue()
    for _ in range(lanes if lanes > 1 else 0):
        idle.put(_new_process())

    def in_a_process(request: RunRequest) -> MonthResult:
        process = idle.get()
        try:
            return process.submit(_run_month, request, flow_run).result()
        except BrokenProcessPool:
            process = _new_process()
            return _died(request, flow_run)
        finally:
            idle.put(process)

    def run(request: RunRequest) -> MonthResult:
        work = partial(in_a_process, request) if lanes > 1 else partial(_run_month, request, flow_run)
        month = as_task(f"month-{request.date}", work)
        log.info("%s %s%s", request.date, month.status, " earlier" if month.reused else "")
        return month

    threads = ThreadPoolExecutor(lanes)
    try:
        return [future.result() for future in [threads.submit(copy_context().run, run, each) for each in runs]]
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


def _run_month(request: RunRequest, flow_run: str | None) -> MonthResult:
    date = request.date
    try:
        with on_behalf_of(flow_run):
            with recording_failure(request.out, date):
                schedule = read_config(request.config, date, request.overrides)[1].schedule
            result = with_retries(lambda: run_pipeline(request), schedule)
    except InputError as error:
        causes = [str(finding) for finding in error.findings if finding.severity == "error"]
        return MonthResult(date, "failed", problem=" ".join(causes[:5]), bad_input=True)
    except Exception as error:  # whatever it is, it is this month's alone
        return MonthResult(date, "failed", problem=scrub(f"{type(error).__name__}: {error}"))
    return MonthResult(date, result.status, result.run, result.reused, " ".join(result.failures))


def _died(request: RunRequest, flow_run: str | None) -> MonthResult:
    problem = "Its process died, perhaps for lack of memory. Run again, with a lower --parallel."
    entry = {"event": "failed", "valuation_date": request.date, "note": problem, "prefect_flow_run": flow_run}
    Ledger(request.out).append(lambda _: entry)
    return MonthResult(request.date, "failed", problem=problem)
