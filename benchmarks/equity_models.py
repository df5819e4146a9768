"""Equity models' repricing of the market from stored scenarios, in volatility points."""

import numpy as np
from common import DATE, EXAMPLE, print_table, stored_outcomes

import scenarium
from scenarium.models.assets.dupire import Dupire

DOLLAR = EXAMPLE.parents[1] / "usd-2005-06-13" / "config.toml"
OPTIONS = "market/{date}/equity_options.csv"
QUICK_BANDS = {"validation.auxiliary_scramblings": 8}


def errors(config, date, overrides):
    calibration = scenarium.calibrate(config, date, overrides=QUICK_BANDS | overrides)
    simulated = stored_outcomes(calibration)["repricing", "Options on equity"].data["volatility"]
    gaps = 100 * (simulated - calibration.fits["equity"].pricing.quotes.volatility)
    return [f"{np.sqrt(np.mean(gaps**2)):.2f}", f"{gaps.min():+.2f} to {gaps.max():+.2f}"]


def main():
    rows = []
    for variant in Dupire.switches["variant"]:
        equity = {"model": "dupire", "options": OPTIONS, "dividend_yield": 0.019, "variant": variant}
        cases = [{"assets": {"equity": equity}, "rates.parameters.volatility": level} for level in (0.0, 0.01)]
        cells = [cell for case in cases for cell in errors(DOLLAR, "2005-06-13", case)]
        rows.append([variant, *cells])
    print_table(["Dupire, 2005", "Fixed rates", "Range", "Hull-White", "Range"], rows)
    rows = []
    for model in ("heston", "bates", "dupire"):
        bounds = {} if model == "dupire" else {"long_run_variance": [0.0001, 0.07]}
        settings = {
            "assets": {"equity": {"model": model, "options": OPTIONS, "bounds": bounds}},
            "simulation.scenarios": 16384,
        }
        rows.append(
            [model, *(errors(EXAMPLE, DATE, settings | {"rates.model": rates})[0] for rates in ("hull_white", "lmm"))]
        )
    print_table(["2023", "hull_white", "lmm"], rows)


if __name__ == "__main__":
    main()
