"""The production run, from files to a published folder. Inside a Prefect flow each stage is a task."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.locations import scrub
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import Ledger
from scenarium.flows.market_data import MarketRequest, balanced
from scenarium.models.balancing.choice import Choice
from scenarium.tasks.calibration.stages import calibrate
from scenarium.tasks.compute import Compute
from scenarium.tasks.curves.stages import checked, curves
from scenarium.tasks.ingestion.stages import ingest
from scenarium.tasks.progress import log
from scenarium.tasks.publication.result import RunResult
from scenarium.tasks.publication.stages import publish
from scenarium.tasks.publication.workspace import Workspace
from scenarium.tasks.reporting.stages import report
from scenarium.tasks.simulation.storing import simulate
from scenarium.tasks.simulation.stressed_sets import stress_sets
from scenarium.tasks.simulation.underflow import refuse_underflow
from scenarium.tasks.simulation.validating import validate
from scenarium.tasks.stage import recorded_flow_run
from scenarium.tasks.stressing.stages import stress

_LONGEST_NOTE = 2000


@dataclass(frozen=True)
class RunRequest(MarketRequest):
    out: Folder
    compute: Compute


def run_pipeline(request: RunRequest) -> RunResult:
    with recording_failure(request.out, request.date) as known:
        inputs = ingest(request.config, request.date, request.overrides)
        known |= {"name": inputs.config.name, "run_id": None if inputs.unreadable else inputs.run_id}
        return produce(inputs, request.out, request.compute)


def _workspace(inputs: Inputs, out: Folder) -> Workspace:
    return Workspace(out, inputs.config.name, inputs.date.isoformat(), inputs.run_id)


def made_earlier(inputs: Inputs, out: Folder) -> Folder | None:
    workspace = _workspace(inputs, out)
    return None if inputs.unreadable or workspace.is_unsettled else workspace.completed()


def produce(
    inputs: Inputs, out: Folder, compute: Compute, choice: Choice | None = None, *, replaying: bool = False
) -> RunResult:
    """`choice` is a balanced set that was chosen earlier. A replay makes its scenarios again, whatever they hold."""
    workspace = _workspace(inputs, out)
    if done := made_earlier(inputs, out):
        return RunResult.of(done, out, reused=True)
    market = checked(inputs)
    calibration = balanced(replace(calibrate(market, curves(market)), choice=choice), compute)
    stressed = stress(calibration) if inputs.config.stresses else []
    if not replaying:
        refuse_underflow(calibration, stressed, compute)
    with workspace.claimed():
        if done := workspace.completed():
            workspace.settle(done)
            return RunResult.of(done, out, reused=True)
        workspace.refuse_if_lost()
        stored = simulate(calibration, workspace.work, workspace.progress, compute)
        verdict = validate(calibration, stored, compute)
        others = stress_sets(stressed, workspace.work, workspace.progress, compute) if stressed else []
        documents, sets = report(calibration, verdict, others), [stored, *(other.stored for other in others)]
        failed = verdict.failures or any(other.verdict.failures for other in others)
        run = publish(workspace, inputs, documents, sets, "rejected" if failed else "published")
    return RunResult.of(run, out, reused=False)


@contextmanager
def recording_failure(out: Folder, date: dt.date | None) -> Iterator[dict[str, Any]]:
    """Put a failure in the ledger, with whatever the block has learnt about the run by then."""
    known: dict[str, Any] = {}
    try:
        yield known
    except Exception as error:
        note = scrub(f"{type(error).__name__}: {error}")[:_LONGEST_NOTE]
        entry = known | {
            "event": "failed",
            "valuation_date": date,
            "note": note,
            "prefect_flow_run": recorded_flow_run(),
        }
        try:
            Ledger(out).append(lambda _: entry)
        except Exception as second:  # the first error is the one to raise
            log.warning("The failure could not be written to the ledger (%s).", type(second).__name__)
        raise
