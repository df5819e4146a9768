"""The Prefect flows. Deployments name them by this module's path."""

import datetime as dt
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from prefect import flow
from prefect.artifacts import create_link_artifact, create_table_artifact
from prefect.runtime import flow_run

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.locations import scrub
from scenarium.data_contracts.runs.folder import Folder
from scenarium.flows import unattended
from scenarium.flows.alerts import alert
from scenarium.flows.backfill import BackfillRequest, BackfillResult, run_backfill
from scenarium.flows.change_study import measure_change
from scenarium.flows.market_studies import compare_models, measure_convergence
from scenarium.flows.pipeline import RunRequest, recording_failure, run_pipeline
from scenarium.flows.product_studies import measure_capital, measure_sensitivities
from scenarium.flows.product_valuation import run_valuation
from scenarium.flows.replay import run_replay
from scenarium.tasks.compute import Compute
from scenarium.tasks.ingestion.reading import read_config
from scenarium.tasks.publication.result import RunResult

__all__ = ["backfill", "monthly_run"]


# A request is built by our own code, already typed.
_request_flow = partial(flow, persist_result=False, validate_parameters=False)


class NotPublishedError(RuntimeError):
    """Fails the flow run of a rejected run, or of a backfill with months that were not published."""

    def __init__(self, message: str, result: RunResult | BackfillResult) -> None:
        super().__init__(message, result)
        self.result = result

    def __str__(self) -> str:
        return str(self.args[0])


@_request_flow(name="scenarium-run", flow_run_name="run-{request.date}")
def production_run(request: RunRequest) -> RunResult:
    """Turn one date's market data into validated scenarios and a report."""
    return _concluded(run_pipeline(request), request)


@flow(name="scenarium-monthly", persist_result=False)
def monthly_run(
    config: str,
    out: str = "runs",
    date: dt.date | None = None,
    overrides: list[str] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
) -> RunResult:
    """Value the month-end before the scheduled time, or `date`, waiting for its inputs."""
    path, folder, changes, scheduled = Path(config), Folder.at(out), overrides or [], flow_run.scheduled_start_time
    with recording_failure(folder, date):
        settings = read_config(path, date or scheduled.date(), changes)[1]
    schedule, compute = settings.schedule, Compute(scheduler or None, workers)
    day = date or unattended.valuation_date(scheduled, schedule)
    request = RunRequest(path, day, changes, folder, compute)
    try:
        unattended.wait_for_inputs(path, day, changes, scheduled, schedule)
        return _concluded(unattended.with_retries(lambda: run_pipeline(request), schedule), request)
    except Exception as error:
        status = "rejected" if isinstance(error, NotPublishedError) else "failed"
        text = scrub(f"Scenarium: {settings.name} at {day} {status}. {error}")
        alert(schedule, text, status=status, name=settings.name, date=str(day), flow_run=flow_run.id)
        raise


@flow(name="scenarium-backfill", flow_run_name="backfill-{first}-{last}", persist_result=False)
def backfill(
    config: str,
    first: dt.date,
    last: dt.date,
    out: str = "runs",
    overrides: list[str] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    parallel: int | None = None,
) -> BackfillResult:
    """Run every month-end from `first` to `last`."""
    compute = Compute(scheduler or None, workers)
    request = BackfillRequest(Path(config), first, last, overrides or [], Folder.at(out), compute, parallel)
    result = run_backfill(request)
    _link_to(result.report, request, result.months[-1].date)
    rows = [{"date": str(month.date), "status": month.status, "problem": month.problem} for month in result.months]
    create_table_artifact(rows, key="scenarium-backfill", description=f"History report: {result.report}")
    if result.unpublished:
        raise NotPublishedError(_alert_of_unpublished(request, result), result)
    return result


def _alert_of_unpublished(request: BackfillRequest, result: BackfillResult) -> str:
    settings = read_config(request.config, result.months[-1].date, request.overrides)[1]
    dates = [str(month.date) for month in result.unpublished]
    text = f"Scenarium: the backfill of {settings.name} did not publish {', '.join(dates)}."
    alert(settings.schedule, text, status="failed", name=settings.name, dates=dates, flow_run=flow_run.id)
    return text


def _backfill_of(request: BackfillRequest) -> BackfillResult:
    return backfill(
        config=str(request.config),
        first=request.first,
        last=request.last,
        out=str(request.out),
        overrides=list(request.overrides),
        scheduler=request.compute.scheduler,
        workers=request.compute.workers,
        parallel=request.parallel,
    )


def _link_to(report: str, request: RunRequest | BackfillRequest, date: dt.date) -> None:
    """A browser follows no link from a web page to a file or a bucket, so the place is spelt out as well."""
    link = Path(report).as_uri() if request.out.is_local else quote(report, safe=":/")
    # The run is complete, whatever has become of its configuration since.
    with suppress(InputError):
        if served := read_config(request.config, date, request.overrides)[1].schedule.out_url:
            link = served.rstrip("/") + quote(report.removeprefix(str(request.out)))
    create_link_artifact(link, "Report", key="scenarium-report", description=f"`` {report} ``")


def _concluded(result: RunResult, request: RunRequest) -> RunResult:
    _link_to(result.report, request, request.date)
    create_table_artifact(
        [figure._asdict() for figure in result.summary],
        key="scenarium-summary",
        description=f"Run {result.run_id} of {request.date}: {result.status}. Ledger head {result.ledger_head}",
    )
    if result.status == "rejected":
        raise NotPublishedError(f"The gate rejected {result.run}. " + " ".join(result.failures), result)
    return result


# For each function that orders stages, what runs it as a Prefect flow on the same request.
FLOWS: dict[Callable[[Any], Any], Callable[[Any], Any]] = {
    run_pipeline: production_run,
    run_backfill: _backfill_of,
    run_replay: _request_flow(name="scenarium-replay")(run_replay),
    run_valuation: _request_flow(name="scenarium-value")(run_valuation),
    compare_models: _request_flow(name="scenarium-study-models")(compare_models),
    measure_convergence: _request_flow(name="scenarium-study-convergence")(measure_convergence),
    measure_sensitivities: _request_flow(name="scenarium-study-sensitivities")(measure_sensitivities),
    measure_change: _request_flow(name="scenarium-study-change")(measure_change),
    measure_capital: _request_flow(name="scenarium-study-capital")(measure_capital),
}
