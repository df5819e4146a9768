"""The public function that tests scenarios made by another program."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scenarium._arguments import Date
from scenarium._requests import market_request
from scenarium.data_contracts.findings import InputError
from scenarium.flows.outside_validation import ValidationRequest, run_validation
from scenarium.tasks.exchange.outside_verdict import ValidationResult
from scenarium.tasks.ingestion.overrides import Overrides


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
