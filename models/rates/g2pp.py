"""The two-factor Gaussian model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from scenarium.models import piecewise
from scenarium.models.gaussian import LinearSystem
from scenarium.models.numerics import Array, as_array, decay_integral
from scenarium.models.parameters import Parameter
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.rates.gaussian_paths import GaussianSimulator, factor_system
from scenarium.models.rates.jamshidian import coupon_bond_option
from scenarium.models.rates.model import Bonds
from scenarium.models.rates.scaled import SCALE, ScaledModel
from scenarium.models.simulation.scenarios import Grid

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


@dataclass(frozen=True, eq=False, kw_only=True)
class G2pp(ScaledModel):
    title = "G2++"
    method = (
        "The short rate is the sum of two correlated Gaussian factors, each with its own mean reversion, and a shift "
        "that makes the model return the curve. Steps are exact. Swaptions are priced by Jamshidian's decomposition "
        "along the direction that moves the swap, and by quadrature across it."
    )
    parameters = (
        Parameter("mean_reversion", valid=(-0.5, 10), bounds=(-0.1, 1), starts=(0, 0.06)),
        Parameter("volatility", valid=(0, 0.5), bounds=(0.0001, 0.1), starts=(0.005, 0.015)),
        Parameter("second_mean_reversion", valid=(-0.5, 10), bounds=(0.001, 5), starts=(0.1, 1.5)),
        Parameter("second_volatility", valid=(0, 0.5), bounds=(0.0001, 0.1), starts=(0.003, 0.02)),
        Parameter("correlation", valid=(-1, 1), bounds=(-1, 1), starts=(-0.9, 0.5)),
        SCALE,
    )
    switches: ClassVar = {"volatility_structure": ("constant", "piecewise")}

    mean_reversion: float
    volatility: float
    second_mean_reversion: float
    second_volatility: float
    correlation: float

    @property
    def _speeds(self) -> Array:
        return as_array([self.mean_reversion, self.second_mean_reversion])

    @property
    def _volatilities(self) -> Array:
        return as_array([self.volatility, self.second_volatility])

    @property
    def driver_correlation(self) -> Array:
        return as_array([[1, self.correlation], [self.correlation, 1]])

    def swaption_prices(self, quotes: Swaptions) -> Array:
        (a, b), (sigma, eta) = self._speeds, self._volatilities
        first, cross, second = (
            piecewise.decayed_variance(self.levels, self.scale_times, speed, quotes.expiry)[:, None]
            for speed in (2 * a, a + b, 2 * b)
        )
        # Each bond's log at expiry, as loadings on two independent normals.
        shared = self.correlation * cross / np.sqrt(np.maximum(first, 1e-300))
        on_a, on_b = sigma * decay_integral(a, quotes.legs[0]), eta * decay_integral(b, quotes.legs[0])
        x, y = on_a * np.sqrt(first) + on_b * shared, on_b * np.sqrt(np.maximum(second - shared**2, 0))
        forwards = quotes.cash_flows * quotes.payment_discounts / quotes.expiry_discounts[:, None]
        angle = np.arctan2((forwards * y).sum(axis=1), (forwards * x).sum(axis=1))[:, None]
        along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
        conditional = forwards * np.exp(-across * (_NODES[:, None, None] + across / 2))
        options = coupon_bond_option(conditional, along, quotes.sign)
        return quotes.expiry_discounts * (_WEIGHTS[:, None] * options).sum(axis=0) / _WEIGHTS.sum()

    def bond_volatility(self, times: Array, maturity: float) -> Array:
        return (
            self.scale_at(times)[:, None] * self._volatilities * decay_integral(self._speeds, maturity - times[:, None])
        )

    @property
    def linear_system(self) -> LinearSystem:
        volatilities = np.outer(self.levels, self._volatilities)
        return factor_system(self._speeds, volatilities, self.volatility_breaks, self.driver_correlation)

    def simulator(self, grid: Grid, requests: Sequence[Bonds]) -> GaussianSimulator:
        return GaussianSimulator(self.curve, self.linear_system, grid, requests)
