"""The production run, from files to a published folder. Inside a Prefect flow each stage is a task."""

import datetime as dt
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.manifest import Manifest, RunStatus
from scenarium.data_contracts.runs.records import CALIBRATION, VALIDATION
from scenarium.data_contracts.runs.summary import Figure, failures, headline
from scenarium.data_contracts.runs.workspace import Workspace
from scenarium.tasks.compute import Compute
from scenarium.tasks.market import calibrate, check, curves, ingest
from scenarium.tasks.publication import REPORT, publish, report
from scenarium.tasks.scenarios import simulate, validate


@dataclass(frozen=True)
class RunResult:
    """A complete run. `reused` says that it was already there, and nothing was computed."""

    run: str
    run_id: str
    status: RunStatus
    report: str
    reused: bool
    summary: list[Figure] = field(repr=False)
    failures: list[str] = field(repr=False)
    findings: list[Finding] = field(repr=False)

    @classmethod
    def of(cls, run: Folder, reused: bool) -> "RunResult":
        manifest = Manifest.read(run)
        fitted, tested = (json.loads(manifest.read_file(run, name)) for name in (CALIBRATION, VALIDATION))
        findings = [Finding(**finding) for finding in fitted["findings"]]
        page = str(run / REPORT)
        return cls(
            str(run), manifest.run_id, manifest.status, page, reused, headline(tested), failures(tested), findings
        )


def run_pipeline(config: Path, date: dt.date, out: Folder, overrides: Sequence[str], compute: Compute) -> RunResult:
    return produce(ingest(config, date, overrides), out, compute)


def produce(inputs: Inputs, out: Folder, compute: Compute) -> RunResult:
    workspace = Workspace(out, inputs.config.name, inputs.date.isoformat(), inputs.run_id)
    if done := workspace.completed():
        return RunResult.of(done, reused=True)
    market = check(inputs)
    calibration = calibrate(market, curves(market))
    with workspace.claimed():
        if done := workspace.completed():
            return RunResult.of(done, reused=True)
        stored = simulate(calibration, workspace.work, compute)
        verdict = validate(calibration, stored, compute)
        documents = report(calibration, verdict)
        run = publish(workspace, inputs, documents, stored.hashes, "rejected" if verdict.failures else "published")
    return RunResult.of(run, reused=False)
