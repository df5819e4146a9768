"""The charts of a run's report, drawn from its records."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.runs.records import Record
from scenarium.models.curves import Curve
from scenarium.tasks.reporting.drawing import BLUE, GREY, ORANGE, RED, Chart, chart, percent
from scenarium.tasks.reporting.run_records import curve_record


def save_curve_chart(curve: Curve, parameters: Record, title: str, path: Path) -> None:
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError.at(
            str(path), "--plot", "The picture's format is not known.", "End its name in .png, .svg or .pdf."
        )
    try:
        path.write_bytes(curve_chart(curve_record(curve, parameters), title, kind).image)
    except OSError as error:
        raise InputError.at(
            str(path), "--plot", f"It cannot be written: {error.strerror}.", "Check the folder."
        ) from None


def curve_chart(curve: Record, title: str = "Risk-free curve", kind: str = "svg") -> Chart:
    with chart(title, "Maturity, years", "%, annually compounded", wide=True, kind=kind) as drawn:
        axes = drawn.axes
        forward = percent(np.expm1(curve["forward"]["rate"]))
        axes.plot(curve["forward"]["maturity"], forward, color=ORANGE, linewidth=1, label="Instantaneous forward")
        axes.plot(curve["maturity"], percent(curve["zero_rate"]), color=BLUE, label="Zero rate")
        if (quotes := curve.get("quotes")) and len(quotes["maturity"]):
            axes.plot(quotes["maturity"], percent(quotes["zero_rate"]), "o", color=BLUE, markersize=2.5, label="Quotes")
        if own := curve.get("own"):
            axes.plot(curve["maturity"], percent(own["zero_rate"]), "--", color=RED, label="The model's own zero rate")
        if "ufr" in curve["parameters"]:
            axes.axhline(100 * curve["parameters"]["ufr"], color=GREY, linestyle=":", linewidth=1, label="UFR")
        axes.legend()
    return drawn


def term_structure_chart(name: str, model: Record) -> Chart:
    with chart(f"{name}: implied volatility at the forward", "Maturity, years", "%", wide=True) as drawn:
        structure, fit = model["term_structure"], model["fit"]
        drawn.axes.plot(structure["maturity"], percent(structure["volatility"]), color=BLUE, label="Model, with rates")
        if fit:
            last = max(fit["terms"]["maturity"])
            drawn.axes.axvspan(0, last, color=BLUE, alpha=0.08, linewidth=0, label="Maturities with quotes")
        drawn.axes.legend()
    return drawn


def section_charts(model: Record, years: int) -> list[Chart]:
    """Those that a kind of risk declares."""
    found = []
    for lines in model.get("charts", ()):
        with chart(lines["title"], "Maturity, years", "%", wide=True) as drawn:
            count = len(lines["labels"])
            colours = (BLUE, ORANGE) if count <= 2 else colormaps["turbo"](np.linspace(0.05, 0.95, count))
            for (key, label), colour in zip(lines["labels"].items(), colours, strict=False):
                drawn.axes.plot(np.arange(1, years + 1), percent(model[key][:years]), color=colour, label=label)
            drawn.axes.legend(ncols=-(-count // 3))
        found.append(drawn)
    return found


def smile_charts(fit: Record, repricing: Record | None) -> list[Chart]:
    """A few smiles from across the grid: the market, the formula and the scenarios."""
    terms = {name: np.array(values, dtype=float) for name, values in fit["terms"].items() if name != "period"}
    strike_name, strikes = terms.popitem()
    points, group, counts = np.unique(
        np.column_stack(list(terms.values())), axis=0, return_inverse=True, return_counts=True
    )
    smiles = np.flatnonzero((counts >= 3) & (fit["measure"] == "volatility"))
    simulated = repricing["data"].get("volatility") if repricing else None
    charts = []
    for smile in np.unique(smiles[np.linspace(0, len(smiles) - 1, 4).round().astype(int)]) if len(smiles) else ():
        title = ", ".join(f"{name} {value:.3g}" for name, value in zip(terms, points[smile], strict=True))
        with chart(
            title.capitalize(), f"{strike_name.replace('_', ' ').capitalize()}, %", f"Volatility, {fit['unit']}"
        ) as drawn:
            lines = [("Market", fit["market_volatility"], "o", GREY), ("Formula", fit["formula_volatility"], "-", BLUE)]
            for label, values, style, colour in [
                *lines,
                *([("Scenarios", simulated, "x", ORANGE)] if simulated else []),
            ]:
                shown = fit["per_unit"] * np.array(values, dtype=float)[group == smile]
                drawn.axes.plot(100 * strikes[group == smile], shown, style, color=colour, markersize=4, label=label)
            drawn.axes.legend()
        charts.append(drawn)
    return charts


def fan_chart(fan: Record, times: list[float], limits: tuple[float, float] | None = None) -> Chart:
    is_rate = fan["kind"] == "rate"
    with chart(fan["name"], "Years", "%" if is_rate else "Log scale") as drawn:
        axes, quantiles = drawn.axes, percent(fan["quantiles"]) / (1 if is_rate else 100)
        times = times[: quantiles.shape[1]]
        for low, high, shade in zip(quantiles[:3], quantiles[:3:-1], (0.12, 0.18, 0.28), strict=True):
            axes.fill_between(times, low, high, color=BLUE, alpha=shade, linewidth=0)
        axes.plot(times, quantiles[3], color=BLUE)
        if limits:
            axes.set_ylim(limits)
        if not is_rate:
            scale_fan(axes, quantiles)
    return drawn


def scale_fan(axes: Axes, values: np.ndarray) -> None:
    """An index goes on a log scale, if its values allow."""
    if 1e-100 < values.min() <= values.max() < 1e100:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        narrow = values.max() < 50 * values.min()
        axes.yaxis.set_minor_locator(LogLocator(subs=(1.5, 2, 3, 5, 7)) if narrow else NullLocator())
        axes.yaxis.set_minor_formatter(axes.yaxis.get_major_formatter())


def martingale_chart(test: Record) -> Chart:
    data, failed = test["data"], test["status"] == "failed"
    title = test["name"] + (", before adjustment" if test["family"] == "unadjusted" else "")
    with chart(title + (" (failed)" if failed else ""), "Years", "Gap to today's price, %") as drawn:
        axes, times = drawn.axes, data["time"]
        band = percent(data["band_95"])
        axes.fill_between(times, -band, band, color=BLUE, alpha=0.18, linewidth=0)
        for key, color, style in (("ordinary_band_95", GREY, ":"), ("allowed", ORANGE, "--")):
            edges = np.outer(percent(data[key]), [-1, 1])
            axes.plot(times, edges, color=color, linestyle=style, linewidth=1)
        axes.plot(times, percent(data["gap"]), color=RED if failed else BLUE)
    return drawn


def target_chart(test: Record) -> Chart:
    data, failed = test["data"], test["status"] == "failed"
    with chart(test["name"] + (" (failed)" if failed else ""), "Years", "Mean ± deviation, %") as drawn:
        for prefix, style, colour, label in (
            ("target_", "-", GREY, "Target"),
            ("", ".", RED if failed else BLUE, "Scenarios"),
        ):
            lines = percent(data[f"{prefix}mean"])[:, None] + np.outer(percent(data[f"{prefix}deviation"]), [0, -1, 1])
            drawn.axes.plot(data["time"], lines, style, color=colour, markersize=4, label=[label, "_", "_"])
        drawn.axes.legend()
    return drawn


def price_of_risk_chart(history: Record) -> Chart:
    with chart("Market price of risk that the history implies", "", "", wide=True) as drawn:
        drawn.axes.plot(np.array(history["date"], "datetime64[D]"), history["value"], color=BLUE, linewidth=0.8)
        drawn.axes.axhline(history["mean"], color=ORANGE, linestyle="--", label=f"Mean {history['mean']:.2f}")
        drawn.axes.legend()
    return drawn


def stress_chart(calibration: Record) -> Chart | None:
    base = calibration["curve"]
    moved = {name: s["curve"]["zero_rate"] for name, s in calibration.get("stresses", {}).items() if s["curve"] != base}
    if not moved:
        return None
    with chart("Stressed zero rates", "Maturity, years", "%, annually compounded", wide=True) as drawn:
        lines = drawn.axes.plot(base["maturity"], percent(base["zero_rate"]), color="black")
        lines += drawn.axes.plot(base["maturity"], percent(list(moved.values())).T, linewidth=1.1)
        drawn.axes.legend(lines, ["base", *moved], ncols=3)
    return drawn


def validation_charts(validation: Record) -> dict[str, list[Chart]]:
    tests, ranges = validation["tests"], validation["ranges"]
    # Cash times its own deflator is 1 on every path: a flat line is only worth drawing when it is not.
    martingales = [
        t
        for t in tests
        if "gap" in t["data"] and (t["data"]["kind"] != "cash" or t["status"] == "failed" or "economy" in t["data"])
    ]
    return {
        "fans": [fan_chart(fan, ranges["time"]) for fan in ranges["fans"]],
        "martingales": [martingale_chart(test) for test in martingales],
        "targets": [target_chart(test) for test in tests if test["family"] == "target"],
    }
