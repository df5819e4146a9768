"""Commands on a product."""

from dataclasses import asdict
from pathlib import Path
from textwrap import fill
from typing import Annotated, Any

from typer import Argument, Option

import scenarium
from scenarium.cli import options
from scenarium.cli.output import print_findings, print_json, print_table, reporting
from scenarium.cli.terminal import say
from scenarium.flows import head_start

Product = Annotated[Path, Argument(metavar="PRODUCT", help="The product's TOML file.", readable=False)]


_WHICH_ERROR = "Quote sampling_error: standard_error is what as many independent scenarios would have."


def _print_figures(figures: dict[str, Any]) -> None:
    from scenarium.data_contracts.runs.records import flattened
    from scenarium.tasks.reporting.pages import amount

    print_table([(name, amount(value)) for name, value in flattened(figures)])


@options.shared("as_json", "direct", "scheduler", "workers")
def value(
    run: options.Run,
    product: Product,
    stress: options.Stress = None,
    currency: options.Currency = None,
    real_world: Annotated[
        str | None, Option("--real-world", metavar="RUN", help="For a pension's distribution at later dates.")
    ] = None,
    overrides: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override a key of the product.")
    ] = None,
    allow_rejected: options.AllowRejected = False,
    out: Annotated[
        str | None, Option("--out", metavar="DIR", help="Where to keep it. Default: beside the run.")
    ] = None,
    *,
    as_json: bool,
    **flags: Any,
) -> None:
    """Value a product on a run's scenarios."""
    head_start.begin()
    with reporting(as_json, progress=True):
        result = scenarium.value(
            run,
            product,
            stress=stress,
            currency=currency,
            real_world=real_world,
            overrides=overrides,
            allow_rejected=allow_rejected,
            out=out,
            **flags,
        )
    print_findings(result.findings)
    if as_json:
        print_json(result.figures | {key: item for key, item in asdict(result).items() if key != "figures"})
    else:
        if stress:
            say(f"Under the stress {stress}:")
        _print_figures({key: item for key, item in result.figures.items() if key != "standard_errors"})
        if result.currency != result.home_currency:
            print(f"\nAmounts are in {result.currency}, but for home_best_estimate, in {result.home_currency}.")
        print("", fill(f"{result.sampling_error_method} {_WHICH_ERROR}", 79), sep="\n")
        say("", f"Report: {result.report}", f"Ledger head: {result.ledger_head}")


@options.shared("overrides", "as_json", "direct", "workers")
def sensitivities(
    config: options.Config,
    product: Product,
    date: options.Date,
    vary: Annotated[
        list[str] | None,
        Option(
            "--vary", metavar="KEY=A,B", help="A key of the configuration, or product.KEY, or stress.KEY. Repeatable."
        ),
    ] = None,
    figure: Annotated[
        str | None, Option("--figure", metavar="NAME", help="The result to rank by, such as tvog.")
    ] = None,
    vega: Annotated[bool, Option("--vega", help="Find the vega to each quote, and write it as weights.")] = False,
    report: options.Report = Path("sensitivities.html"),
    *,
    as_json: bool,
    **flags: Any,
) -> None:
    """Value a product under changed settings, on common random numbers."""
    head_start.begin()
    with reporting(as_json, progress=True):
        result = scenarium.study_sensitivities(
            config, product, date, vary=vary or (), figure=figure, vega=vega, report=report, **flags
        )
    print_findings(result.findings)
    if as_json:
        print_json({"report": str(report)} | asdict(result))
        return
    from scenarium.data_contracts.runs.records import flattened
    from scenarium.tasks.reporting.pages import amount

    titles = {"figure": result.figure, "change": "change"}
    if result.figure == "best_estimate":  # the one figure that is known scenario by scenario
        titles["change_standard_error"] = "standard error"
    rows = [(case["group"], case["value"], *(amount(case[key]) for key in titles)) for case in result.cases]
    base = ("base", "", amount(dict(flattened(result.base))[result.figure]), *[""] * (len(titles) - 1))
    print_table([("case", "value", *titles.values()), base, *rows])
    say(*(f"Quotes weighted by vega: {each['table']}" for each in result.vega.values()), f"Report: {report}")


@options.shared("overrides", "as_json", "direct", "scheduler", "workers")
def capital(
    config: options.Config,
    product: Product,
    date: options.Date,
    outer: Annotated[int, Option("--outer", metavar="N", help="Real-world scenarios to nest in.")] = 4096,
    inner: Annotated[int, Option("--inner", metavar="N", help="Risk-neutral scenarios in each.")] = 256,
    fitting: Annotated[int, Option("--fitting", metavar="N", help="Paths to fit the regression on.")] = 131072,
    replicate: Annotated[bool, Option("--replicate", help="Also fit a replicating portfolio, and write it.")] = False,
    instruments: Annotated[int, Option("--instruments", metavar="N", help="The most that it may hold.")] = 40,
    outer_config: Annotated[
        Path | None,
        Option("--outer-config", metavar="CONFIG", help="Take the first year from this one.", readable=False),
    ] = None,
    report: options.Report = Path("capital.html"),
    *,
    as_json: bool,
    **flags: Any,
) -> None:
    """Find the one-year 99.5 % loss, the standard formula's charges and the risk margin."""
    head_start.begin()
    flags |= {"replicate": replicate, "instruments": instruments, "outer_config": outer_config}
    with reporting(as_json, progress=True):
        result = scenarium.study_capital(
            config, product, date, outer=outer, inner=inner, fitting=fitting, report=report, **flags
        )
    print_findings(result.findings)
    if as_json:
        print_json({"report": str(report)} | asdict(result))
        return
    methods = {
        name: {key: getattr(result, name)[key] for key in ("capital", "interval")}
        for name in ("nested", "least_squares", "replicating_portfolio")
        if getattr(result, name)
    }
    charges = result.standard_formula["charges"]
    _print_figures(
        {"own_funds": result.own_funds, **methods, "standard_formula": charges, "risk_margin": result.risk_margin}
    )
    print(fill(f"The standard formula leaves out: {', '.join(result.standard_formula['left_out'])}.", 100))
    if replicate:
        from scenarium.tasks.valuation.capital_study import portfolio_file

        say(f"Holdings: {portfolio_file(report)}")
    say(f"Report: {report}")
