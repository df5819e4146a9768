"""Black's and Bachelier's formulas, undiscounted. `sign` is +1 for a call and -1 for a put.

`deviation` is the volatility times the square root of the time to expiry.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from scenarium.models.numerics import Array, as_array

_TINY = 1e-100


def normal_density(x: Array) -> Array:
    return np.exp(-x * x / 2) / np.sqrt(2 * np.pi)


def black(forward: ArrayLike, strike: ArrayLike, deviation: ArrayLike, sign: ArrayLike) -> tuple[Array, Array]:
    """The price, and its derivative in the deviation."""
    forward, strike, sign = as_array(forward), as_array(strike), as_array(sign)
    deviation = np.maximum(deviation, _TINY)
    upper = np.log(forward / strike) / deviation + deviation / 2
    price = sign * (forward * ndtr(sign * upper) - strike * ndtr(sign * (upper - deviation)))
    return price, forward * normal_density(upper)


def bachelier(forward: ArrayLike, strike: ArrayLike, deviation: ArrayLike, sign: ArrayLike) -> tuple[Array, Array]:
    """The price, and its derivative in the deviation."""
    deviation = np.maximum(deviation, _TINY)
    distance = as_array(sign) * (as_array(forward) - as_array(strike)) / deviation
    density = normal_density(distance)
    return deviation * (distance * ndtr(distance) + density), density


def implied_volatility(
    price_and_vega: Callable[[Array], tuple[Array, Array]], prices: Array, guess: Array, ceiling: float
) -> Array:
    """Newton's method on the log of the price, kept inside a bracket.

    A price with no time value gives 0, and one that no volatility reaches gives the ceiling.
    """
    worthless = ~(prices > price_and_vega(np.zeros_like(prices))[0])
    low, high = np.zeros_like(prices), np.full_like(prices, ceiling)
    volatility = np.clip(guess, 1e-6 * ceiling, ceiling / 2)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for _ in range(100):
            price, vega = price_and_vega(volatility)
            low, high = np.where(price < prices, volatility, low), np.where(price > prices, volatility, high)
            newton = volatility - np.log(price / prices) * price / vega
            moved = np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
            settled = np.all(worthless | (np.abs(moved - volatility) <= 1e-11 * volatility))
            volatility = moved
            if settled:
                break
    return np.where(np.isnan(prices), np.nan, np.where(worthless, 0.0, volatility))
