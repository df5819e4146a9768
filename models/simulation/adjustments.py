"""Moment matching and resampling. Both make martingale tests pass by construction, so both are off by default."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.numerics import SAME_TIME, Array
from scenarium.models.simulation.noise import Noise
from scenarium.models.simulation.scenarios import Scenarios

Adjustment = Literal["none", "moment_matching", "resampling"]

_MOST_REDRAWS = 20


def deflated_values(curve: Curve, scenarios: Scenarios, with_bonds: bool) -> Array:
    """By (scenario, date, series), each over its price today: the deflator, the assets, and perhaps the bonds."""
    times, deflator = scenarios.layout.times[:, None], scenarios.deflator[:, :, None]
    series = [deflator / curve.discount(times), deflator * scenarios.total_return_index]
    if with_bonds:
        series.append(deflator * scenarios.zero_coupon_price / curve.discount(times + scenarios.layout.maturities))
    return np.concatenate(series, axis=2)


@dataclass(frozen=True, eq=False)
class Rescaling:
    """Divides each deflated series by its mean over the whole set. The short rate is left as it was."""

    means: Array

    def apply(self, scenarios: Scenarios) -> Scenarios:
        deflator, assets, bonds = np.split(self.means, [1, 1 + len(scenarios.layout.assets)], axis=1)
        changed = {
            "deflator": scenarios.deflator / deflator[:, 0],
            "cash_index": scenarios.cash_index * deflator[:, 0],
            "total_return_index": scenarios.total_return_index * (deflator / assets),
            "zero_coupon_price": scenarios.zero_coupon_price * (deflator / bonds),
        }
        return Scenarios(scenarios.layout, scenarios.variables | changed)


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
