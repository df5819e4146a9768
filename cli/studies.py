"""`scenarium study ...`"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Exit, Option, Typer

import scenarium
from scenarium.cli import options
from scenarium.cli.output import FAILED, print_json, print_table, reporting
from scenarium.cli.terminal import say
from scenarium.flows import head_start

app = Typer(no_args_is_help=True, rich_markup_mode=None, help="Compare models or settings. A study publishes no run.")


@app.command()
@options.shared("overrides", "as_json", "direct", "workers")
def models(
    config: options.Config,
    date: options.Date,
    names: Annotated[str, Option("--models", metavar="A,B", help="Rates models. Default: all.")] = "",
    report: options.Report = Path("models.html"),
    *,
    as_json: bool,
    **flags: Any,
) -> None:
    """Calibrate several rates models to the same quotes, and set them side by side."""
    head_start.begin()
    chosen = _words(names)
    with reporting(as_json, progress=True):
        results = scenarium.study_models(config, date, models=chosen, report=report, **flags)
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
        say(*(f"{result.model}: {result.problem}" for result in results if result.problem), f"Report: {report}")
    if any(result.problem for result in results):
        raise Exit(FAILED)


@app.command()
@options.shared("overrides", "as_json", "direct", "workers")
def convergence(
    config: options.Config,
    date: options.Date,
    asset: Annotated[str | None, Option("--asset", metavar="NAME", help="Default: the first with options.")] = None,
    scenarios: Annotated[str, Option("--scenarios", metavar="N,N", help="Default: 250 to 8000, doubling.")] = "",
    steps: Annotated[str, Option("--steps", metavar="N,N", help="Steps a year. Default: 1,2,4,6,12.")] = "",
    schemes: Annotated[str, Option("--schemes", metavar="A,B", help="Default: all that the model has.")] = "",
    samplings: Annotated[str, Option("--samplings", metavar="A,B", help="Default: all.")] = "",
    seeds: Annotated[int, Option("--seeds", help="Seeds to average over.")] = 8,
    cost_weight: Annotated[float, Option("--cost-weight", help="Of cost against error, from 0 to 1.")] = 0.5,
    report: options.Report = Path("convergence.html"),
    *,
    as_json: bool,
    **flags: Any,
) -> None:
    """Find how many scenarios and steps price an asset's options well enough."""
    head_start.begin()
    with reporting(as_json, progress=True):
        result = scenarium.study_convergence(
            config,
            date,
            asset=asset,
            scenarios=_counts(scenarios),
            steps=_counts(steps),
            schemes=_words(schemes),
            samplings=_words(samplings),
            seeds=seeds,
            cost_weight=cost_weight,
            report=report,
            **flags,
        )
    if as_json:
        print_json({"report": str(report)} | asdict(result))
        return
    rows = [("scheme", "sampling", "scenarios", "steps", "error", "bias", "noise", "martingale gap", "")]
    for s in result.front:
        error, bias, noise = (f"{value:.6f}" for value in (s.error, s.bias, s.noise))
        mark = "recommended" if s == result.recommended else ""
        rows.append(
            (
                s.scheme,
                s.sampling,
                str(s.scenarios),
                str(s.steps_per_year),
                error,
                bias,
                noise,
                f"{s.martingale_gap:.3%}",
                mark,
            )
        )
    print_table(rows)
    say("An error is the sum of the options' squared price gaps, as shares of the spot.")
    say(f"Calibration error: {result.calibration_error:.6f}", f"Report: {report}")


def _words(text: str) -> list[str]:
    return list(dict.fromkeys(text.replace(",", " ").split()))


def _counts(text: str) -> list[int]:
    if not all(word.isdecimal() for word in _words(text)):
        raise BadParameter(f"{text!r} is not a list of whole numbers, such as 500,1000.")
    return [int(word) for word in _words(text)]
