"""What calibration, validation and the report need from any set of option quotes."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from scenarium.models.numerics import Array, Mask
from scenarium.models.quotes.formulas import implied_volatility
from scenarium.models.scenario_set.scenarios import Layout, Scenarios


class Quotes(ABC):
    """Each quote stands for its out-of-the-money option, whose price is all time value."""

    kind: ClassVar[str]
    measure: ClassVar[str] = "volatility"  # what is quoted
    unit: ClassVar[str]  # of an error in volatility
    per_unit: ClassVar[float]  # units in a volatility of 1
    greatest_volatility: ClassVar[float]
    tolerance_share: ClassVar[float] = 1.0  # of the gap that the gate allows between scenarios and formula

    volatility: Array
    weight: Array

    @abstractmethod
    def price_and_vega(self, volatility: Array) -> tuple[Array, Array]: ...

    @abstractmethod
    def terms(self) -> dict[str, Array]:
        """The columns that tell one quote from another."""

    @abstractmethod
    def exercise_probability(self, volatility: Array) -> Array:
        """Roughly: it only tells which options too few scenarios reach."""

    @abstractmethod
    def payoff_dates(self) -> Array: ...

    @abstractmethod
    def priced_by(self, layout: Layout) -> Mask:
        """The quotes whose dates and maturities a scenario set holds."""

    @abstractmethod
    def deflated_payoffs(self, scenarios: Scenarios) -> Array:
        """A row a scenario, and a column for each quote that the set can price."""

    def quoted_prices(self, prices: Array) -> Array:
        """The prices that relative errors are measured on."""
        return prices

    @cached_property
    def prices(self) -> Array:
        return self.price_and_vega(self.volatility)[0]

    def implied(self, prices: Array) -> Array:
        return implied_volatility(self.price_and_vega, prices, self.volatility, self.greatest_volatility)

    def label(self, position: int) -> str:
        terms = {name: values[position] for name, values in self.terms().items()}
        return ", ".join(f"{name} {value:.4g}" for name, value in terms.items() if np.isfinite(value))

    def __len__(self) -> int:
        return len(self.volatility)


def root_mean_square(errors: Array) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))
