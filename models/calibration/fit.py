"""Calibration of a rates model or an asset model, and its record."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from scenarium.models.assets.model import AssetModel
from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.calibration.least_squares import Search, Solution, solve
from scenarium.models.curves import Curve
from scenarium.models.model import Model
from scenarium.models.numerics import Array
from scenarium.models.parameters import Switches, Values
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.quotes.quotes import Quotes, root_mean_square
from scenarium.models.rates.model import RatesModel, RatesQuotes, RatesSetup

ModelT = TypeVar("ModelT", bound=Model, covariant=True)


@dataclass(frozen=True, eq=False)
class Pricing:
    """Quotes beside a model's own prices for them."""

    quotes: Quotes
    prices: Array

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
    def mean_price_error(self) -> float:
        market = self.quotes.quoted_prices(self.quotes.prices)
        counted = (self.quotes.weight > 0) & (market > 0)
        return float(np.mean(np.abs(self.prices - self.quotes.prices)[counted] / market[counted]))


@dataclass(frozen=True, eq=False)
class Fit(Generic[ModelT]):
    model: ModelT
    solution: Solution
    pricing: Pricing | None


def fit_rates(
    family: type[RatesModel], curve: Curve, quotes: RatesQuotes | None, search: Search, switches: Switches
) -> Fit[RatesModel]:
    expiries = np.empty(0) if quotes is None else np.unique(quotes.expiry[quotes.weight > 0])
    setup = RatesSetup(curve, _with_defaults(family, switches), expiries)

    def price(values: Values) -> Array:
        assert quotes is not None
        return family.build(values, setup).prices(quotes)

    solution = solve(family.parameters, family.calibrated_lengths(setup), price, quotes, search)
    pricing = None if quotes is None else Pricing(quotes, price(solution.values))
    return Fit(family.build(solution.values, setup), solution, pricing)


def fit_asset(
    family: type[AssetModel], exposure: RatesExposure, options: EquityOptions | None, search: Search, switches: Switches
) -> Fit[AssetModel]:
    switches = _with_defaults(family, switches)

    def price(values: Values) -> Array:
        assert options is not None
        return family.build(values, switches).prices(options, exposure)

    solution = solve(family.parameters, {}, price, options, search)
    pricing = None if options is None else Pricing(options, price(solution.values))
    return Fit(family.build(solution.values, switches), solution, pricing)


def _with_defaults(family: type[Model], switches: Switches) -> Switches:
    return {name: switches.get(name, choices[0]) for name, choices in family.switches.items()}
