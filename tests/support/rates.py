"""Typical parameters of every rates model that has a deflator. A new model adds its own."""

import numpy as np

from scenarium.models.rates import RATES_MODELS
from scenarium.models.rates.model import RatesSetup
from support.data import example_curve

CURVE = example_curve()
CIR = {"mean_reversion": 0.05, "long_run_mean": 0.06, "volatility": 0.05, "initial_rate": 0.04}
SECOND_CIR = {
    "second_mean_reversion": 0.5,
    "second_long_run_mean": 0.02,
    "second_volatility": 0.08,
    "second_initial_rate": 0.01,
}
LMM = {"short_volatility": 0.01, "hump": 0.001, "decay": 0.2, "long_volatility": 0.006, "correlation_decay": 0.05}
SMILE = {
    "short_vol_of_vol": 0.4,
    "long_vol_of_vol": 0.1,
    "vol_of_vol_decay": 0.2,
    "short_correlation": 0.3,
    "long_correlation": -0.2,
}
G2 = {
    "mean_reversion": 0.03,
    "volatility": 0.01,
    "second_mean_reversion": 0.5,
    "second_volatility": 0.012,
    "correlation": -0.6,
}
TYPICAL = {
    "hull_white": {"mean_reversion": 0.03, "volatility": (0.012, 0.01, 0.008)},
    "vasicek": {"mean_reversion": 0.44, "long_run_mean": 0.0566, "volatility": 0.0293, "initial_rate": 0.0266},
    "g2pp": G2 | {"scale": (0.9, 0.7)},
    "cirpp": CIR,
    "cir2pp": CIR | SECOND_CIR,
    "lmm": LMM | {"scale": (0.9, 0.7)},
    "sabr_lmm": LMM | SMILE,
}


def build(name, curve=CURVE, **changes):
    family = RATES_MODELS[name]
    defaults = {parameter.name: parameter.default for parameter in family.parameters}
    switches = {key: choices[0] for key, choices in family.switches.items()}
    return family.build(defaults | TYPICAL[name] | changes, RatesSetup(curve, switches, np.array([1.5, 4, 10])))
