"""What a balanced set has the pool's averages of."""

from collections.abc import Sequence

import numpy as np

from scenarium.models.numerics import Array
from scenarium.models.quotes.quotes import Quotes
from scenarium.models.scenario_set.scenarios import Grid, Scenarios
from scenarium.models.simulation.economy import Economy


class Features:
    """They follow from the economy and the terms of its quotes: never from a price, nor from what the user stores."""

    def __init__(self, economy: Economy, grid: Grid, quotes: Sequence[Quotes]) -> None:
        self.times, self.maturities = np.arange(grid.years + 1.0), np.array([10.0])

    def values(self, scenarios: Scenarios) -> Array:
        """By (scenario, feature), of scenarios at `times` and `maturities`."""
        weight = scenarios.deflator if scenarios.layout.has_deflator else np.ones_like(scenarios.cash_index)
        return np.hstack(
            [weight[:, 1:], *(weight[:, 1:] * x[:, 1:] for x in np.moveaxis(scenarios.total_return_index, 2, 0))]
        )

    def weights(self, count: int) -> Array:
        return np.ones(count)
