"""Puts on a fund of Black-Scholes assets, zero-coupon bond funds and cash, under Gaussian rates."""

from collections.abc import Mapping

import numpy as np

from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.assets.funds import CASH, BondFund
from scenarium.models.currency.exposure import factors_of
from scenarium.models.currency.names import own_name
from scenarium.models.liabilities.denomination import Denomination, abroad_in, name_in
from scenarium.models.numerics import Array, panel_quadrature
from scenarium.models.quotes.formulas import black
from scenarium.models.simulation.economy import Asset, Economy

_NODES = 4
_CONSTANT_WITHIN = 1e-5


def fund_puts(
    whole: Economy, written: Denomination, shares: Mapping[str, float], dates: Array, worth: Array, strikes: Array
) -> Array | None:
    """`worth` is today's price of the fund at each date. None if the fund is not log-normal.

    It is exact for one asset; a mix is taken as restored continuously.
    """
    if (variance := forward_variances(whole, written, shares, dates)) is None:
        return None
    discounts = written.own_economy(whole).rates.curve.discount(dates)
    deviation = np.sqrt(np.maximum(variance, 1e-20))
    return np.array(
        [discounts * black(worth / discounts, level, deviation, -np.ones(len(dates)))[0] for level in strikes]
    )


def constant_rate_and_volatility(
    whole: Economy, written: Denomination, shares: Mapping[str, float], dates: Array
) -> tuple[float, float] | None:
    """None unless the fund is Black and Scholes's own: one fixed rate, and one volatility, at every date."""
    rates, variance = written.own_economy(whole).rates, forward_variances(whole, written, shares, dates)
    if variance is None or np.abs(rates.bond_volatility(np.r_[0, dates[:-1]], dates[-1])).max() > _CONSTANT_WITHIN:
        return None
    rate, volatility = -np.log(rates.curve.discount(dates)) / dates, np.sqrt(np.maximum(variance, 0) / dates)
    if max(np.ptp(rate), np.ptp(volatility)) > _CONSTANT_WITHIN or volatility[-1] < _CONSTANT_WITHIN:
        return None
    return float(rate[-1]), float(volatility[-1])


def forward_variances(
    whole: Economy, written: Denomination, shares: Mapping[str, float], dates: Array, since: float = 0.0
) -> Array | None:
    """Of the log of the fund's forward for each date, from `since` to that date. None if it is not log-normal."""
    rates, matrix = written.own_economy(whole).rates, whole.correlations.matrix
    if rates.linear_system is None:
        return None
    times, weights = panel_quadrature(np.r_[0, dates], _NODES)
    loadings, factors = np.zeros((len(times), len(matrix))), factors_of(whole.correlations, written.code, rates)
    for name in (name for name, share in shares.items() if share):
        own = _over_its_cash(whole, written.code_of(name), own_name(name), times, dates)
        converted = _of_conversion(whole, written, name, times)
        if own is None or converted is None:
            return None
        loadings += shares[name] * (own + converted)
    variance, weights = np.empty(len(dates)), weights * (times > since)
    for index, date in enumerate(dates):
        forward = loadings[times < date].copy()
        forward[:, factors] += rates.bond_volatility(times[times < date], date)
        variance[index] = np.einsum("t,ti,ij,tj->", weights[times < date], forward, matrix, forward)
    return variance


def _over_its_cash(whole: Economy, code: str | None, name: str, times: Array, dates: Array) -> Array | None:
    """An asset's loadings by (time, driver), in its own economy."""
    economy = abroad_in(whole, code).economy if code else whole
    loadings, rates = np.zeros((len(times), len(whole.correlations.names))), economy.rates
    if name == CASH:
        return loadings
    model = economy.assets[name].model
    if isinstance(model, BondFund) and model.coupon == 0 and not model.risk and rates.linear_system is not None:
        # The bond is bought at the start of each step, and ages in it.
        ends = np.repeat(np.r_[0, dates[:-1]], _NODES) + model.maturity
        loadings[:, factors_of(whole.correlations, code, rates)] -= np.vstack(
            [rates.bond_volatility(t, end) for t, end in zip(times[:, None], ends, strict=True)]
        )
        return loadings
    return _on_its_driver(whole, name_in(code, name), economy.assets[name], times)


def _of_conversion(whole: Economy, written: Denomination, holding: str, times: Array) -> Array | float | None:
    """A hedge that is renewed at intervals leaves a holding that is not log-normal."""
    if not written.is_foreign(holding):
        return 0.0
    theirs, ours = (
        _on_its_driver(whole, code, abroad_in(whole, code).rate, times) if code else 0.0
        for code in (written.code_of(holding), written.code)
    )
    return None if written.hedge_ratio or theirs is None or ours is None else theirs - ours


def _on_its_driver(whole: Economy, driver: str, asset: Asset, times: Array) -> Array | None:
    if not isinstance(asset.model, BlackScholes) or asset.tail_scale != 1:
        return None
    return np.outer(asset.model.mean_volatility(times), np.array(whole.correlations.names) == driver)
