"""`scenarium validate`: the gate and its report, on a set that was made elsewhere."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from scenarium.flows.market_data import MarketRequest, checked_market
from scenarium.tasks.curves.stages import curves
from scenarium.tasks.exchange.outside_verdict import ValidationResult, report_verdict
from scenarium.tasks.exchange.stages import examine, read_set
from scenarium.tasks.progress import timed


@dataclass(frozen=True)
class ValidationRequest:
    path: Path
    format: str
    layout: Mapping[str, Any]
    names: Mapping[str, str] | None
    market: MarketRequest | None  # without it, the set is tested against its own first curve
    stress: str | None
    ignore: Sequence[str]
    report: str | Path
    currency: str | None = None  # that economy alone


def run_validation(request: ValidationRequest) -> ValidationResult:
    market = checked_market(request.market) if request.market else None
    home = market.config.currency if market else ""
    outside = timed(
        "read", partial(read_set, request.path, request.format, request.layout, request.names, request.currency, home)
    )
    examined = timed("validate", partial(examine, outside, market, curves(market) if market else None, request.stress))
    about = {
        "path": request.path.resolve().name,
        "format": request.format,
        "sha256": outside.sha256,
        "market": f"{market.inputs.config_file.source} at {market.inputs.date}" if market else "",
        "stress": request.stress,
    }
    findings = [*outside.findings, *(market.findings if market else ())]
    return report_verdict(examined, findings, about, request.ignore, request.report)
