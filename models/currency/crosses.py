"""The rate between two foreign currencies is the ratio of their home prices, so its volatility follows from theirs."""

import numpy as np

from scenarium.models.currency.exposure import factors_of
from scenarium.models.currency.risk import ForeignEconomy
from scenarium.models.numerics import Array, as_array, panel_quadrature

_LONGEST_PANEL = 1.0


def cross_volatility(first: ForeignEconomy, second: ForeignEconomy, maturities: Array) -> Array:
    """Black's, of an option on the cross. Exact for log-normal exchange rates on Gaussian rates; else a rough guide."""
    return as_array([np.sqrt(max(_variance(first, second, maturity), 0) / maturity) for maturity in maturities])


def _variance(first: ForeignEconomy, second: ForeignEconomy, maturity: float) -> float:
    """Each forward's loadings, less those of the home bond, which cancel."""
    whole, edges = first.whole, np.r_[np.arange(0, maturity, _LONGEST_PANEL), maturity]
    for each in (first, second):
        own = [*getattr(each.model, "volatility_times", ()), each.rate.tail_start]
        edges = np.union1d(edges, np.r_[each.economy.rates.volatility_breaks, own])
    times, weights = panel_quadrature(edges[edges <= maturity], 4)
    loadings = np.zeros((len(times), len(whole.names)))
    for sign, each in ((1, first), (-1, second)):
        rates = each.economy.rates
        loadings[:, whole.names.index(each.name)] = sign * each.rate.scale_at(times) * each.model.mean_volatility(times)
        loadings[:, factors_of(whole, each.name, rates)] = -sign * rates.bond_volatility(times, maturity)
    return float(np.einsum("t,ti,ij,tj->", weights, loadings, whole.matrix, loadings))
