"""Two runs side by side, from their JSON records: curves, quotes, parameters and fans."""

from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from scenarium.data_contracts.runs.records import Record
from scenarium.models.currency.names import foreign_name
from scenarium.tasks.reporting.charts import scale_fan
from scenarium.tasks.reporting.drawing import BLUE, ORANGE, Chart, chart, percent
from scenarium.tasks.reporting.heat_maps import HeatMap, quote_change_maps
from scenarium.tasks.reporting.pages import render

_COLOURS, _LABELS = (BLUE, ORANGE), ("First", "Second")
_SHOWN_YEARS = 60


def render_diff(
    runs: Sequence[Record], fitted: Sequence[Record], tested: Sequence[Record], changes: Mapping[str, Any]
) -> str:
    """`runs` has each one's `name`, `date`, `run_id`, `status` and `currency`."""
    economies = [{run["currency"]: own, **own.get("economies", {})} for run, own in zip(runs, fitted, strict=True)]
    models = [_models(own) for own in fitted]
    fans = [{fan["name"]: fan | {"time": own["ranges"]["time"]} for fan in own["ranges"]["fans"]} for own in tested]
    return render(
        "diff.html",
        runs=runs,
        version=version("scenarium"),
        changes=changes,
        curves=[drawn for code, both in _paired(economies) for drawn in _curve_charts(code, both)],
        quotes={name: _quote_maps(both) for name, both in _paired(models) if any(m and m["fit"] for m in both)},
        parameters={name: (both, list(_parameter_rows(both))) for name, both in _paired(models)},
        fans=[_fan_chart(name, both) for name, both in _paired(fans)],
    )


def _paired(both: Sequence[Mapping[str, Record]]) -> Iterator[tuple[str, list[Record | None]]]:
    return ((name, [each.get(name) for each in both]) for name in {**both[0], **both[1]})


def _models(fitted: Record) -> dict[str, Record]:
    abroad = fitted.get("economies", {}).items()
    return dict(fitted["models"]) | {
        foreign_name(c, n): model for c, own in abroad for n, model in own["models"].items()
    }


def _curve_charts(code: str, both: Sequence[Record | None]) -> Iterator[Chart]:
    years = np.arange(1, _SHOWN_YEARS + 1)
    rates = [percent(each["curve"]["zero_rate"][:_SHOWN_YEARS]) if each else None for each in both]
    with chart(f"{code} zero rates", "Maturity, years", "%, annually compounded") as levels:
        for values, colour, label in zip(rates, _COLOURS, _LABELS, strict=True):
            if values is not None:
                levels.axes.plot(years, values, color=colour, label=label)
        levels.axes.legend()
    yield levels
    if rates[0] is not None and rates[1] is not None:
        with chart(f"{code}: second less first", "Maturity, years", "bp") as change:
            change.axes.bar(years, 100 * (rates[1] - rates[0]), color=BLUE)
        yield change


def _quote_maps(both: Sequence[Record | None]) -> list[HeatMap]:
    first, second = (model and model["fit"] for model in both)
    return quote_change_maps(first, second) if first and second else []


def _parameter_rows(both: Sequence[Record | None]) -> Iterator[tuple[str, Any, Any]]:
    old, new = (dict(model["parameters"]) if model else {} for model in both)
    for values, model in zip((old, new), both, strict=True):
        if model and model["fit"]:
            values[f"fit error, {model['fit']['unit']}"] = model["fit"]["rms_error"]
    return ((name, old.get(name), new.get(name)) for name in old | new)


def _fan_chart(name: str, both: Sequence[Record | None]) -> Chart:
    is_rate = any(fan and fan["kind"] == "rate" for fan in both)
    with chart(name, "Years", "%" if is_rate else "Log scale") as drawn:
        shown = [_fan(drawn.axes, fan, is_rate, colour) for fan, colour in zip(both, _COLOURS, strict=True) if fan]
        if not is_rate:
            scale_fan(drawn.axes, np.hstack(shown))
    return drawn


def _fan(axes: Axes, fan: Record, is_rate: bool, colour: str) -> np.ndarray:
    """The median, and the band that holds 90 %."""
    quantiles = percent(fan["quantiles"])[[1, 3, 5]] / (1 if is_rate else 100)
    times = fan["time"][: quantiles.shape[1]]
    axes.fill_between(times, quantiles[0], quantiles[2], color=colour, alpha=0.12, linewidth=0)
    axes.plot(times, quantiles[[0, 2]].T, color=colour, linewidth=0.6)
    axes.plot(times, quantiles[1], color=colour)
    return np.asarray(quantiles)
