"""Parameters, fit and test results over the months of a backfill."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.dates import date2num

from scenarium.data_contracts.runs.records import Record
from scenarium.tasks.reporting.drawing import BLUE, GREY, ORANGE, RED, Chart, chart
from scenarium.tasks.reporting.pages import render

_COLOURS = (BLUE, ORANGE, GREY, "#2e7d5b", "#7b4ea3")
_MOST_TICKS = 5
_LIMIT = "Tightest test, % of its limit"


@dataclass(frozen=True)
class Month:
    """A month that failed has no records."""

    date: dt.date
    status: str
    run_id: str | None
    problem: str
    calibration: Record | None
    validation: Record | None


def render_history_report(name: str, months: list[Month]) -> str:
    series: dict[tuple[str, str], dict[str, dict[dt.date, float]]] = defaultdict(lambda: defaultdict(dict))
    for month in months:
        if month.calibration and month.validation:
            for section, title, line, value in _figures(month.calibration, month.validation):
                series[section, title][line][month.date] = np.nan if value is None else value
    sections: dict[str, list[Chart]] = defaultdict(list)
    for (section, title), lines in series.items():
        sections[section].append(_over_time(title, lines, [month.date for month in months]))
    return render("history.html", name=name, months=months, sections=sections)


def _figures(calibration: Record, validation: Record) -> Iterator[tuple[str, str, str, float | None]]:
    curve = calibration["curve"]
    for maturity in (1, 10, 30):
        yield "Curve", "Zero rates, %", f"{maturity}-year", 100 * curve["zero_rate"][maturity - 1]
    for key, title, scale in (("ufr", "UFR, %", 100), ("alpha", "Alpha", 1)):
        if key in curve["parameters"]:
            yield "Curve", title, "", scale * curve["parameters"][key]
    for name, model in calibration["models"].items():
        for parameter, value in model["parameters"].items():
            lines = {"first": value[0], "last": value[-1]} if isinstance(value, list) else {"": value}
            for line, number in lines.items():
                yield "Parameters", f"{name}: {parameter.replace('_', ' ')}", line, number
    for test in validation["tests"]:
        data = test["data"]
        if test["family"] == "fit" and "rms_error" in data:
            yield "Fit", f"{test['name']}: error, {data['unit']}", "formula", data["rms_error"]
        elif "rms_to_market" in data:
            yield "Fit", f"{test['name']}: error, {data['unit']}", "scenarios", data["rms_to_market"]
        elif data.get("kind") in ("deflator", "asset"):
            yield "Tests", "Mean martingale gap, %", test["name"], data["mean_gap"] and 100 * data["mean_gap"]
    yield "Tests", _LIMIT, "", 100 * max(test["usage"] or 0 for test in validation["tests"])
    yield "Tests", "Negative short rates, % of all", "", 100 * validation["ranges"]["negative_rate_share"]


def _over_time(title: str, lines: dict[str, dict[dt.date, float]], dates: list[dt.date]) -> Chart:
    with chart(title, "", "") as drawn:
        axes, days = drawn.axes, date2num(dates)
        for number, (line, values) in enumerate(lines.items()):
            colour = _COLOURS[number % len(_COLOURS)]
            axes.plot(
                days, [values.get(date, np.nan) for date in dates], ".-", color=colour, markersize=2.5, label=line
            )
        if title == _LIMIT:
            axes.axhline(100, color=RED, linestyle="--", linewidth=1)
        axes.set_xlim(days[0] - 20, days[-1] + 20)
        # Ticks stand on month-ends: on the first of a month, one would name the month after its point's.
        ticked = dates[:: -(-len(dates) // _MOST_TICKS)]
        axes.set_xticks(date2num(ticked), [f"{date:%Y-%m}" for date in ticked])
        if len(lines) > 1:
            axes.legend()
    return drawn
