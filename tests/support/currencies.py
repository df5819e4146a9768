"""A small world of two or three economies, with made-up quotes."""

import numpy as np

import scenarium
from scenarium.models.currency.views import exchange_rate
from scenarium.models.quotes.formulas import black
from scenarium.models.simulation.engine import Engine
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.validating import validate_in_memory
from support.commands import write_config
from support.rates import TYPICAL
from support.runs import DATE

HOME = """
curve = { file = "eur.csv", ufr = 0.033 }
rates = { model = "hull_white", parameters = { mean_reversion = 0.03, volatility = 0.008 } }
assets.equity = { model = "black_scholes", parameters = { volatility = 0.2 } }
simulation = { scenarios = 512, years = 5, steps_per_year = 4, maturities = [1, 2, 3, 4, 5, 9, 10] }
validation.auxiliary_scramblings = 8
correlations."rates/equity" = 0.2
"""
DOLLAR = {
    "economies.USD": {
        "curve": {"file": "usd.csv", "ufr": 0.033},
        "rates": {"model": "hull_white", "parameters": {"mean_reversion": 0.05, "volatility": 0.01}},
        "assets": {"equity": {"model": "black_scholes", "parameters": {"volatility": 0.18}, "dividend_yield": 0.015}},
        "exchange_rate": {"pair": "EURUSD", "spot": 1.04, "options": "eurusd.csv"},
    },
    "correlations.rates/USD.rates": 0.7,
    "correlations.rates/USD": -0.1,
    "correlations.USD/USD.rates": 0.3,
    "correlations.USD/USD.equity": -0.4,
    "correlations.equity/USD.equity": 0.6,
}
POUND = {
    "economies.GBP": {
        "curve": {"file": "gbp.csv", "ufr": 0.033},
        "rates": {"model": "hull_white", "parameters": {"mean_reversion": 0.04, "volatility": 0.009}},
        "exchange_rate": {"pair": "EURGBP", "spot": 0.84, "parameters": {"volatility": 0.07}},
    },
    "correlations.rates/GBP.rates": 0.6,
    "correlations.USD.rates/GBP.rates": 0.6,
    "correlations.USD/GBP": 0.4,
}
SMILES = """maturity,atm_vol,risk_reversal_25,butterfly_25
1Y,0.08,-0.014,0.003
2Y,0.082,-0.014,0.003
3Y,0.084,-0.013,0.0032
5Y,0.088,-0.012,0.0034
"""


def world(folder):
    for name, short, long in (("eur", 0.022, 0.025), ("usd", 0.042, 0.04), ("gbp", 0.041, 0.043)):
        (folder / f"{name}.csv").write_text(f"maturity,zero_rate\n1,{short}\n20,{long}\n")
    (folder / "eurusd.csv").write_text(SMILES)
    (folder / "swaptions.csv").write_text("expiry,tenor,normal_vol\n1,2,0.0098\n2,5,0.009\n4,5,0.0086\n")
    (folder / "options.csv").write_text("maturity,moneyness,implied_vol\n1,1,0.18\n3,1,0.185\n")
    (folder / "swaps.csv").write_text("maturity,zero_coupon_rate\n1,0.024\n10,0.025\n")
    return write_config(folder, HOME)


def calibrated(config, *overrides):
    return scenarium.calibrate(config, DATE, overrides={key: x for each in overrides for key, x in each.items()})


def typical(model):
    return {"model": model, "parameters": {k: x[0] if isinstance(x, tuple) else x for k, x in TYPICAL[model].items()}}


def scenarios_of(calibration, count=None):
    engine, noise = calibration.engine()
    return engine.simulate(noise, 0, count or calibration.config.simulation.scenarios)


def verdict_on(calibration, economy=None):
    """`economy` is simulated in place of the one that the gate expects."""
    engine, noise = calibration.engine()
    simulated = Engine(economy, engine.grid, engine.layout.times, engine.layout.maturities) if economy else engine
    count = calibration.config.simulation.scenarios
    return validate_in_memory(calibration.gate(engine, noise), simulated, count, Compute(workers=1))


def straddle_volatility(deflator, rate, discount, forward, maturity, near):
    """Implied by a straddle at the forward, and its ordinary standard error. Newton's rule from `near`."""
    payoffs, volatility = deflator * np.abs(rate - forward) / discount / 2, near
    for _ in range(5):
        price, slope = black(np.array(forward), np.array(forward), np.array(volatility * maturity**0.5), np.array(1.0))
        volatility += (payoffs.mean() - price) / (slope * maturity**0.5)
    return float(volatility), float(payoffs.std() / len(payoffs) ** 0.5 / (slope * maturity**0.5))


def converted(scenarios, code):
    """What deflates a payment in that currency, from the home deflator alone."""
    rate = exchange_rate(scenarios, code)
    return scenarios.deflator * rate / rate[:, :1]
