"""European options on an asset's price, quoted in Black volatility."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.numerics import Array, Indices
from scenarium.models.quotes.black_options import BlackOptions
from scenarium.models.scenario_set.scenarios import Scenarios


@dataclass(frozen=True, eq=False)
class EquityOptions(BlackOptions):
    """The spot is 1. `income` discounts at the income yield: it turns total return into price return."""

    kind = "options"
    greatest_volatility = 10.0

    asset: str
    curve: Curve
    income: Curve
    maturity: Array
    moneyness: Array
    volatility: Array
    weight: Array

    @cached_property
    def forward(self) -> Array:
        return self.income.discount(self.maturity) / self.discounts

    @property
    def level(self) -> Array:
        return self.moneyness

    def quoted_prices(self, prices: Array) -> Array:
        """Calls, by put-call parity."""
        return prices + self.discounts * np.maximum(self.forward - self.moneyness, 0)

    def terms(self) -> dict[str, Array]:
        return {"maturity": self.maturity, "moneyness": self.moneyness}

    def underlying(self, scenarios: Scenarios, dates: Indices, maturity: Array) -> Array:
        total_return = scenarios.total_return_index[:, dates, scenarios.layout.assets.index(self.asset)]
        return total_return * self.income.discount(maturity)
