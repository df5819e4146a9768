"""`scenarium study change`"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import scenarium
from scenarium.cli import options
from scenarium.cli.output import print_findings, print_json, print_table, reporting
from scenarium.cli.products import Product
from scenarium.cli.terminal import say
from scenarium.flows import head_start


@options.shared("out", "as_json", "direct", "workers")
def change(
    first: options.Run,
    second: options.Run,
    product: Product,
    figure: Annotated[str | None, Option("--figure", metavar="NAME", help="Default: best_estimate.")] = None,
    overrides: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override a key of the product.")
    ] = None,
    currency: options.Currency = None,
    allow_rejected: options.AllowRejected = False,
    report: options.Report = Path("change.html"),
    *,
    as_json: bool,
    **flags: Any,
) -> None:
    """Explain, step by step, why a product's value moved from one run to another."""
    head_start.begin()
    with reporting(as_json, progress=True):
        result = scenarium.study_change(
            first,
            second,
            product,
            figure=figure,
            currency=currency,
            overrides=overrides,
            allow_rejected=allow_rejected,
            report=report,
            **flags,
        )
    print_findings(result.findings)
    if as_json:
        print_json({"report": str(report)} | asdict(result))
        return
    from scenarium.tasks.reporting.pages import amount

    rows = [
        ("opening", result.opening),
        *((step.name, step.change) for step in result.steps),
        ("closing", result.closing),
    ]
    print_table([("step", result.figure), *((name, amount(value)) for name, value in rows)])
    say(f"Report: {report}")
