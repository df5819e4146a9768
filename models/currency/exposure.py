"""What two economies' moving rates add to an option on their exchange rate."""

from dataclasses import dataclass

import numpy as np

from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.currency.names import foreign_name
from scenarium.models.numerics import Array
from scenarium.models.rates.model import RatesModel
from scenarium.models.simulation.correlation import RATES, Correlations


@dataclass(frozen=True, eq=False)
class RatesDifference:
    """The forward is a foreign bond over a home one: both models' loadings, stacked, with the foreign ones negated."""

    home: RatesModel
    foreign: RatesModel
    driver_correlation: Array

    @property
    def volatility_breaks(self) -> Array:
        return np.union1d(self.home.volatility_breaks, self.foreign.volatility_breaks)

    def bond_volatility(self, times: Array, maturity: float) -> Array:
        return np.hstack([self.home.bond_volatility(times, maturity), -self.foreign.bond_volatility(times, maturity)])


def factors_of(whole: Correlations, code: str | None, rates: RatesModel) -> list[int]:
    """Their positions among all drivers."""
    first = whole.names.index(foreign_name(code, f"{RATES}.1")) if code else 0
    return list(range(first, first + len(rates.driver_correlation)))


def currency_exposure(whole: Correlations, code: str, home: RatesModel, foreign: RatesModel) -> RatesExposure:
    factors = factors_of(whole, None, home) + factors_of(whole, code, foreign)
    both = RatesDifference(home, foreign, whole.matrix[np.ix_(factors, factors)])
    return RatesExposure(both, whole.matrix[whole.names.index(code), factors])
