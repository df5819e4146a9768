"""The Prefect flows. Deployments name them by this module's path."""

import datetime as dt
from functools import partial
from pathlib import Path

from prefect import flow
from prefect.artifacts import create_table_artifact
from prefect.runtime import flow_run

from scenarium.data_contracts.locations import scrub
from scenarium.data_contracts.runs.folder import Folder
from scenarium.flows import unattended
from scenarium.flows.backfill import BackfillResult, run_backfill
from scenarium.flows.capital_study import measure_capital
from scenarium.flows.convergence_study import measure_convergence
from scenarium.flows.model_study import compare_models
from scenarium.flows.pipeline import RunResult, recording_failure, run_pipeline
from scenarium.flows.replay import ReplayResult, run_replay
from scenarium.flows.sensitivity_study import measure_sensitivities
from scenarium.flows.valuation import run_valuation
from scenarium.tasks.compute import Compute
from scenarium.tasks.ingestion.reading import read_config

__all__ = ["backfill", "monthly_run"]


class NotPublishedError(RuntimeError):
    """Fails the flow run of a rejected run, or of a backfill with months that were not published."""

    def __init__(self, message: str, result: RunResult | BackfillResult) -> None:
        super().__init__(message, result)
        self.result = result

    def __str__(self) -> str:
        return str(self.args[0])


@flow(name="scenarium-run", flow_run_name="run-{date}", persist_result=False)
def production_run(
    config: str, date: dt.date, out: str, overrides: list[str], scheduler: str | None, workers: int | None
) -> RunResult:
    """Turn one date's market data into validated scenarios and a report."""
    return _concluded(run_pipeline(Path(config), date, Folder.at(out), overrides, Compute(scheduler, workers)), date)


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
    try:
        unattended.wait_for_inputs(path, day, changes, scheduled, schedule)
        return _concluded(
            unattended.with_retries(lambda: run_pipeline(path, day, folder, changes, compute), schedule), day
        )
    except Exception as error:
        status = "rejected" if isinstance(error, NotPublishedError) else "failed"
        text = scrub(f"Scenarium: {settings.name} at {day} {status}. {error}")
        unattended.alert(schedule, text, status=status, name=settings.name, date=str(day), flow_run=flow_run.id)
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
    path, changes = Path(config), overrides or []
    result = run_backfill(path, first, last, Folder.at(out), changes, Compute(scheduler or None, workers), parallel)
    rows = [{"date": str(month.date), "status": month.status, "problem": month.problem} for month in result.months]
    create_table_artifact(rows, key="scenarium-backfill", description=f"History report: {result.report}")
    if result.unpublished:
        settings, dates = (
            read_config(path, result.months[-1].date, changes)[1],
            [str(m.date) for m in result.unpublished],
        )
        text = f"Scenarium: the backfill of {settings.name} did not publish {', '.join(dates)}."
        unattended.alert(
            settings.schedule, text, status="failed", name=settings.name, dates=dates, flow_run=flow_run.id
        )
        raise NotPublishedError(text, result)
    return result


@flow(name="scenarium-replay", persist_result=False)
def replay(run: str, workers: int | None) -> ReplayResult:
    """Rebuild a run from its kept inputs."""
    return run_replay(Folder.at(run), Compute(workers=workers))


_study = partial(flow, persist_result=False, validate_parameters=False)
study_models = _study(name="scenarium-study-models")(compare_models)
study_sensitivities = _study(name="scenarium-study-sensitivities")(measure_sensitivities)
study_capital = _study(name="scenarium-study-capital")(measure_capital)
valuation = _study(name="scenarium-value")(run_valuation)
study_convergence = _study(name="scenarium-study-convergence")(measure_convergence)


def _concluded(result: RunResult, date: dt.date) -> RunResult:
    create_table_artifact(
        [figure._asdict() for figure in result.summary],
        key="scenarium-summary",
        description=f"Run {result.run_id} of {date}: {result.status}. Ledger head {result.ledger_head}",
    )
    if result.status == "rejected":
        raise NotPublishedError(f"The gate rejected {result.run}. " + " ".join(result.failures), result)
    return result
