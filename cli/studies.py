"""`scenarium study ...`"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Exit, Option, Typer

import scenarium
from scenarium.cli import options
from scenarium.cli.output import FAILED, print_json, print_table, reporting

app = Typer(no_args_is_help=True, rich_markup_mode=None, help="Compare models or settings. A study publishes no run.")

Report = Annotated[Path, Option("--report", metavar="FILE", help="The HTML report to write.")]


@app.command()
def models(
    config: options.Config,
    date: options.Date,
    names: Annotated[str, Option("--models", metavar="A,B", help="Rates models. Default: all.")] = "",
    report: Report = Path("models.html"),
    overrides: options.Set = None,
    as_json: options.Json = False,
    direct: options.Direct = False,
    workers: options.Workers = None,
) -> None:
    """Calibrate several rates models to the same quotes, and set them side by side."""
    chosen = names.replace(",", " ").split()
    with reporting(as_json, progress=True):
        results = scenarium.study_models(
            config, date, models=chosen, report=report, overrides=overrides, direct=direct, workers=workers
        )
    if as_json:
        print_json({"report": str(report), "models": [asdict(result) for result in results]})
    else:
        rows = [("model", "fit, bp", "seconds", "negative", "extreme", "exploding", "gate")]
        for result in (result for result in results if not result.problem):
            negative, extreme, exploding = (
                f"{result.ranges[f'{k}_share']:.2%}" for k in ("negative_rate", "extreme_rate", "exploding")
            )
            gate = "failed" if result.failed_tests else "passed"
            rows.append(
                (result.model, f"{result.fit_bp:.2f}", f"{result.seconds:.1f}", negative, extreme, exploding, gate)
            )
        print_table(rows)
        print(
            *(f"{result.model}: {result.problem}" for result in results if result.problem),
            f"Report: {report}",
            sep="\n",
        )
    if any(result.problem for result in results):
        raise Exit(FAILED)
