"""Each rates model's fit, calibration time and repricing from 4,096 stored scenarios; and SABR-LMM on two cubes."""

import time

import numpy as np
from common import EXAMPLE, print_table, stored_outcomes
from scipy.optimize import minimize

import scenarium
from scenarium.models.quotes.formulas import bachelier
from scenarium.models.rates import PRICING_MODELS

MARKET = EXAMPLE.parents[3] / "shared" / "data" / "market"
SETTINGS = {"assets": {}, "correlations": {}, "simulation.scenarios": 4096, "validation.auxiliary_scramblings": 8}
SURFACE = {"rates.model": "lmm", "rates.volatility_structure": "surface"}


def measure(label, date, overrides):
    scenarium.check(EXAMPLE, date, overrides=SETTINGS | overrides)
    started = time.perf_counter()
    calibration = scenarium.calibrate(EXAMPLE, date, overrides=SETTINGS | overrides)
    seconds = time.perf_counter() - started
    outcomes = stored_outcomes(calibration)
    repricing = outcomes["repricing", "Swaptions"].data
    figures = (calibration.fit_errors["rates"], repricing["rms_to_market"], repricing["rms_to_formula"])
    failed = ", ".join(sorted({family for (family, _), outcome in outcomes.items() if outcome.status == "failed"}))
    return [label, *(f"{figure:.2f}" for figure in figures), f"{seconds:.1f}", failed or "none"], calibration


def surface_errors(penalty):
    keys = {"rates.roughness_penalty": penalty, "rates.starts": 1, "rates.pricing": "formula"}
    fit = scenarium.calibrate(EXAMPLE, "2023-03-31", overrides=SETTINGS | SURFACE | keys).fits["rates"]
    return [f"{penalty:g}", f"{fit.pricing.rms_error:.2f}", f"{fit.left_out_rms_error:.2f}"]


def arbitrage_floor(quotes):
    """The error of the nearest smiles that are free of arbitrage, each on its own: no model can fit better."""
    total = 0.0
    for expiry, tenor in np.unique(np.column_stack([quotes.expiry, quotes.tenor]), axis=0):
        smile = (quotes.expiry == expiry) & (quotes.tenor == tenor)
        total += least_squared_change(1e4 * quotes.strike_offset[smile], 1e4 * quotes.volatility[smile], expiry)
    return np.sqrt(total / len(quotes))


def least_squared_change(strikes, market, expiry):
    def probabilities(volatilities):
        payers = bachelier(0, strikes, volatilities * np.sqrt(expiry), 1)[0]
        return np.diff(np.r_[-1, np.diff(payers) / np.diff(strikes), 0])

    start, constraint = np.full(len(market), market.mean()), {"type": "ineq", "fun": probabilities}
    return minimize(lambda volatilities: np.square(volatilities - market).sum(), start, constraints=constraint).fun


def main():
    rows = [measure(name, "2023-03-31", {"rates.model": name})[0] for name in PRICING_MODELS]
    rows.append(
        measure("g2pp, piecewise", "2023-03-31", {"rates.model": "g2pp", "rates.volatility_structure": "piecewise"})[0]
    )
    rows.append(measure("lmm, surface", "2023-03-31", SURFACE)[0])
    for date, ufr in (("2025-02-10", 0.033), ("2023-01-31", 0.0345)) if MARKET.exists() else ():
        ranges = {"expiry": [1, 20], "tenor": [1, 30], "strike_offset": [-0.02, 0.02]}
        rates = {"model": "sabr_lmm", "swaptions": str(MARKET / date / "swaption_cube.csv"), "filter": ranges}
        curve = {"file": str(MARKET / date / "curve.csv"), "ufr": ufr}
        row, calibration = measure(f"sabr_lmm, cube of {date}", date, {"curve": curve, "rates": rates})
        rows.append(row)
        floor = arbitrage_floor(calibration.pricings["Swaptions"].quotes)
        print(f"Cube of {date}: no model can fit within {floor:.2f} bp.")
    print_table(
        ["Model", "Formula to market", "Scenarios to market", "Scenarios to formula", "Seconds", "Tests failed"], rows
    )
    print_table(["Roughness penalty", "Formula to market", "Left out"], [surface_errors(p) for p in (0.01, 0.1, 1, 10)])


if __name__ == "__main__":
    main()
