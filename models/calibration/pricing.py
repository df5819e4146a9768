"""Quotes beside a model's own prices for them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarium.models.numerics import Array
from scenarium.models.quotes.quotes import Quotes, root_mean_square


@dataclass(frozen=True, eq=False)
class Pricing:
    quotes: Quotes
    prices: Array
    formula_error: float = 0.0  # what the model's formula may be off by, in the quotes' unit
    fitted: bool = True  # not so where a stress holds the parameters

    @cached_property
    def volatility(self) -> Array:
        return self.quotes.implied(self.prices)

    @property
    def errors(self) -> Array:
        """Model less market, in the quotes' unit."""
        return (self.volatility - self.quotes.volatility) * self.quotes.per_unit

    @property
    def rms_error(self) -> float:
        return root_mean_square(self.errors[self.quotes.weight > 0])

    @property
    def bias(self) -> float:
        """The weighted mean signed error, as a share of the quotes' level."""
        counted = self.quotes.weight > 0
        weights = self.quotes.weight[counted]
        return float(weights @ self.volatility[counted] / (weights @ self.quotes.volatility[counted]) - 1)

    @property
    def relative_price_errors(self) -> Array:
        """Model less market, as a share of the market's price. NaN where that is not positive."""
        market = self.quotes.quoted_prices(self.quotes.prices)
        return (self.prices - self.quotes.prices) / np.where(market > 0, market, np.nan)

    @property
    def mean_price_error(self) -> float:
        market = self.quotes.quoted_prices(self.quotes.prices)
        counted = (self.quotes.weight > 0) & (market > 0)
        return float(np.mean(np.abs(self.relative_price_errors[counted])))
