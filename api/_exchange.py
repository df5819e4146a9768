"""The public function that hands scenarios to other programs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scenarium._arguments import Run, recorded_run
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.tasks.exchange.chosen_part import Choice
from scenarium.tasks.exchange.exporting import ExportResult, Style, Wanted, write_export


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
