"""Puts on a fund of Black-Scholes assets, zero-coupon bond funds and cash, under Gaussian rates."""

from collections.abc import Mapping

import numpy as np

from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.assets.funds import CASH, BondFund
from scenarium.models.numerics import Array, panel_quadrature
from scenarium.models.quotes.formulas import black
from scenarium.models.simulation.economy import Economy


def fund_puts(
    economy: Economy, shares: Mapping[str, float], dates: Array, worth: Array, strikes: Array
) -> Array | None:
    """`worth` is today's price of the fund at each date. None if the fund is not log-normal.

    It is exact for one asset; a mix is taken as restored continuously.
    """
    rates, matrix, names = economy.rates, economy.correlations.matrix, economy.correlations.names
    if rates.linear_system is None:
        return None
    times, weights = panel_quadrature(np.r_[0, dates], 4)
    loadings, factors = np.zeros((len(times), len(names))), len(rates.driver_correlation)
    for name in (name for name, share in shares.items() if share and name != CASH):
        model = economy.assets[name].model
        if isinstance(model, BlackScholes) and economy.assets[name].tail_scale == 1:
            loadings[:, names.index(name)] += shares[name] * model.mean_volatility(times)
        elif isinstance(model, BondFund) and model.coupon == 0 and not model.risk:
            # The bond is bought at the start of each step, and ages in it.
            ends = np.repeat(np.r_[0, dates[:-1]], 4) + model.maturity
            loadings[:, :factors] -= shares[name] * np.vstack(
                [rates.bond_volatility(t, end) for t, end in zip(times[:, None], ends, strict=True)]
            )
        else:
            return None
    variance = np.empty(len(dates))
    for index, date in enumerate(dates):
        forward = loadings[times < date].copy()
        forward[:, :factors] += rates.bond_volatility(times[times < date], date)
        variance[index] = np.einsum("t,ti,ij,tj->", weights[times < date], forward, matrix, forward)
    discounts = rates.curve.discount(dates)
    deviation = np.sqrt(np.maximum(variance, 1e-20))
    return np.array(
        [discounts * black(worth / discounts, level, deviation, -np.ones(len(dates)))[0] for level in strikes]
    )
