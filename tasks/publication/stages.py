"""The stages that write a run's documents and make it visible."""

from collections.abc import Sequence
from dataclasses import asdict

from scenarium.data_contracts.calibration import Calibration
from scenarium.data_contracts.inputs import Inputs, sha256
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.manifest import Manifest, RunStatus
from scenarium.data_contracts.runs.records import (
    CALIBRATION,
    VALIDATION,
    calibration_record,
    stress_record,
    to_json,
    validation_record,
)
from scenarium.data_contracts.runs.store import STRESSES
from scenarium.models.validation.gate import Verdict
from scenarium.tasks.publication.workspace import Workspace
from scenarium.tasks.scenarios import StoredSet
from scenarium.tasks.stage import recorded_flow_run, stage
from scenarium.tasks.stresses import TestedStress

REPORT = "report.html"


@stage
def report(calibration: Calibration, verdict: Verdict, stresses: Sequence[TestedStress] = ()) -> dict[str, bytes]:
    """Make the records of calibration and validation, and the reports on them."""
    # matplotlib is slow to import, and only this stage draws.
    from scenarium.data_contracts.report.run_report import render_run_report

    inputs, documents = calibration.market.inputs, {}
    fitted, tested = calibration_record(calibration), validation_record(verdict)
    for each in stresses:
        stressed, name = each.stressed, each.stressed.stress.name
        own = fitted if stressed.calibration is calibration else calibration_record(stressed.calibration)
        own = {key: value for key, value in own.items() if key != STRESSES} | stress_record(stressed)
        fitted.setdefault(STRESSES, {})[name] = own
        tested.setdefault(STRESSES, {})[name] = validation_record(each.verdict)
        if not stressed.is_certain:
            documents[f"{STRESSES}/{name}.html"] = render_run_report(inputs, own, tested[STRESSES][name]).encode()
        tested["passed"] &= not each.verdict.failures
    fitted["findings"] = fitted["findings"] + [asdict(f) for each in stresses for f in each.stressed.findings]
    page = render_run_report(inputs, fitted, tested)
    return documents | {CALIBRATION: to_json(fitted), VALIDATION: to_json(tested), REPORT: page.encode()}


@stage
def publish(
    workspace: Workspace, inputs: Inputs, documents: dict[str, bytes], sets: Sequence[StoredSet], status: RunStatus
) -> Folder:
    """Write the documents and the inputs beside the scenarios, then the manifest."""
    files = documents | {file.kept_as: file.content for file in (inputs.config_file, *inputs.files.values())}
    for name, content in files.items():
        workspace.work.write(name, content)
    hashes = {name: sha256(content) for name, content in files.items()}
    hashes |= {name: digest for stored in sets for name, digest in stored.hashes.items()}
    others = {str(found): found for stored in sets for found in stored.other_environments}
    return workspace.publish(Manifest.of(inputs, status, hashes, recorded_flow_run(), list(others.values())))
