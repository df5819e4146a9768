"""What every curve offers."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scenarium.models.errors import ModelError, format_terms
from scenarium.models.numerics import Array, as_array

PUBLISHED_MATURITIES = np.arange(1.0, 151.0)


class Curve(ABC):
    """Discount factors, zero rates and instantaneous forwards, for maturities in years from 0."""

    @abstractmethod
    def discount(self, maturity: ArrayLike) -> Array: ...

    @abstractmethod
    def forward(self, maturity: ArrayLike) -> Array:
        """The instantaneous forward rate, continuously compounded."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The method and its parameters, for the run's records."""

    def zero_rate(self, maturity: ArrayLike) -> Array:
        """Annually compounded; at maturity 0, the limit."""
        maturity = as_array(maturity)
        positive = np.where(maturity > 0, maturity, 1.0)
        return np.expm1(np.where(maturity > 0, -np.log(self.discount(positive)) / positive, self.forward(0.0)))

    def require_positive(self, horizon: float) -> None:
        maturities = np.arange(0.25, horizon + 0.25, 0.25)
        faulty = maturities[~(self.discount(maturities) > 0)]
        if len(faulty):
            raise ModelError(
                f"The curve has a discount factor of zero or less at {format_terms(faulty, 3)} years.",
                "Check the last liquid rates against the ultimate forward rate, or raise alpha.",
            )


def check_nodes(maturities: Array, discounts: Array) -> None:
    if len(maturities) == 0 or len(maturities) != len(discounts):
        raise ModelError("A curve needs at least one maturity, and one value for each.", "Add the missing points.")
    if maturities[0] <= 0 or np.any(np.diff(maturities) <= 0):
        raise ModelError("The curve's maturities must be positive and increasing.", "Sort them and remove repeats.")
    if not np.all(discounts > 0):
        raise ModelError("A discount factor is zero or less.", "Correct the curve's values.")


def as_published(rates: ArrayLike, decimals: int = 5) -> Array:
    """EIOPA's rounding: a tie goes away from zero, even when the nearest float lies a hair below it."""
    scaled = np.round(as_array(rates) * 10**decimals, 7)
    return np.sign(scaled) * np.floor(np.abs(scaled) + 0.5) / 10**decimals
