"""The stage that writes a run's documents."""

from collections.abc import Sequence
from dataclasses import asdict

from scenarium.data_contracts.runs.choice_file import SAMPLING, choice_file
from scenarium.data_contracts.runs.names import REPORT, STRESSES
from scenarium.data_contracts.runs.records import CALIBRATION, VALIDATION, to_json
from scenarium.models.validation.gate import Verdict
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.reporting.run_records import calibration_record, stress_record, validation_record
from scenarium.tasks.simulation.stressed_sets import TestedStress
from scenarium.tasks.stage import stage


@stage
def report(calibration: Calibration, verdict: Verdict, stresses: Sequence[TestedStress] = ()) -> dict[str, bytes]:
    """Make the records of calibration and validation, and the reports on them."""
    # matplotlib is slow to import, and only this stage draws.
    from scenarium.tasks.reporting.run_report import render_run_report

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
    documents |= {SAMPLING: choice_file(calibration.choice)} if calibration.choice else {}
    return documents | {CALIBRATION: to_json(fitted), VALIDATION: to_json(tested), REPORT: page.encode()}
