"""The stages that write a run's documents and make it visible."""

from scenarium.data_contracts.calibration import Calibration
from scenarium.data_contracts.inputs import Inputs, sha256
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.manifest import Manifest, RunStatus
from scenarium.data_contracts.runs.records import (
    CALIBRATION,
    VALIDATION,
    calibration_record,
    to_json,
    validation_record,
)
from scenarium.data_contracts.runs.workspace import Workspace
from scenarium.models.validation.gate import Verdict
from scenarium.tasks.scenarios import StoredSet
from scenarium.tasks.stage import recorded_flow_run, stage

REPORT = "report.html"


@stage
def report(calibration: Calibration, verdict: Verdict) -> dict[str, bytes]:
    """Make the records of calibration and validation, and the report on them."""
    # matplotlib is slow to import, and only this stage draws.
    from scenarium.data_contracts.report.run_report import render_run_report

    fitted, tested = calibration_record(calibration), validation_record(verdict)
    page = render_run_report(calibration.market.inputs, fitted, tested)
    return {CALIBRATION: to_json(fitted), VALIDATION: to_json(tested), REPORT: page.encode()}


@stage
def publish(
    workspace: Workspace, inputs: Inputs, documents: dict[str, bytes], stored: StoredSet, status: RunStatus
) -> Folder:
    """Write the documents and the inputs beside the scenarios, then the manifest."""
    files = documents | {file.kept_as: file.content for file in (inputs.config_file, *inputs.files.values())}
    for name, content in files.items():
        workspace.work.write(name, content)
    hashes = stored.hashes | {name: sha256(content) for name, content in files.items()}
    return workspace.publish(Manifest.of(inputs, status, hashes, recorded_flow_run(), stored.other_environments))
