"""Commands that hand scenarios to other programs, and test theirs."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Exit, Option

import scenarium
from scenarium.cli import options
from scenarium.cli.output import FAILED, print_findings, print_json, print_table, reporting
from scenarium.cli.terminal import say

_INCOMPLETE = 3
_MOST_NAMED = 10

Format = Annotated[str, Option("--format", metavar="F", help="csv, parquet, netcdf, xlsx, simbel, prophet or moodys.")]
Layout = Annotated[
    list[str] | None, Option("--layout", metavar="KEY=VALUE", help="A setting of the layout. Repeatable.")
]
Currency = Annotated[
    str | None, Option("--currency", metavar="CODE", help="That economy alone, in its own currency. Default: all.")
]


def _settings(words: list[str] | None, flag: str = "--layout", form: str = "KEY=VALUE") -> dict[str, str]:
    if not all("=" in word for word in words or ()):
        raise BadParameter(f"write {form}", param_hint=flag)
    return dict(word.split("=", 1) for word in words or ())


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED))


@options.shared("out", "as_json", "always_direct")
def export(
    run: options.Run,
    to: Annotated[Path, Option("--to", metavar="PATH", help="The file to write; for simbel, the folder.")],
    format: Format = "csv",
    stress: options.Stress = None,
    currency: Currency = None,
    scenarios: Annotated[
        str | None, Option("--scenarios", metavar="LIST", help="As in 1-100,250. Default: all.")
    ] = None,
    times: Annotated[str | None, Option("--times", metavar="LIST", help="Years, as in 0-10,20 or 0-50:5.")] = None,
    maturities: Annotated[str | None, Option("--maturities", metavar="LIST", help="Years, likewise.")] = None,
    zero_rates: Annotated[bool, Option("--zero-rates", help="Add annually compounded zero rates.")] = False,
    separator: Annotated[str | None, Option("--separator", metavar="CHAR", help="One of , ; | or tab.")] = None,
    decimal: Annotated[str | None, Option("--decimal", metavar="CHAR", help="The decimal mark: . or ,")] = None,
    decimals: Annotated[int | None, Option("--decimals", metavar="N", help="Round text. Default: every digit.")] = None,
    layout: Layout = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an earlier export.")] = False,
    allow_rejected: options.AllowRejected = False,
    *,
    as_json: bool,
    **flags: Any,
) -> None:
    """Write a run's scenarios for another program, with the run's id and checksums beside them."""
    with reporting(as_json, progress=True):
        result = scenarium.export(
            run,
            to,
            format=format,
            stress=stress,
            currency=currency,
            scenarios=scenarios,
            times=times,
            maturities=maturities,
            zero_rates=zero_rates,
            separator=separator,
            decimal=decimal,
            decimals=decimals,
            layout=_settings(layout),
            overwrite=overwrite,
            allow_rejected=allow_rejected,
            **flags,
        )
    print_findings(result.findings)
    if as_json:
        print_json(asdict(result))
    else:
        count = f"{result.scenarios:,} scenario{'s' * (result.scenarios != 1)}"
        say(f"Written: {result.path} ({count} of run {result.run_id})")
        say(f"Checksums: {result.receipt}")


@options.shared("overrides", "as_json", "always_direct")
def validate(
    path: Annotated[Path, Argument(metavar="PATH", help="The set's file, or SimBEL's folder.", readable=False)],
    format: Format = "csv",
    config: Annotated[Path | None, Option("--config", metavar="CONFIG", help="Market data to test against.")] = None,
    date: Annotated[str | None, Option("--date", metavar="YYYY-MM-DD", help="Their valuation date.")] = None,
    stress: options.Stress = None,
    currency: Currency = None,
    layout: Layout = None,
    names: Annotated[
        list[str] | None, Option("--map", metavar="NAME=SERIES", help="What a name in the file is. Repeatable.")
    ] = None,
    ignore: Annotated[
        list[str] | None,
        Option("--ignore", metavar="NAME", help="Accept that this is not tested; * is any text. Repeatable."),
    ] = None,
    report: options.Report = Path("validation.html"),
    *,
    as_json: bool,
    **flags: Any,
) -> None:
    """Test a scenario set that someone else made, against its own first curve or against market data.

    Exit status 3 means incomplete: no test failed, but a part of the set could not be tested.
    """
    with reporting(as_json, progress=True):
        result = scenarium.validate(
            path,
            format=format,
            config=config,
            date=date,
            stress=stress,
            layout=_settings(layout),
            currency=currency,
            report=report,
            names=_settings(names, "--map", "NAME=SERIES"),
            ignore=ignore or (),
            **flags,
        )
    print_findings(result.findings)
    if as_json:
        print_json(asdict(result) | {"summary": [figure._asdict() for figure in result.summary]})
    else:
        print_table(result.summary)
        say(*(f"Failed: {failure}" for failure in result.failures), "")
        for title, listed in (("Not tested", result.untested), ("Ignored", result.ignored)):
            if listed:
                say(f"{title}: {_some(listed)}.")
        verdict = "Validation is incomplete" if result.status == "incomplete" else f"The set {result.status}"
        say(f"{verdict}. Report: {result.report}")
    if result.failures:
        raise Exit(FAILED)
    if result.untested:
        raise Exit(_INCOMPLETE)
