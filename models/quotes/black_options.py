"""What European options on an asset and on a price index have in common."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from scenarium.models.curves import Curve
from scenarium.models.numerics import Array, Indices, Mask, locate
from scenarium.models.quotes.formulas import black
from scenarium.models.quotes.quotes import Quotes
from scenarium.models.scenario_set.scenarios import Layout, Scenarios


class BlackOptions(Quotes):
    """Options on an underlying that is 1 today, held as Black volatilities."""

    unit = "points"
    per_unit = 100.0

    curve: Curve
    maturity: Array

    @property
    @abstractmethod
    def forward(self) -> Array: ...

    @property
    @abstractmethod
    def level(self) -> Array:
        """The underlying's value at the strike."""

    @abstractmethod
    def underlying(self, scenarios: Scenarios, dates: Indices, maturity: Array) -> Array:
        """By (scenario, quote), at these dates of the set, which are these maturities."""

    @cached_property
    def discounts(self) -> Array:
        return self.curve.discount(self.maturity)

    @cached_property
    def sign(self) -> Array:
        """+1 for a call, -1 for a put."""
        return np.where(self.level < self.forward, -1.0, 1.0)

    def price_and_vega(self, volatility: Array) -> tuple[Array, Array]:
        root_time = np.sqrt(self.maturity)
        price, slope = black(self.forward, self.level, volatility * root_time, self.sign)
        return self.discounts * price, self.discounts * slope * root_time

    def exercise_probability(self, volatility: Array) -> Array:
        return ndtr(-np.abs(np.log(self.level / self.forward)) / (volatility * np.sqrt(self.maturity)))

    def payoff_dates(self) -> Array:
        return self.maturity

    def priced_by(self, layout: Layout) -> Mask:
        return locate(layout.times, self.maturity) >= 0

    def deflated_payoffs(self, scenarios: Scenarios) -> Array:
        priced = self.priced_by(scenarios.layout)
        dates = locate(scenarios.layout.times, self.maturity[priced])
        excess = self.underlying(scenarios, dates, self.maturity[priced]) - self.level[priced]
        return scenarios.deflator[:, dates] * np.maximum(self.sign[priced] * excess, 0)
