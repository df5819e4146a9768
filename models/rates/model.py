"""The interface of a rates model: it gives the numeraire and the bonds that everything else is built on."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.gaussian import LinearSystem
from scenarium.models.model import Model
from scenarium.models.numerics import Array, Indices
from scenarium.models.parameters import Switches, Values
from scenarium.models.quotes.caps import Caps
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.response import Response, Shocks
from scenarium.models.scenario_set.scenarios import Grid

RatesQuotes = Swaptions | Caps

# The plain driver `rates` is the shock to the zero rate of this maturity.
LEVEL_MATURITY = 10.0


@dataclass(frozen=True, eq=False)
class RatesSetup:
    """What a rates model is built from, besides its parameters."""

    curve: Curve
    switches: Switches
    expiries: Array  # of the quotes, distinct and increasing


@dataclass(frozen=True, eq=False)
class Bonds:
    """A request for zero-coupon prices: at these steps of the grid, with these years left to run."""

    steps: Indices
    maturities: Array
    exact: bool = True  # otherwise twelve digits will do, as for a set that only gives error bands


class Holding(NamedTuple):
    """An asset that the rates model itself simulates."""

    growth: Array  # by (step, path), income included
    income_yield: Array  # by (date, path)


class RatesPaths(ABC):
    """One block of simulated rates. Arrays are by (date, path); `steps` picks dates of the simulation grid."""

    @abstractmethod
    def log_cash(self, steps: Indices) -> Array:
        """A new array."""

    @abstractmethod
    def short_rate(self, steps: Indices) -> Array: ...

    @abstractmethod
    def bond_prices(self, request: int) -> Array:
        """By (path, date, maturity), for one of the requests that the simulator was made for."""

    def inflation(self, request: int) -> dict[str, Array]:
        """The store's inflation variables, from a model that has its own."""
        return {}

    def holding(self, name: str) -> Holding:
        raise NotImplementedError

    def own_premium(self) -> tuple[Array, Array]:
        """Where the price of risk depends on the state: that price at each step, and the log likelihood ratio."""
        raise NotImplementedError


class RatesSimulator(ABC):
    """A model's coefficients on one grid, worked out once for all blocks."""

    private_count: int  # independent normals needed at each step besides the drivers' shocks

    @abstractmethod
    def run(self, drivers: Array, private: Array) -> RatesPaths:
        """Both are standard normals by (driver, step, path)."""


class RatesModel(Model):
    # A model that does not return the market's curve names here the parameters that only shape its own.
    curve_parameters: ClassVar[tuple[str, ...]] = ()
    # Where it names these, they take a shock to the curve instead, and all others are held.
    shock_parameters: ClassVar[tuple[str, ...]] = ()
    has_inflation: ClassVar[bool] = False
    has_real_bonds: ClassVar[bool] = True  # with its own inflation
    has_prices_of_risk: ClassVar[bool] = False  # as parameters, which drift its drivers in the real world

    curve: Curve

    @classmethod
    @abstractmethod
    def build(cls, values: Values, setup: RatesSetup) -> Self: ...

    @classmethod
    def calibrated_lengths(cls, setup: RatesSetup) -> Mapping[str, int]:
        """The parameters that calibration treats as lists, with their lengths. These are never left at a default."""
        return {}

    @abstractmethod
    def swaption_prices(self, quotes: Swaptions) -> Array: ...

    def prices(self, quotes: RatesQuotes) -> Array:
        if isinstance(quotes, Caps):
            return quotes.total(self.swaption_prices(quotes.caplets))
        return self.swaption_prices(quotes)

    @abstractmethod
    def bond_volatility(self, times: Array, maturity: float) -> Array:
        """By (time, driver): minus the loading of the deflated bond's log on each driver, frozen if it is random."""

    @abstractmethod
    def simulator(self, grid: Grid, requests: Sequence[Bonds]) -> RatesSimulator: ...

    def real_world_simulator(self, grid: Grid, requests: Sequence[Bonds], premium: float | None) -> RatesSimulator:
        """A constant price of risk shifts the drivers instead, and needs no simulator of its own."""
        return self.simulator(grid, requests)

    @property
    def driver_correlation(self) -> Array:
        return np.eye(1)

    @property
    def prices_of_risk(self) -> Array:
        return np.zeros(len(self.driver_correlation))

    @property
    def linear_system(self) -> LinearSystem | None:
        """Of a Gaussian model, so that others can be drawn jointly with it."""
        return None

    @property
    def volatility_breaks(self) -> Array:
        """The times at which `bond_volatility` jumps."""
        return np.empty(0)

    def cautions(self) -> list[str]:
        """What the model had to change or assume, for the report."""
        return []

    def doubts(self) -> list[str]:
        """About its parameters, for the report."""
        return []

    def overreach(self, expiry: float) -> float:
        """Above 0, the formula cannot be trusted out to this expiry. Calibration stays at or below 0."""
        return -1.0

    def zero_rate_response(self, shocks: Shocks, maturity: float) -> Response:
        """Of the zero rate with this many years to run. Exact in a Gaussian model."""
        loadings = np.zeros((len(shocks.dates), len(shocks.times), len(self.driver_correlation)))
        for row, date in zip(loadings, shocks.dates, strict=True):
            if len(times := shocks.times[shocks.times < date]):
                row[: len(times)] = self.bond_volatility(times, date + maturity) - self.bond_volatility(times, date)
        return Response.certain(loadings / maturity)

    def real_world_response(self, shocks: Shocks, maturity: float, premium: float | None) -> Response:
        """The same, in the scenarios of `real_world_simulator`."""
        return self.zero_rate_response(shocks, maturity)

    def level_weights_at(self, time: float) -> Array:
        """The mix of drivers, of unit variance, that moves the 10-year zero rate."""
        weights = self.bond_volatility(np.array([time]), time + LEVEL_MATURITY)[0]
        variance = weights @ self.driver_correlation @ weights
        return weights / np.sqrt(variance) if variance > 1e-30 else np.eye(len(weights))[0]

    @property
    def level_weights(self) -> Array:
        return self.level_weights_at(0.0)
