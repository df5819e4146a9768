"""Scenarios continued past their last date. They are good for a rough size, and never for a best estimate."""

from dataclasses import replace

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Grid, Scenarios

_INDICES = ("deflator", "cash_index", "total_return_index", "cpi")
_LEVELS = ("zero_coupon_price", "income_yield")


def continued(scenarios: Scenarios, grid: Grid, curve: Curve, real: Curve | None) -> Scenarios:
    """Each path goes on as another one began, as often as it takes. Every date is then scaled to today's prices.

    It asks nothing of the models beyond the dates that they were calibrated and tested for.
    """
    span, random = len(scenarios.layout.times) - 1, np.random.default_rng(0)
    orders = [random.permutation(len(scenarios)) for _ in range(0, grid.steps, span)]

    def chained(name: str) -> Array:
        values = scenarios.variables[name]
        pieces = [values[orders[0], :1]]
        for order in orders:
            pieces.append(values[order, 1:] * (pieces[-1][:, -1:] if name in _INDICES else 1))
        return np.concatenate(pieces, axis=1)[:, : grid.steps + 1]

    made = {name: chained(name) for name in (*_INDICES, *_LEVELS) if name in scenarios.variables}
    deflator, times = made["deflator"], grid.times
    deflator *= curve.discount(times) / deflator.mean(axis=0)
    prices = {"cash_index": 1.0, "total_return_index": 1.0} | ({"cpi": real.discount(times)} if real else {})
    prices["zero_coupon_price"] = curve.discount(times[:, None] + scenarios.layout.maturities)
    for name, price in prices.items():
        made[name] *= price * len(deflator) / np.einsum("st,st...->t...", deflator, made[name])
    return Scenarios(replace(scenarios.layout, times=times), made)
