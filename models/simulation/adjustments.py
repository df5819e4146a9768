"""Moment matching and resampling. Both make martingale tests pass by construction, so both are off by default."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from scenarium.models.numerics import SAME_TIME, Array
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.noise import Noise
from scenarium.models.simulation.scenarios import Scenarios

Adjustment = Literal["none", "moment_matching", "resampling"]

_MOST_REDRAWS = 20


def deflated_values(economy: Economy, scenarios: Scenarios, with_bonds: bool) -> Array:
    """By (scenario, date, series), each over its price today: deflator, assets, index, then any bonds."""
    times, deflator = scenarios.layout.times[:, None], scenarios.deflator[:, :, None]
    curve, real, ends = economy.rates.curve, economy.inflation, times + scenarios.layout.maturities
    series = [deflator / curve.discount(times), deflator * scenarios.total_return_index]
    if real:
        series.append(deflator * scenarios.cpi[:, :, None] / real.curve.discount(times))
    if with_bonds:
        series.append(deflator * scenarios.zero_coupon_price / curve.discount(ends))
    if with_bonds and real:
        series.append(
            deflator * scenarios.cpi[:, :, None] * scenarios.real_zero_coupon_price / real.curve.discount(ends)
        )
    return np.concatenate(series, axis=2)


@dataclass(frozen=True, eq=False)
class Rescaling:
    """Divides each deflated series by its mean over the whole set. The short rate is left as it was."""

    means: Array

    def apply(self, scenarios: Scenarios) -> Scenarios:
        layout = scenarios.layout
        widths = [1, len(layout.assets), layout.has_inflation, len(layout.maturities)]
        deflator, assets, index, bonds, real_bonds = np.split(self.means, np.cumsum(widths), axis=1)
        changed = {
            "deflator": scenarios.deflator / deflator[:, 0],
            "cash_index": scenarios.cash_index * deflator[:, 0],
            "total_return_index": scenarios.total_return_index * (deflator / assets),
            "zero_coupon_price": scenarios.zero_coupon_price * (deflator / bonds),
        }
        if layout.has_inflation:
            changed["cpi"] = scenarios.cpi * (deflator / index)[:, 0]
            changed["real_zero_coupon_price"] = scenarios.real_zero_coupon_price * (index / real_bonds)
        return Scenarios(layout, scenarios.variables | changed)


def resample(noise: Noise, times: Array, failing: Callable[[Noise], Array]) -> Noise:
    """Redraw the period before the first date that fails, until it passes or has had its tries; then go on."""
    steps = np.searchsorted(noise.grid.times, times - SAME_TIME).tolist()
    tries: dict[int, int] = {}
    while dates := [int(date) for date in np.flatnonzero(failing(noise)) if tries.get(int(date), 0) < _MOST_REDRAWS]:
        tries[dates[0]] = tries.get(dates[0], 0) + 1
        noise = replace(
            noise, redraws=tuple((steps[date - 1], steps[date], count) for date, count in sorted(tries.items()))
        )
    return noise
