"""The interface of a rates model: it gives the numeraire and the bonds that everything else is built on."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.model import Model
from scenarium.models.numerics import Array, Indices
from scenarium.models.parameters import Switches, Values
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.simulation.scenarios import Grid

RatesQuotes = Swaptions

# The plain driver `rates` is the shock to the zero rate of this maturity.
LEVEL_MATURITY = 10.0


@dataclass(frozen=True, eq=False)
class RatesSetup:
    """What a rates model is built from, besides its parameters."""

    curve: Curve
    switches: Switches
    expiries: Array  # of the quotes, distinct and increasing


class RatesPaths(ABC):
    """One block of simulated rates. Arrays are by (date, path); `steps` picks dates of the simulation grid."""

    @abstractmethod
    def log_cash(self, steps: Indices) -> Array: ...

    @abstractmethod
    def short_rate(self, steps: Indices) -> Array: ...

    @abstractmethod
    def bond_prices(self) -> Array:
        """By (path, output date, maturity), for the dates and maturities that the simulator was made for."""


class RatesSimulator(ABC):
    """A model's coefficients on one grid, worked out once for all blocks."""

    private_count: int  # independent normals needed at each step besides the drivers' shocks

    @abstractmethod
    def run(self, drivers: Array, private: Array) -> RatesPaths:
        """Both are standard normals by (driver, step, path)."""


class RatesModel(Model):
    curve: Curve

    @classmethod
    @abstractmethod
    def build(cls, values: Values, setup: RatesSetup) -> Self: ...

    @classmethod
    def calibrated_lengths(cls, setup: RatesSetup) -> Mapping[str, int]:
        """The parameters that calibration treats as lists, with their lengths."""
        return {}

    @abstractmethod
    def prices(self, quotes: RatesQuotes) -> Array: ...

    @abstractmethod
    def bond_volatility(self, times: Array, maturity: float) -> Array:
        """By (time, driver): minus the loading of ln P(t, maturity) on each driver, frozen if it is random."""

    @abstractmethod
    def simulator(self, grid: Grid, output_steps: Indices, maturities: Array) -> RatesSimulator: ...

    @property
    def driver_correlation(self) -> Array:
        return np.eye(1)

    @property
    def volatility_breaks(self) -> Array:
        """The times at which `bond_volatility` jumps."""
        return np.empty(0)

    @property
    def level_weights(self) -> Array:
        """The mix of drivers, of unit variance, that moves the 10-year zero rate at time 0."""
        weights = self.bond_volatility(np.zeros(1), LEVEL_MATURITY)[0]
        variance = weights @ self.driver_correlation @ weights
        return weights / np.sqrt(variance) if variance > 1e-30 else np.eye(len(weights))[0]
