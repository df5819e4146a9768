"""Deflated values that must be martingales. All are by (scenario, date)."""

import numpy as np

from scenarium.models.numerics import Array, Indices, kernel
from scenarium.models.scenario_set.scenarios import Scenarios


def cash(scenarios: Scenarios) -> Array:
    return scenarios.deflator * scenarios.cash_index


def asset(column: int, scenarios: Scenarios) -> Array:
    return scenarios.deflator * scenarios.total_return_index[:, :, column]


def rebalanced_mix(scenarios: Scenarios) -> Array:
    """Equal shares of any cash and of every asset, restored at each date."""
    holdings = list(np.moveaxis(scenarios.total_return_index, 2, 0))
    holdings += [scenarios.cash_index] if "cash_index" in scenarios.variables else []
    growth = sum(values[:, 1:] / values[:, :-1] for values in holdings) / len(holdings)
    assert isinstance(growth, np.ndarray)
    return scenarios.deflator * _compound(np.ascontiguousarray(growth))


def rolled_bond(years: Indices, bought: int, sold: int | None, scenarios: Scenarios) -> Array:
    """At the dates `years` only: a bond bought each year and sold, or redeemed if `sold` is None, a year later."""
    dates = slice(len(years)) if years[-1] == len(years) - 1 else years
    prices = scenarios.zero_coupon_price[:, dates]
    proceeds = 1.0 if sold is None else prices[:, 1:, sold]
    return scenarios.deflator[:, dates] * _compound(np.ascontiguousarray(proceeds / prices[:, :-1, bought]))


@kernel
def _compound(growth: Array) -> Array:
    index = np.empty((len(growth), growth.shape[1] + 1))
    for row in range(len(growth)):
        index[row, 0] = level = 1.0
        for date in range(growth.shape[1]):
            level *= growth[row, date]
            index[row, date + 1] = level
    return index
