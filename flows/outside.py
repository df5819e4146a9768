"""`scenarium validate`: the gate and its report, on a set that was made elsewhere."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.runs.records import Record
from scenarium.flows.arguments import Date, Overrides, as_date, as_overrides
from scenarium.tasks.curves.stages import checked, curves
from scenarium.tasks.exchange.coverage import ignoring
from scenarium.tasks.exchange.left_out import IGNORED, NOT_TESTED
from scenarium.tasks.exchange.stages import examine, read_set
from scenarium.tasks.ingestion.stages import ingest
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


def validate(
    path: str | Path,
    *,
    format: str = "csv",
    config: str | Path | None = None,
    date: Date | None = None,
    stress: str | None = None,
    overrides: Overrides = None,
    layout: Mapping[str, Any] | None = None,
    report: str | Path = "validation.html",
    names: Mapping[str, str] | None = None,
    ignore: str | Sequence[str] = (),
) -> ValidationResult:
    """Test a set against its own first curve, or against the market data of a configuration."""
    from scenarium.tasks.reporting.outside_report import render_outside_report
    from scenarium.tasks.reporting.study_reports import write_report

    if bool(config) != bool(date) or (not config and (stress or overrides)):
        raise InputError.at("", "--config", "Market data need a configuration and a date.", "Give --config and --date.")
    outside, market, curve = read_set(Path(path), format, layout or {}, names), None, None
    day: dt.date | None = as_date(date) if date else None
    if config and day:
        market = checked(ingest(Path(config), day, as_overrides(overrides)))
        curve = curves(market)
    examined = examine(outside, market, curve, stress)
    record, findings = validation_record(examined.verdict), [*outside.findings, *(market.findings if market else ())]
    findings = ignoring(findings, [ignore] if isinstance(ignore, str) else ignore)
    untested, ignored = ([each for each in findings if each.check == check] for check in (NOT_TESTED, IGNORED))
    summary = headline(record)
    if untested:
        summary.append(Figure("Parts of the set not tested", f"{len(untested):,}", "incomplete"))
    about: Record = {
        "path": Path(path).resolve().name,
        "format": format,
        "sha256": outside.sha256,
        "scenarios": examined.scenarios,
    }
    about |= {"market": f"{market.inputs.config_file.source} at {day}" if market else "", "stress": stress}
    about |= {"untested": untested, "ignored": ignored, "summary": summary}
    write_report(Path(report), render_outside_report(about, examined.layout, examined.quotes, findings, record))
    return ValidationResult(
        "failed" if not record["passed"] else "incomplete" if untested else "passed",
        examined.scenarios,
        str(report),
        summary,
        failures(record),
        findings,
        record["tests"],
        [finding.place for finding in untested],
        [finding.place for finding in ignored],
    )
