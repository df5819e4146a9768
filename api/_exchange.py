"""The public functions that hand scenarios to other programs, and test theirs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scenarium._arguments import Date, Run, recorded_run
from scenarium._requests import market_request
from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.flows.outside_validation import ValidationRequest, run_validation
from scenarium.tasks.exchange.chosen_part import Choice
from scenarium.tasks.exchange.exporting import ExportResult, Style, Wanted, write_export
from scenarium.tasks.exchange.outside_verdict import ValidationResult
from scenarium.tasks.ingestion.overrides import Overrides


def export(
    run: Run,
    to: str | Path,
    *,
    format: str = "csv",
    stress: str | None = None,
    scenarios: Choice = None,
    times: Choice = None,
    maturities: Choice = None,
    zero_rates: bool = False,
    separator: str | None = None,
    decimal: str | None = None,
    decimals: int | None = None,
    layout: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    allow_rejected: bool = False,
    out: str | Path = "runs",
    currency: str | None = None,
) -> ExportResult:
    """Write a set of a run, a few scenarios at a time. The target appears whole, or not at all."""
    style = Style.of(format, layout or {}, separator, decimal, decimals)
    source = PublishedSet.of(recorded_run(run, out), stress, allow_rejected)
    return write_export(source, Wanted(scenarios, times, maturities, zero_rates, currency), style, to, overwrite)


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
    currency: str | None = None,
) -> ValidationResult:
    """Test a set against its own first curve, or against the market data of a configuration."""
    if bool(config) != bool(date) or (not config and (stress or overrides)):
        raise InputError.at("", "--config", "Market data need a configuration and a date.", "Give --config and --date.")
    request = ValidationRequest(
        path=Path(path),
        format=format,
        layout=layout or {},
        names=names,
        market=market_request(config, date, overrides) if config and date else None,
        stress=stress,
        ignore=[ignore] if isinstance(ignore, str) else ignore,
        report=report,
        currency=currency,
    )
    return run_validation(request)
