"""The errors that calibration can minimise."""

from typing import Literal

import numpy as np

from scenarium.models.numerics import Array
from scenarium.models.quotes.quotes import Quotes

Objective = Literal["volatility", "price", "relative_price"]


def quote_errors(quotes: Quotes, prices: Array, objective: Objective) -> Array:
    if objective == "volatility":
        return (quotes.implied(prices) - quotes.volatility) * quotes.per_unit
    scale = quotes.quoted_prices(quotes.prices) if objective == "relative_price" else quotes.prices.mean()
    return 100 * (prices - quotes.prices) / scale


def error_per_unit(quotes: Quotes, objective: Objective) -> Array:
    """What one bp, or one point, of volatility adds to each error."""
    if objective == "volatility":
        return np.ones(len(quotes))
    vega = quotes.price_and_vega(quotes.volatility)[1]
    return quote_errors(quotes, quotes.prices + vega / quotes.per_unit, objective)
