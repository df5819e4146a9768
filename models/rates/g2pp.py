"""The two-factor Gaussian model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from scenarium.models import piecewise
from scenarium.models.gaussian import LinearSystem
from scenarium.models.numerics import Array, Indices, as_array, decay_integral, kernel
from scenarium.models.parameters import Parameter
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.rates.gaussian_paths import GaussianSimulator, factor_system
from scenarium.models.rates.jamshidian import one_option
from scenarium.models.rates.model import Bonds
from scenarium.models.rates.scaled import SCALE, ScaledModel
from scenarium.models.scenario_set.scenarios import Grid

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
        a, b = self.mean_reversion, self.second_mean_reversion
        first, cross, second = (
            piecewise.decayed_variance(self.levels, self.scale_times, speed, quotes.expiry)
            for speed in (2 * a, a + b, 2 * b)
        )
        # The two factors at expiry, as loadings on two independent normals.
        shared = self.correlation * cross / np.sqrt(np.maximum(first, 1e-300))
        roots = np.array([np.sqrt(first), shared, np.sqrt(np.maximum(second - shared**2, 0))])
        terms, positions = quotes.distinct_legs
        loadings = self._volatilities[:, None] * decay_integral(self._speeds[:, None], terms)
        return quotes.expiry_discounts * _forward_prices(quotes.forward_flows, positions, loadings, roots, quotes.sign)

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


@kernel
def _forward_prices(flows: Array, positions: Indices, loadings: Array, roots: Array, sign: Array) -> Array:
    prices = np.zeros(len(flows))
    for quote in range(len(flows)):
        paid = np.flatnonzero(flows[quote])
        forwards, on_first, on_second = (
            flows[quote][paid],
            loadings[0][positions[quote][paid]],
            loadings[1][positions[quote][paid]],
        )
        x, y = on_first * roots[0, quote] + on_second * roots[1, quote], on_second * roots[2, quote]
        angle = np.arctan2((forwards * y).sum(), (forwards * x).sum())
        along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
        convexity, conditional, values = np.exp(-(along**2) / 2), np.empty(len(paid)), np.empty(len(paid))
        for node in range(len(_NODES)):
            for flow in range(len(paid)):
                conditional[flow] = forwards[flow] * np.exp(-across[flow] * (_NODES[node] + across[flow] / 2))
                values[flow] = conditional[flow] * convexity[flow]
            prices[quote] += _WEIGHTS[node] * one_option(conditional, values, along, sign[quote])
    return prices / _WEIGHTS.sum()
