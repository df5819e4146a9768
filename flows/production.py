"""The production run as a Prefect flow."""

import datetime as dt
from pathlib import Path

from prefect import flow
from prefect.artifacts import create_table_artifact

from scenarium.data_contracts.runs.folder import Folder
from scenarium.flows.pipeline import RunResult, run_pipeline
from scenarium.tasks.compute import Compute


class RejectedRunError(RuntimeError):
    """Fails the flow run of a scenario set that the gate rejected."""

    def __init__(self, result: RunResult) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"The gate rejected {self.result.run}. " + " ".join(self.result.failures)


@flow(name="scenarium-run", flow_run_name="run-{date}", persist_result=False)
def production_run(
    config: str,
    date: dt.date,
    out: str = "runs",
    overrides: list[str] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
) -> RunResult:
    """Turn one date's market data into validated scenarios and a report."""
    result = run_pipeline(Path(config), date, Folder.at(out), overrides or [], Compute(scheduler, workers))
    create_table_artifact(
        [figure._asdict() for figure in result.summary],
        key="scenarium-summary",
        description=f"Run {result.run_id} of {date}: {result.status}",
    )
    if result.status == "rejected":
        raise RejectedRunError(result)
    return result
