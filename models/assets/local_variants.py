"""Perez's (2009) three ways from implied to local volatility. None of them is free of arbitrage.

Prices are taken over the forward, which puts the instantaneous forward rate, as it must be, into Dupire's formula.
"""

import numpy as np

from scenarium.models.assets.local_surface import GREATEST, LEAST, LOG_MONEYNESS, LocalVolatility
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.quotes.formulas import black

VARIANTS = ("price_differences", "implied_polynomial", "volatility_differences")


def variant_volatility(variant: str, options: EquityOptions, targets: Array) -> tuple[LocalVolatility, list[str]]:
    """Beyond the quoted strikes and the last maturity, local volatility is held at its value on the edge."""
    months = int(np.ceil(12 * options.maturity.max()))
    times = (np.arange(months)[:, None] + 0.5) / 12
    forwards = options.income.discount(times) / options.curve.discount(times)
    strikes = np.clip(forwards * np.exp(LOG_MONEYNESS), options.moneyness.min(), options.moneyness.max())
    cautions = []
    if variant == "implied_polynomial":
        variance = _from_polynomial(
            options, targets, np.maximum(times, options.maturity.min()), np.log(strikes / forwards)
        )
        volatility = np.sqrt(np.where(variance > 0, variance, 0))
    else:
        strike, maturity, variance = _on_the_grid(variant, options, targets)
        usable = (variance > LEAST**2) & (variance < GREATEST**2)
        if usable.sum() < 6:
            raise ModelError("Too few quotes give a local variance for this variant.", "Use the default.", "variant")
        if not usable.all():
            cautions.append(
                f"{np.sum(~usable)} of {usable.size} quotes give no plausible local variance, and are left out."
            )
        fitted = np.linalg.lstsq(_quadratic(strike, maturity)[usable], np.sqrt(variance[usable]))[0]
        volatility = _quadratic(strikes, times) @ fitted
    if outside := np.count_nonzero((volatility < LEAST) | (volatility > GREATEST)):
        cautions.append(f"Local volatility is held within 1 to 150 % on {outside / volatility.size:.0%} of its table.")
    return LocalVolatility((np.arange(months) + 1) / 12, np.clip(volatility, LEAST, GREATEST)), cautions


def _quadratic(x: Array, t: Array) -> Array:
    return np.stack(np.broadcast_arrays(1.0, x, x * x, t, t * t, x * t), axis=-1)


def _dupire(k: Array, w: Array, in_time: Array, slope: Array, bend: Array) -> Array:
    """Local variance from total implied variance w and its derivatives, in log-moneyness k (Gatheral)."""
    density = (1 - k * slope / (2 * w)) ** 2 - slope**2 / 4 * (1 / w + 1 / 4) + bend / 2
    return np.divide(in_time, density, out=np.full_like(w, -1.0), where=density > 0)


def _from_polynomial(options: EquityOptions, targets: Array, t: Array, k: Array) -> Array:
    scaled = np.log(options.moneyness / options.forward) / np.sqrt(options.maturity)
    root_weight = np.sqrt(options.weight)
    c = np.linalg.lstsq(_quadratic(scaled, options.maturity) * root_weight[:, None], targets * root_weight)[0]
    m = k / np.sqrt(t)
    sigma, in_m = np.maximum(_quadratic(m, t) @ c, LEAST), c[1] + 2 * c[2] * m + c[5] * t
    in_t = c[3] + 2 * c[4] * t + c[5] * m - in_m * m / (2 * t)
    slope, bend = 2 * sigma * in_m * np.sqrt(t), 2 * (in_m**2 + 2 * c[2] * sigma)
    return _dupire(k, sigma**2 * t, sigma**2 + 2 * sigma * in_t * t, slope, bend)


def _on_the_grid(variant: str, options: EquityOptions, targets: Array) -> tuple[Array, Array, Array]:
    """Strike, maturity and local variance at each point of the quotes' grid. A ragged smile is interpolated."""
    maturities, strikes = np.unique(options.maturity), np.unique(options.moneyness)
    if len(maturities) < 3 or len(strikes) < 3:
        raise ModelError("Finite differences need three maturities and three strikes.", "Use the default.", "variant")
    smiles = [options.maturity == maturity for maturity in maturities]
    sigma = np.array([np.interp(strikes, *_by_strike(options.moneyness[smile], targets[smile])) for smile in smiles])
    t, strike = np.meshgrid(maturities, strikes, indexing="ij")
    forward = options.income.discount(t) / options.curve.discount(t)
    drift = options.curve.forward(t) - options.income.forward(t)
    values = (
        black(1.0, strike / forward, sigma * np.sqrt(t), 1.0)[0] if variant == "price_differences" else sigma**2 * t
    )
    slope = strike * np.gradient(values, strikes, axis=1, edge_order=2)
    in_time = np.gradient(values, maturities, axis=0, edge_order=2) + drift * slope
    inner = 2 * np.diff(np.diff(values) / np.diff(strikes)) / (strikes[2:] - strikes[:-2])
    bend = strike**2 * np.pad(inner, ((0, 0), (1, 1)), mode="edge")
    if variant == "price_differences":
        return strike, t, np.divide(2 * in_time, bend, out=np.full_like(bend, -1.0), where=bend > 0)
    return strike, t, _dupire(np.log(strike / forward), values, in_time, slope, bend + slope)


def _by_strike(strikes: Array, volatilities: Array) -> tuple[Array, Array]:
    order = np.argsort(strikes)
    return strikes[order], volatilities[order]
