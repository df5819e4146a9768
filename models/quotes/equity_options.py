"""European options on an asset's price, quoted in Black volatility."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from scenarium.models.curves import Curve
from scenarium.models.numerics import Array, Mask, locate
from scenarium.models.quotes.formulas import black
from scenarium.models.quotes.quotes import Quotes
from scenarium.models.simulation.scenarios import Layout, Scenarios


@dataclass(frozen=True, eq=False)
class EquityOptions(Quotes):
    """The spot is 1. `income` discounts at the income yield: it turns total return into price return."""

    kind = "options"
    unit = "points"
    per_unit = 100.0
    greatest_volatility = 10.0

    asset: str
    curve: Curve
    income: Curve
    maturity: Array
    moneyness: Array
    volatility: Array
    weight: Array

    @cached_property
    def discounts(self) -> Array:
        return self.curve.discount(self.maturity)

    @cached_property
    def forward(self) -> Array:
        return self.income.discount(self.maturity) / self.discounts

    @cached_property
    def sign(self) -> Array:
        """+1 for a call, -1 for a put."""
        return np.where(self.moneyness < self.forward, -1.0, 1.0)

    def price_and_vega(self, volatility: Array) -> tuple[Array, Array]:
        root_time = np.sqrt(self.maturity)
        price, slope = black(self.forward, self.moneyness, volatility * root_time, self.sign)
        return self.discounts * price, self.discounts * slope * root_time

    def quoted_prices(self, prices: Array) -> Array:
        """Calls, by put-call parity."""
        return prices + self.discounts * np.maximum(self.forward - self.moneyness, 0)

    def terms(self) -> dict[str, Array]:
        return {"maturity": self.maturity, "moneyness": self.moneyness}

    def exercise_probability(self, volatility: Array) -> Array:
        return ndtr(-np.abs(np.log(self.moneyness / self.forward)) / (volatility * np.sqrt(self.maturity)))

    def payoff_dates(self) -> Array:
        return self.maturity

    def priced_by(self, layout: Layout) -> Mask:
        return locate(layout.times, self.maturity) >= 0

    def deflated_payoffs(self, scenarios: Scenarios) -> Array:
        priced = self.priced_by(scenarios.layout)
        dates = locate(scenarios.layout.times, self.maturity[priced])
        total_return = scenarios.total_return_index[:, dates, scenarios.layout.assets.index(self.asset)]
        price = total_return * self.income.discount(self.maturity[priced])
        return scenarios.deflator[:, dates] * np.maximum(self.sign[priced] * (price - self.moneyness[priced]), 0)
