"""Foreign economies: the construction on pairs of rates models, the gate, and time against their number."""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from common import best_times, print_table

import scenarium
from scenarium.models.currency.risk import ForeignEconomy
from scenarium.models.currency.views import exchange_rate, scenarios_in
from scenarium.models.simulation.noise import spans
from scenarium.tasks.calibration.currencies import foreign_economies, trials_of
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.validating import validate_in_memory

DATE, SHARED = "2025-02-10", Path(__file__).parents[2] / "shared"
QUOTES, CURVES = SHARED / "data" / "currencies", SHARED / "figures" / "currencies"
PAIRS = [
    ("hull_white", "hull_white"),
    ("g2pp", "g2pp"),
    ("hull_white", "cirpp"),
    ("cir2pp", "g2pp"),
    ("lmm", "lmm"),
    ("hull_white", "sabr_lmm"),
]
CODES = ("USD", "GBP", "CHF", "CAD", "AUD", "NZD", "SEK", "NOK", "SGD")
EQUITY = {"equity": {"model": "black_scholes", "parameters": {"volatility": 0.2}}}


def economy(code, liquid, model):
    curve = {"file": str(CURVES / f"{code}_curve_2025-01-31.csv"), "ufr": 0.033, "last_liquid_point": liquid}
    rates = {"model": model, "swaptions": str(QUOTES / f"{code}_swaptions_{DATE}.csv"), "filter": {"expiry": [1, 20]}}
    return {"curve": curve, "rates": rates, "assets": EQUITY}


def world(home="hull_white", foreign="hull_white", rate="black_scholes"):
    quotes = {"options": str(QUOTES / f"eurusd_options_{DATE}.csv"), "filter": {"maturity": [1, 10]}}
    exchange = {"model": rate, "pair": "EURUSD", "spot": 1.032, **quotes}
    pairs = {"rates/USD.rates": 0.77, "rates/USD": -0.06, "USD.rates/USD": 0.17, "USD/USD.equity": -0.3}
    dollar = economy("usd", 30, foreign) | {"exchange_rate": exchange}
    return economy("eur", 20, home) | {"economies.USD": dollar, "correlations": pairs}


def means(calibration, values, count):
    engine, noise = calibration.engine()
    return np.mean([values(engine.simulate(noise, *span)).mean(axis=0) for span in spans(count)], axis=0)


def construction(config, pair):
    calibration = scenarium.calibrate(config, DATE, overrides=world(*pair) | {"simulation.years": 30})
    abroad, trials = foreign_economies(calibration.economy)["USD"], trials_of(calibration, "USD")
    options = trials.at_the_forward("USD", abroad.rate, np.array([10.0, 30.0]), 0.1)
    formula = options.implied(abroad.model.prices(options, trials.exposure))

    def values(scenarios):
        rate = exchange_rate(scenarios, "USD")[:, [10, 30]] / abroad.spot
        unit, equity = scenarios.deflator[:, [10, 30]] * rate, scenarios_in(scenarios, "USD").total_return_index
        straddles = scenarios.deflator[:, [10, 30]] * np.abs(rate - options.forward) / 2
        return np.hstack([unit / options.income.discount([10, 30]), unit[:, 1:] * equity[:, 30], straddles])

    found = means(calibration, values, 65536)
    gaps = [*(100 * (found[:3] - 1)), *(100 * (options.implied(found[3:]) - formula))]
    return [" and ".join(pair), f"{calibration.fit_errors['USD']:.4f}", *(f"{gap:+z.2f}" for gap in gaps)]


def heston(config):
    calibration = scenarium.calibrate(config, DATE, overrides=world(rate="heston") | {"simulation.years": 10})
    pricing = calibration.fits["USD"].pricing
    simulated = pricing.quotes.implied(means(calibration, pricing.quotes.deflated_payoffs, 65536))
    return [len(simulated), f"{pricing.rms_error:.2f}", f"{100 * np.abs(simulated - pricing.volatility).max():.2f}"]


def rejections(config, seeds, sampling):
    base = scenarium.calibrate(
        config, DATE, overrides=world() | {"simulation.years": 30, "simulation.sampling": sampling}
    )
    engine, noise = base.engine()
    gate, count = base.gate(engine, noise), 0
    for seed in range(1, seeds + 1):
        gate.noise = replace(noise, seed=seed)
        count += bool(validate_in_memory(gate, engine, 1000, Compute()).failures)
    return f"{count} of {seeds}"


def without_the_shift(config, seeds, sampling):
    with patch.object(ForeignEconomy, "links", property(lambda self: np.zeros(len(self.drivers) - 1))):
        return rejections(config, seeds, sampling)


def of_size(count):
    settings, codes = world(), CODES[: count - 1]
    dollar, pairs = settings.pop("economies.USD"), {}
    for number, code in enumerate(codes):
        rate = dollar["exchange_rate"] | {"pair": f"EUR{code}", "options": None, "filter": None}
        rate = {key: value for key, value in rate.items() if value} | {"parameters": {"volatility": 0.09}}
        settings[f"economies.{code}"] = dollar | {"exchange_rate": rate}
        pairs |= {f"rates/{code}.rates": 0.6, f"equity/{code}.equity": 0.6, f"{code}/{code}.rates": 0.05}
        for other in codes[:number]:
            pairs |= {f"{other}{part}/{code}{part}": 0.5 for part in ("", ".rates", ".equity")}
    return settings | {"correlations": pairs}


def scaling(config):
    counts, work, out = (1, 2, 5, 10), {}, config.parent / "runs"
    for count in counts:
        calibration = scenarium.calibrate(config, DATE, overrides=of_size(count))
        work["paths", count] = lambda calibration=calibration: scenarium.simulate(calibration, workers=1)
        work["run", count] = lambda count=count: scenarium.run(
            config, DATE, out=out, overrides=of_size(count), direct=True
        )
    seconds = best_times(work, rounds=1, before=lambda: shutil.rmtree(out, ignore_errors=True))
    return [[count, *(f"{seconds[k, count] / seconds[k, 1]:.1f}" for k in ("run", "paths"))] for count in counts]


def main():
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "config.toml")
        config.write_text('name = "world"\ncurrency = "EUR"\n')
        header = ["Euro and dollar rates", "Fit, points", "Bond at 10, %", "Bond at 30, %", "Equity at 30, %"]
        header += ["Option at 10, points", "Option at 30, points"]
        print_table(header, [construction(config, pair) for pair in PAIRS])
        print_table(["Heston's quotes", "Fit, points", "Scenarios against formula, at worst"], [heston(config)])
        print_table(["Economies", "Whole run", "Simulating alone"], scaling(config))
        rows = [
            [s, rejections(config, n, s), without_the_shift(config, 10, s)] for s, n in (("sobol", 40), ("pseudo", 200))
        ]
        print_table(["Two economies", "Right sets rejected", "Sets without the shift rejected"], rows)


if __name__ == "__main__":
    if QUOTES.exists():
        main()
    else:
        print("Skipped: it needs ../shared/data/currencies.")
