"""The verdict on a set that was made elsewhere, and its report."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.runs.records import Record
from scenarium.tasks.exchange.coverage import ignoring
from scenarium.tasks.exchange.left_out import IGNORED, NOT_TESTED
from scenarium.tasks.exchange.stages import Examined
from scenarium.tasks.reporting.run_records import validation_record
from scenarium.tasks.reporting.summary import Figure, failures, headline


@dataclass(frozen=True)
class ValidationResult:
    """`incomplete` is no pass: no test failed, but none reached what `untested` names. `findings` says why."""

    status: Literal["passed", "failed", "incomplete"]
    scenarios: int
    report: str
    summary: list[Figure] = field(repr=False)
    failures: list[str] = field(repr=False)
    findings: list[Finding] = field(repr=False)
    tests: list[Record] = field(repr=False)
    untested: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)


def report_verdict(
    examined: Examined, findings: list[Finding], about: Record, ignore: Sequence[str], report: str | Path
) -> ValidationResult:
    """`about` names the set and the market data that it was tested against."""
    from scenarium.tasks.reporting.outside_report import render_outside_report
    from scenarium.tasks.reporting.study_reports import write_report

    record, findings = validation_record(examined.verdict), ignoring(findings, ignore)
    untested, ignored = ([each for each in findings if each.check == check] for check in (NOT_TESTED, IGNORED))
    summary = headline(record)
    if untested:
        summary.append(Figure("Parts of the set not tested", f"{len(untested):,}", "incomplete"))
    about = about | {"scenarios": examined.scenarios, "untested": untested, "ignored": ignored, "summary": summary}
    about |= {"currency": examined.currency, "abroad": examined.abroad}
    write_report(Path(report), render_outside_report(about, examined.layout, examined.quotes, findings, record))
    return ValidationResult(
        status="failed" if not record["passed"] else "incomplete" if untested else "passed",
        scenarios=examined.scenarios,
        report=str(report),
        summary=summary,
        failures=failures(record),
        findings=findings,
        tests=record["tests"],
        untested=[finding.place for finding in untested],
        ignored=[finding.place for finding in ignored],
    )
