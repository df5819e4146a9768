"""The public functions that make runs."""

from pathlib import Path

from scenarium._arguments import Date, as_date
from scenarium.data_contracts.runs.folder import Folder
from scenarium.flows.backfill import BackfillRequest, BackfillResult, published_earlier, run_backfill
from scenarium.flows.launching import launch_anywhere, names_a_server
from scenarium.flows.pipeline import RunRequest, recording_failure, run_pipeline
from scenarium.tasks.compute import Compute
from scenarium.tasks.ingestion.overrides import Overrides, as_overrides
from scenarium.tasks.ingestion.reading import read_config
from scenarium.tasks.publication.result import RunResult


def run(
    config: str | Path,
    date: Date,
    *,
    out: str | Path = "runs",
    overrides: Overrides = None,
    direct: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
) -> RunResult:
    """The whole pipeline, as a Prefect flow unless `direct`. A rejected run is returned, not raised."""
    day, changes = as_date(date), as_overrides(overrides)
    request = RunRequest(Path(config), day, changes, Folder.at(out), Compute(scheduler, workers))
    if not direct:
        # A mistake in the configuration should not wait for a server to start, nor be sent to one.
        with recording_failure(request.out, day):
            read_config(request.config, day, changes)
    return launch_anywhere(run_pipeline, request, direct)


def backfill(
    config: str | Path,
    first: Date,
    last: Date,
    *,
    out: str | Path = "runs",
    overrides: Overrides = None,
    direct: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    parallel: int | None = None,
) -> BackfillResult:
    """Every month-end from `first` to `last`. A month that fails is in the result, not raised."""
    start, end, changes = as_date(first), as_date(last), as_overrides(overrides)
    request = BackfillRequest(Path(config), start, end, changes, Folder.at(out), Compute(scheduler, workers), parallel)
    if not direct:
        read_config(request.config, end, changes)
        # A temporary server would take longer to start than this takes, and have nothing to record.
        if not names_a_server() and (result := published_earlier(request)):
            return result
    return launch_anywhere(run_backfill, request, direct)
