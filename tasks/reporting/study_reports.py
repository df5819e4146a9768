"""The reports of studies."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.runs.protected import refuse_inside_records
from scenarium.data_contracts.runs.records import Record
from scenarium.models.validation.convergence import Setting
from scenarium.tasks.reporting.charts import fan_chart
from scenarium.tasks.reporting.drawing import BLUE, GREY, ORANGE, RED, Chart, chart
from scenarium.tasks.reporting.pages import render


def write_report(path: Path, page: str) -> None:
    refuse_inside_records(path, "--report")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(page, encoding="utf-8", newline="\n")
    except OSError as error:
        raise InputError.at(
            str(path), "--report", f"It cannot be written: {error.strerror}.", "Choose another."
        ) from None


def render_model_study(inputs: Inputs, results: list[Record]) -> str:
    """The fans share one scale, which one model's tail may run off, so that their widths can be compared."""
    done = [result for result in results if not result["problem"]]
    fans = [result["ranges"]["fans"][1] for result in done]
    quantiles = 100 * np.array([fan["quantiles"] for fan in fans], dtype=float)
    limits = (
        (float(np.nanmin(quantiles)) - 1, 1.5 * float(np.median(np.nanmax(quantiles, axis=(1, 2))))) if done else None
    )
    charts = [
        fan_chart(fan | {"name": f"{result['model']}: {fan['name']}"}, result["ranges"]["time"], limits)
        for result, fan in zip(done, fans, strict=True)
    ]
    return render("models.html", config=inputs.config, date=inputs.date, results=results, done=done, charts=charts)


def render_convergence_study(
    inputs: Inputs, asset: str, misfit: float, settings: list[Setting], front: list[Setting], best: Setting, seeds: int
) -> str:
    with chart("Sum of squared errors against cost", "Scenarios x steps a year", "", wide=True) as overview:
        axes = overview.axes
        axes.loglog([s.cost for s in settings], [s.error for s in settings], ".", color=GREY, alpha=0.4, label="Tried")
        axes.loglog([s.cost for s in front], [s.error for s in front], "o-", color=BLUE, markersize=3, label="Front")
        axes.loglog(best.cost, best.error, "*", color=RED, markersize=11, label="Recommended")
        axes.axhline(misfit, color=ORANGE, linestyle="--", linewidth=1, label="Calibration error")
        axes.legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 0.98))
        _plain_ticks(axes)
    most, finest = max(s.scenarios for s in settings), max(s.steps_per_year for s in settings)
    by_step = [
        (s.scheme, s.steps_per_year, s.error) for s in settings if (s.scenarios, s.sampling) == (most, best.sampling)
    ]
    at_finest = [s for s in settings if (s.scheme, s.steps_per_year) == (best.scheme, finest)]
    by_size = [(s.sampling, s.scenarios, s.noise) for s in at_finest]
    gaps = [(s.sampling, s.scenarios, s.martingale_gap) for s in at_finest]
    charts = [
        overview,
        _lines(f"Error by scheme, at {most:,} scenarios", "Steps a year", by_step),
        _lines(f"Noise by sampling, at {finest} steps a year", "Scenarios", by_size),
        _lines(f"Martingale gap, at {finest} steps a year", "Scenarios", gaps),
    ]
    values = {"asset": asset, "misfit": misfit, "front": front, "best": best, "seeds": seeds, "charts": charts}
    return render("convergence.html", config=inputs.config, date=inputs.date, at_finest=at_finest, **values)


def _lines(title: str, x_label: str, points: list[tuple[str, int, float]]) -> Chart:
    with chart(title, x_label, "") as drawn:
        for name, colour in zip(dict.fromkeys(name for name, _, _ in points), (BLUE, ORANGE, GREY, RED), strict=False):
            x, y = np.array([point[1:] for point in points if point[0] == name]).T
            drawn.axes.loglog(x, y, "o-", color=colour, markersize=3, label=name)
        drawn.axes.set_xticks(sorted({x for _, x, _ in points}))
        drawn.axes.legend()
        _plain_ticks(drawn.axes)
    return drawn


def _plain_ticks(axes: Axes) -> None:
    """A logarithmic axis writes its labels as mathematics, which these charts have switched off."""
    for axis, pattern in ((axes.xaxis, "{x:,.0f}"), (axes.yaxis, "{x:.0e}")):
        axis.set_major_formatter(pattern)
        axis.set_minor_formatter(NullFormatter())
        low, high = axis.get_view_interval()
        if isinstance(axis.get_major_locator(), LogLocator) and high < 100 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
