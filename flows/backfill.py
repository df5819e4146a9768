"""Every month-end of a range. Each month is a run of its own, in a process of its own, so it fails alone."""

import datetime as dt
import gc
import queue
import signal
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from dask.system import CPU_COUNT
from loky import BrokenProcessPool, ProcessPoolExecutor

from scenarium.data_contracts.dates import month_ends
from scenarium.data_contracts.findings import DamagedRunError, InputError
from scenarium.data_contracts.locations import scrub
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import Ledger
from scenarium.flows import head_start
from scenarium.flows.pipeline import RunRequest, made_earlier, recording_failure, run_pipeline
from scenarium.flows.unattended import with_retries
from scenarium.models.kernel_cache import say_if_none_is_compiled
from scenarium.models.simulation.noise import keep_blocks
from scenarium.tasks.auditing.history import MonthResult, warn_of_undated_tables, write_history
from scenarium.tasks.compute import Compute
from scenarium.tasks.ingestion.reading import read_config, read_inputs
from scenarium.tasks.progress import Progress, log, working_on
from scenarium.tasks.publication.catalogue import supersession
from scenarium.tasks.publication.result import RunResult
from scenarium.tasks.stage import as_task, on_behalf_of, recorded_flow_run

# A worker whose parent was killed ends by itself after this long.
_IDLE_SECONDS = 20
# Every month draws the same random numbers, for its own set and for those that give its error bands.
_BYTES_OF_NOISE = 800_000_000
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
    dates = _dates_of(request)
    earlier = _verified(_earlier_runs(request, dates), request)
    lanes, compute = _share_cores(request, max(len(dates) - len(earlier), 1))
    if len(earlier) < len(dates):
        say_if_none_is_compiled()
    runs = [RunRequest(request.config.resolve(), date, request.overrides, request.out, compute) for date in dates]
    return _concluded(_run_months(runs, earlier, lanes, recorded_flow_run()), request)


def published_earlier(request: BackfillRequest) -> BackfillResult | None:
    """The result, if there is nothing left to do."""
    dates = _dates_of(request)
    runs = _earlier_runs(request, dates, all_or_none=True)
    months = [month for month in _verified(runs, request).values() if month.status == "published"]
    return _concluded(months, request) if len(months) == len(dates) else None


def _concluded(months: list[MonthResult], request: BackfillRequest) -> BackfillResult:
    warn_of_undated_tables(months)
    report = write_history(_name_of(request, months[-1].date), months, request.out)
    chain = Ledger(request.out).read()
    for run in (month.run for month in months if month.run and month.reused):
        for finding in supersession(Folder.at(run), chain):
            log.warning("warning: %s", finding)
    return BackfillResult(months, report, chain.head)


def _name_of(request: BackfillRequest, date: dt.date) -> str:
    return read_config(request.config, date, request.overrides)[1].name


def _earlier_runs(request: BackfillRequest, dates: list[dt.date], all_or_none: bool = False) -> dict[dt.date, Folder]:
    """Inputs are read only for months that have some run. Any fault is left for the month's own attempt to report."""
    begun = set((request.out / _name_of(request, dates[-1])).folders())
    tried, runs = [date for date in dates if str(date) in begun], {}
    for date in [] if all_or_none and tried != dates else tried:
        with suppress(InputError, OSError):
            if run := made_earlier(read_inputs(request.config.resolve(), date, request.overrides), request.out):
                runs[date] = run
        if all_or_none and date not in runs:
            return {}
    return runs


def _verified(runs: dict[dt.date, Folder], request: BackfillRequest) -> dict[dt.date, MonthResult]:
    """Those whose files are as they were published."""
    chain = Ledger(request.out).read()

    def verified(date: dt.date) -> MonthResult | None:
        with suppress(DamagedRunError, InputError, OSError):
            return _month_of(date, RunResult.of(runs[date], request.out, True, chain))
        return None

    months = Compute(workers=request.compute.workers).run("verify", [partial(verified, date) for date in runs])
    return {month.date: month for month in months if month}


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


def _run_months(
    runs: list[RunRequest], earlier: dict[dt.date, MonthResult], lanes: int, flow_run: str | None
) -> list[MonthResult]:
    idle: queue.SimpleQueue[ProcessPoolExecutor] = queue.SimpleQueue()
    processes, is_stopped = list[ProcessPoolExecutor](), threading.Event()

    def new_process() -> ProcessPoolExecutor:
        processes.append(process := _new_process())
        return process

    for _ in range(lanes if lanes > 1 else 0):
        idle.put(new_process())

    def in_a_process(request: RunRequest) -> MonthResult:
        process = idle.get()
        try:
            return process.submit(_run_month_warm, request, flow_run).result()
        except BrokenProcessPool:
            if is_stopped.is_set():
                raise
            process = new_process()
            return _died(request, flow_run)
        finally:
            idle.put(process)

    def run(request: RunRequest) -> MonthResult:
        date = request.date
        work = partial(in_a_process, request) if lanes > 1 else partial(_run_month, request, flow_run)
        with Progress(str(date)):
            month = as_task(f"month-{date}", lambda: earlier.get(date) or work())
        with counting:
            progress.advance()
            count = f"{progress.done} of {len(runs)}"
        log.info("%s %s%s (%s)", date, month.status, " earlier" if month.reused else "", count)
        return month

    threads, counting = ThreadPoolExecutor(lanes), threading.Lock()
    try:
        with Progress("months", len(runs), has_lines=False) as progress:
            return [future.result() for future in [threads.submit(copy_context().run, run, each) for each in runs]]
    finally:
        # Only after an interruption is there work to kill. Its months resume from their finished chunks.
        is_stopped.set()
        is_busy = idle.qsize() < lanes
        threads.shutdown(wait=False, cancel_futures=True)
        for process in processes:
            process.shutdown(kill_workers=is_busy)
        threads.shutdown()


def _new_process() -> ProcessPoolExecutor:
    """Drawing reports and checking tables hold the GIL, so threads would not run months side by side."""
    # A terminal sends Ctrl-C to every process, and only the first should answer.
    deaf = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    return ProcessPoolExecutor(max_workers=1, timeout=_IDLE_SECONDS, env=_KEEP_MEMORY, initializer=deaf)


def _run_month_warm(request: RunRequest, flow_run: str | None) -> MonthResult:
    _warm_up()
    return _run_month(request, flow_run)


@cache
def _warm_up() -> None:
    """The libraries hold a million objects, which every full garbage collection would otherwise walk."""
    gc.disable()
    head_start.warm_up()
    gc.freeze()
    gc.enable()
    keep_blocks(_BYTES_OF_NOISE)


def _run_month(request: RunRequest, flow_run: str | None) -> MonthResult:
    date = request.date
    try:
        with on_behalf_of(flow_run), working_on(str(date)):
            with recording_failure(request.out, date):
                schedule = read_config(request.config, date, request.overrides)[1].schedule
            result = with_retries(lambda: run_pipeline(request), schedule)
    except InputError as error:
        causes = [str(finding) for finding in error.findings if finding.severity == "error"]
        return MonthResult(date, "failed", problem=" ".join(causes[:5]), bad_input=True)
    except DamagedRunError as error:
        return MonthResult(date, "failed", problem=scrub(str(error)))
    except Exception as error:  # whatever it is, it is this month's alone
        return MonthResult(date, "failed", problem=scrub(f"{type(error).__name__}: {error}"))
    return _month_of(date, result)


def _month_of(date: dt.date, result: RunResult) -> MonthResult:
    return MonthResult(date, result.status, result.run, result.reused, " ".join(result.failures))


def _died(request: RunRequest, flow_run: str | None) -> MonthResult:
    problem = "Its process died, perhaps for lack of memory. Run again, with a lower --parallel."
    entry = {"event": "failed", "valuation_date": request.date, "note": problem, "prefect_flow_run": flow_run}
    Ledger(request.out).append(lambda _: entry)
    return MonthResult(request.date, "failed", problem=problem)
