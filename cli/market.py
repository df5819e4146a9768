"""Commands that look at market data and publish nothing."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import scenarium
from scenarium.cli import options
from scenarium.cli.output import print_findings, print_json, reporting
from scenarium.cli.tables import print_tables
from scenarium.flows import head_start


@options.shared("overrides", "as_json", "always_direct")
def check(
    config: options.Config,
    date: options.Date,
    show: Annotated[bool, Option("--show", help="Also print each table as it was understood.")] = False,
    *,
    overrides: list[str] | None,
    as_json: bool,
) -> None:
    """Read and check the inputs, nothing more."""
    head_start.begin(only_checks=True)
    shown: dict[str, Any] = {"tables": []} if show else {}
    with reporting(as_json, beside=shown):
        if show:
            from scenarium._requests import market_request
            from scenarium.flows.market_data import check_showing

            request = market_request(config, date, overrides)
            findings = check_showing(request, shown["tables"].extend if as_json else print_tables)
        else:
            findings = scenarium.check(config, date, overrides=overrides)
    print_findings(findings)
    if as_json:
        print_json({"status": "ok", "findings": [asdict(finding) for finding in findings]} | shown)
    else:
        warnings = sum(finding.severity == "warning" for finding in findings)
        print(f"The inputs pass, with {warnings or 'no'} warning{'' if warnings == 1 else 's'}.")


@options.shared("overrides", "as_json", "always_direct")
def curve(
    config: options.Config,
    date: options.Date,
    real: Annotated[bool, Option("--real", help="The real curve, from the inflation swaps.")] = False,
    plot: Annotated[
        Path | None, Option("--plot", metavar="FILE", help="Also draw the curve and its forwards: .png, .svg or .pdf.")
    ] = None,
    stress: options.Stress = None,
    currency: options.Currency = None,
    *,
    overrides: list[str] | None,
    as_json: bool,
) -> None:
    """Print the curve as CSV: annually compounded zero rates at 1 to 150 years."""
    head_start.begin(only_checks=True)
    from scenarium._requests import market_request
    from scenarium.flows.market_data import curve_with_findings

    with reporting(as_json):
        request = market_request(config, date, overrides)
        built, parameters, findings = curve_with_findings(request, real, stress, currency)
        if plot:
            from scenarium.tasks.reporting.charts import save_curve_chart

            save_curve_chart(built, parameters, f"{'Real' if real else 'Risk-free'} curve at {date}", plot)
    print_findings(findings)
    maturities = list(range(1, 151))
    rates = built.zero_rate(maturities).tolist()
    if as_json:
        print_json(parameters | {"maturity": maturities, "zero_rate": rates, "findings": [*map(asdict, findings)]})
    else:
        print("maturity,zero_rate", *(f"{m},{rate:.12f}" for m, rate in zip(maturities, rates, strict=True)), sep="\n")
