"""The reports of a valuation, and of the studies on a product."""

import re
from importlib.metadata import version
from typing import Any

import numpy as np

from scenarium.data_contracts.runs.records import Record, flattened
from scenarium.tasks.reporting.drawing import BLUE, GREY, ORANGE, RED, Chart, chart
from scenarium.tasks.reporting.pages import render

_NESTING_DOT = re.compile(r"(?<!\d)\.|\.(?!\d)")  # and not the one in 99.5%


def render_valuation(record: Record) -> str:
    flows, charts = record["cash_flows"], []
    years = np.ceil(np.array(flows["time"]) - 1e-9).astype(int)
    for name, mean in flows["mean"].items():
        with chart(f"{name.replace('_', ' ').capitalize()}: cash flows", "Year", "Total of the year") as drawn:
            by_year, certain = (np.bincount(years, values)[1:] for values in (mean, flows["certain"][name]))
            drawn.axes.bar(np.unique(years)[1:], by_year, color=BLUE, label="Mean of the scenarios")
            drawn.axes.plot(
                np.unique(years)[1:], certain, "o", color=ORANGE, markersize=2.5, label="Certainty equivalent"
            )
            drawn.axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
            drawn.axes.legend(frameon=True, framealpha=0.9)  # level bars leave it no free corner
        charts.append(drawn)
    spreads = [_histogram(title, counts) for title, counts in record["distributions"].items()]
    with chart("Convergence of the best estimate", "Scenarios", "With its ordinary 95 % band") as settling:
        counts, means, errors = (np.array(record["convergence"][key], float) for key in ("scenarios", "mean", "error"))
        settling.axes.fill_between(
            counts, means - 1.96 * errors, means + 1.96 * errors, color=BLUE, alpha=0.18, linewidth=0
        )
        settling.axes.plot(counts, means, color=BLUE)
    apart = ("present_values", "standard_errors", "sampling_error", "sampling_errors", "home_best_estimate")
    own = {key: x for key, x in record["figures"].items() if key not in apart}
    shown = {"flows": charts, "spreads": [*spreads, settling], "factors": []}
    if bonds := record.get("holdings", {}).get("bonds"):
        shown["factors"] = [_histogram("Market value over the run's price", bonds["distribution"], "bonds")]
    figures = [(_NESTING_DOT.sub(": ", name), value) for name, value in flattened(own)]
    return _render("valuation.html", record, figures=figures, **shown)


def _histogram(title: str, counts: Record, of: str = "scenarios") -> Chart:
    with chart(title, "", f"Share of {of}, %") as drawn:
        drawn.axes.stairs(100 * np.array(counts["share"]), counts["edges"], fill=True, color=BLUE)
        drawn.axes.locator_params(axis="x", nbins=4)  # factors near 1, and large amounts, have long labels
    return drawn


def render_sensitivities(record: Record) -> str:
    groups: dict[str, list[Record]] = {}
    for case in (case for case in record["cases"] if case["change"] is not None):
        groups.setdefault(case["group"], []).append(case)
    ranked = sorted(groups.values(), key=lambda cases: np.ptp([0, *(case["change"] for case in cases)]))
    with chart(f"Change in {record['figure']}", "", "", wide=True, height=0.9 + 0.38 * len(ranked)) as tornado:
        axes = tornado.axes
        axes.set_position((0.3, axes.get_position().y0, 0.68, axes.get_position().height))
        for row, cases in enumerate(ranked):
            for place, case in enumerate(cases):
                width, change = 0.8 / len(cases), case["change"]
                bars = axes.barh(row - 0.4 + width * (place + 0.5), change, width, color=ORANGE if change > 0 else BLUE)
                axes.bar_label(bars, [case["value"][:28]], padding=3, fontsize=7)
        axes.set_yticks(range(len(ranked)), [cases[0]["group"][-44:] for cases in ranked])
        axes.axvline(0, color="black", linewidth=0.8)
        axes.use_sticky_edges = False
        axes.margins(x=0.2)
    return _render("sensitivities.html", record, tornado=tornado, vegas=record["vega_maps"])


def render_capital(record: Record) -> str:
    charts, titles = [], {"least_squares": "The regression", "replicating_portfolio": "The replicating portfolio"}
    with chart("One-year loss, by nested simulation", "Loss", "Share of scenarios, %") as drawn:
        drawn.axes.stairs(100 * np.array(record["losses"]["share"]), record["losses"]["edges"], fill=True, color=BLUE)
        drawn.axes.axvline(record["nested"]["capital"], color=RED, label="99.5 %")
        drawn.axes.margins(y=0.2)
        drawn.axes.legend(loc="upper center")
    charts.append(drawn)
    for method, points in record["points"].items():
        with chart(f"{titles[method]}, out of sample", "Nested loss", "Its prediction") as drawn:
            ends = [min(points["nested"]), max(points["nested"])]
            drawn.axes.plot(ends, ends, color=GREY, linewidth=0.8)
            drawn.axes.plot(points["nested"], points["proxy"], ".", color=BLUE, markersize=2.5)
        charts.append(drawn)
    with chart("The life charge behind the risk margin", "Year", "Charge at its start") as run_off:
        run_off.axes.stairs(record["life_by_year"], fill=True, color=BLUE)
    return _render("capital.html", record, charts=charts, run_off=[run_off])


def _render(template: str, record: Record, **values: Any) -> str:
    return render(template, record=record, version=version("scenarium"), **values)
