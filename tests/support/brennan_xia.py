"""Settings of Brennan-Xia for tests. They are near the paper's as recalled, and were not checked against it."""

from scenarium.models.rates.brennan_xia import BrennanXia

DYNAMICS = {
    "mean_reversion": 0.631,
    "long_run_mean": 0.012,
    "volatility": 0.026,
    "market_price_of_risk": -0.209,
    "inflation_mean_reversion": 0.027,
    "long_run_inflation": 0.054,
    "inflation_volatility": 0.014,
    "inflation_price_of_risk": -0.105,
    "correlation": -0.061,
    "index_volatility": 0.013,
}
AT_THE_MEANS = DYNAMICS | {"initial_rate": 0.012, "initial_inflation": 0.054}
# Every term matters here, and inflation is low enough for a floor to be worth something.
GENERAL = {
    "mean_reversion": 0.2,
    "inflation_mean_reversion": 0.15,
    "long_run_inflation": 0.005,
    "correlation": -0.4,
    "index_volatility": 0.03,
    "index_price_of_risk": 0.15,
    "index_correlation": 0.5,
    "initial_rate": 0.03,
    "initial_inflation": -0.01,
}


def brennan_xia(**changes):
    return BrennanXia(**AT_THE_MEANS | changes)
