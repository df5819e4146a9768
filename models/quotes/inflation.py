"""Inflation swaps and zero-coupon options. The index is 1 today, and has no lag and no seasons."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.numerics import Array, Indices, Mask, locate
from scenarium.models.quotes.black_options import BlackOptions
from scenarium.models.quotes.quotes import Quotes
from scenarium.models.scenario_set.scenarios import Layout, Scenarios


@dataclass(frozen=True, eq=False)
class InflationOptions(BlackOptions):
    """A cap pays (index - (1 + strike)^T)+ at T. Its price is held as a Black volatility of the index."""

    kind = "inflation options"
    greatest_volatility = 2.0
    tolerance_share = 0.1  # an index is a tenth as volatile as an equity

    curve: Curve
    real_curve: Curve
    maturity: Array
    strike: Array
    quoted_sign: Array  # +1 for a cap, -1 for a floor
    volatility: Array
    weight: Array

    @cached_property
    def forward(self) -> Array:
        return self.real_curve.discount(self.maturity) / self.discounts

    @cached_property
    def level(self) -> Array:
        return (1 + self.strike) ** self.maturity

    def quoted_prices(self, prices: Array) -> Array:
        return prices + self.discounts * np.maximum(self.quoted_sign * (self.forward - self.level), 0)

    def terms(self) -> dict[str, Array]:
        return {"maturity": self.maturity, "strike": self.strike}

    def underlying(self, scenarios: Scenarios, dates: Indices, maturity: Array) -> Array:
        return scenarios.cpi[:, dates]


@dataclass(frozen=True, eq=False)
class _Swaps(Quotes):
    """The quoted figure, in `volatility`, is here the swap's rate; its price is that of either leg."""

    measure = "rate"
    unit = "bp"
    per_unit = 1e4

    curve: Curve
    maturity: Array
    volatility: Array
    weight: Array

    def terms(self) -> dict[str, Array]:
        return {"start": np.zeros(len(self)), "maturity": self.maturity}

    def exercise_probability(self, volatility: Array) -> Array:
        return np.ones(len(self))

    def payoff_dates(self) -> Array:
        return self.maturity

    def priced_by(self, layout: Layout) -> Mask:
        return locate(layout.times, self.maturity) >= 0

    @abstractmethod
    def implied(self, prices: Array) -> Array: ...


class ZeroCouponSwaps(_Swaps):
    kind = "zero-coupon inflation swaps"

    def price_and_vega(self, volatility: Array) -> tuple[Array, Array]:
        price = self.curve.discount(self.maturity) * (1 + volatility) ** self.maturity
        return price, price * self.maturity / (1 + volatility)

    def implied(self, prices: Array) -> Array:
        return (prices / self.curve.discount(self.maturity)) ** (1 / self.maturity) - 1

    def deflated_payoffs(self, scenarios: Scenarios) -> Array:
        dates = locate(scenarios.layout.times, self.maturity[self.priced_by(scenarios.layout)])
        return scenarios.deflator[:, dates] * scenarios.cpi[:, dates]


class YearOnYearSwaps(_Swaps):
    """Maturities are whole years."""

    kind = "year-on-year swaps"

    @cached_property
    def annuity(self) -> Array:
        return np.cumsum(self.curve.discount(np.arange(1, self.maturity.max() + 1)))[self.maturity.astype(int) - 1]

    def price_and_vega(self, volatility: Array) -> tuple[Array, Array]:
        return volatility * self.annuity, self.annuity

    def implied(self, prices: Array) -> Array:
        return prices / self.annuity

    def deflated_payoffs(self, scenarios: Scenarios) -> Array:
        maturity = self.maturity[self.priced_by(scenarios.layout)].astype(int)
        years = locate(scenarios.layout.times, np.arange(maturity.max() + 1))
        index = scenarios.cpi[:, years]
        return np.cumsum(scenarios.deflator[:, years[1:]] * (index[:, 1:] / index[:, :-1] - 1), axis=1)[:, maturity - 1]
