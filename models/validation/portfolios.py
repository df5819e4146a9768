"""Deflated values that must be martingales, each over its price today. All are by (scenario, date)."""

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.numerics import Array, Indices
from scenarium.models.simulation.scenarios import Scenarios


def deflator(curve: Curve, scenarios: Scenarios) -> Array:
    return scenarios.deflator / curve.discount(scenarios.layout.times)


def bond(curve: Curve, column: int, scenarios: Scenarios) -> Array:
    today = curve.discount(scenarios.layout.times + scenarios.layout.maturities[column])
    return scenarios.deflator * scenarios.zero_coupon_price[:, :, column] / today


def index(real_curve: Curve, scenarios: Scenarios) -> Array:
    return scenarios.cpi * deflator(real_curve, scenarios)


def indexed_bond(real_curve: Curve, column: int, scenarios: Scenarios) -> Array:
    today = real_curve.discount(scenarios.layout.times + scenarios.layout.maturities[column])
    return scenarios.deflator * scenarios.cpi * scenarios.real_zero_coupon_price[:, :, column] / today


def cash(scenarios: Scenarios) -> Array:
    return scenarios.deflator * scenarios.cash_index


def asset(column: int, scenarios: Scenarios) -> Array:
    return scenarios.deflator * scenarios.total_return_index[:, :, column]


def rebalanced_mix(scenarios: Scenarios) -> Array:
    """Equal shares of any cash and of every asset, restored at each date."""
    holdings = scenarios.total_return_index
    if "cash_index" in scenarios.variables:
        holdings = np.concatenate([holdings, scenarios.cash_index[:, :, None]], axis=2)
    growth = (holdings[:, 1:] / holdings[:, :-1]).mean(axis=2)
    return scenarios.deflator * _compound(growth)


def rolled_bond(years: Indices, bought: int, sold: int | None, scenarios: Scenarios) -> Array:
    """At the dates `years` only: a bond bought each year and sold, or redeemed if `sold` is None, a year later."""
    prices = scenarios.zero_coupon_price
    proceeds = 1.0 if sold is None else prices[:, years[1:], sold]
    return scenarios.deflator[:, years] * _compound(proceeds / prices[:, years[:-1], bought])


def _compound(growth: Array) -> Array:
    return np.concatenate([np.ones((len(growth), 1)), np.cumprod(growth, axis=1)], axis=1)
