"""The rates and inflation of Ahlgrim, D'Arcy and Gorvett's real-world model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from scenarium.models.curves import Curve
from scenarium.models.errors import ModelError
from scenarium.models.gaussian import LinearSystem
from scenarium.models.laws import Law, OrnsteinUhlenbeck, Series, nodes_until
from scenarium.models.numerics import Array, Indices, as_array, decay_integral
from scenarium.models.parameters import Parameter, Values, historical, scalar
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.rates.gaussian_paths import affine_bond_prices
from scenarium.models.rates.model import Bonds, RatesModel, RatesPaths, RatesSetup, RatesSimulator
from scenarium.models.scenario_set.scenarios import Grid

_NOMINAL, _REAL = as_array([1, 1, 1]), as_array([1, 1, 0])


@dataclass(frozen=True, eq=False)
class Ahlgrim(RatesModel):
    title = "Ahlgrim"
    method = (
        "The real short rate reverts to a real long rate, which reverts to its own mean. Inflation reverts to its "
        "mean independently, and the nominal rate is the sum of the two, by Fisher's relation. Bonds are priced with "
        "no risk premium, so the model has a curve of its own. Steps are exact. It has no deflator."
    )
    parameters = (
        historical("mean_reversion", 0, 10),
        historical("volatility", 0, 0.2),
        historical("long_mean_reversion", 0, 10),
        historical("long_run_mean", -0.2, 0.5),
        historical("long_volatility", 0, 0.2),
        historical("correlation", -1, 1, default=0.0),
        historical("inflation_mean_reversion", 0, 10),
        historical("long_run_inflation", -0.2, 0.5),
        historical("inflation_volatility", 0, 0.5),
        historical("initial_inflation", -0.2, 1),
        Parameter("initial_rate", valid=(-1, 1), bounds=(-0.3, 0.3), starts=(-0.02, 0.02)),
        Parameter("initial_long_rate", valid=(-1, 1), bounds=(-0.3, 0.3), starts=(-0.02, 0.02)),
    )
    curve_parameters = ("initial_rate", "initial_long_rate")
    has_deflator = False
    has_inflation = True

    mean_reversion: float
    volatility: float
    long_mean_reversion: float
    long_run_mean: float
    long_volatility: float
    correlation: float
    inflation_mean_reversion: float
    long_run_inflation: float
    inflation_volatility: float
    initial_inflation: float
    initial_rate: float
    initial_long_rate: float

    @classmethod
    def build(cls, values: Values, setup: RatesSetup) -> Self:
        return cls(**{name: scalar(value) for name, value in values.items()})

    @cached_property
    def curve(self) -> Curve:  # type: ignore[override]
        return _OwnCurve(self)

    @property
    def driver_correlation(self) -> Array:
        """The real short rate's, the real long rate's, inflation's. So are all arrays by factor."""
        return np.array([[1, self.correlation, 0], [self.correlation, 1, 0], [0, 0, 1.0]])

    @property
    def volatilities(self) -> Array:
        return as_array([self.volatility, self.long_volatility, self.inflation_volatility])

    @property
    def inflation(self) -> OrnsteinUhlenbeck:
        speed, mean = self.inflation_mean_reversion, self.long_run_inflation
        return OrnsteinUhlenbeck(speed, mean, self.inflation_volatility, self.initial_inflation)

    @property
    def means(self) -> Array:
        return as_array([self.long_run_mean, self.long_run_mean, self.long_run_inflation])

    @property
    def initial_gaps(self) -> Array:
        return as_array([self.initial_rate, self.initial_long_rate, self.initial_inflation]) - self.means

    def _relayed(self, times: Array) -> Array:
        slower, faster = sorted((self.mean_reversion, self.long_mean_reversion))
        return np.exp(-slower * times) * decay_integral(faster - slower, times)

    def responses(self, times: Array) -> Array:
        """Of the nominal short rate to a move in each factor, along a new last axis."""
        own, inflation = np.exp(-self.mean_reversion * times), np.exp(-self.inflation_mean_reversion * times)
        return np.stack([own, self.mean_reversion * self._relayed(times), inflation], axis=-1)

    def loadings(self, times: Array) -> Array:
        """The integrals of the responses."""
        speeds = self.mean_reversion, self.long_mean_reversion, self.inflation_mean_reversion
        short, long, inflation = (decay_integral(speed, times) for speed in speeds)
        return np.stack([short, long - self._relayed(times), inflation], axis=-1)

    def variance(self, exposures: Array) -> Array:
        scaled = exposures * self.volatilities
        return np.asarray(np.einsum("...i,ij,...j->...", scaled, self.driver_correlation, scaled))

    def log_bond(self, maturities: Array, factors: Array) -> Array:
        """When every factor is at its long-run mean. `factors` picks those that discount."""
        nodes, weights = nodes_until(maturities)
        convexity = (weights * self.variance(self.loadings(nodes) * factors)).sum(axis=-1) / 2
        return convexity - float(factors[1:] @ self.means[1:]) * maturities

    def mean_short_rate(self, times: Array) -> Array:
        return self.means[1:].sum() + self.responses(times) @ self.initial_gaps

    def swaption_prices(self, quotes: Swaptions) -> Array:
        raise ModelError("Ahlgrim's model is estimated from histories.", "Remove the swaptions or caps.")

    def bond_volatility(self, times: Array, maturity: float) -> Array:
        return self.loadings(maturity - times) * self.volatilities

    def simulator(self, grid: Grid, requests: Sequence[Bonds]) -> RatesSimulator:
        return _Simulator(self, grid, requests)

    def laws(self, times: Array) -> dict[Series, Law]:
        nodes, weights = nodes_until(times)
        variance = (weights * self.variance(self.responses(nodes))).sum(axis=-1)
        return {
            "short rate": Law.normal(self.mean_short_rate(times), variance),
            "log price index": self.inflation.integral_law(times),
        }


@dataclass(frozen=True, eq=False)
class _OwnCurve(Curve):
    model: Ahlgrim

    def discount(self, maturity: ArrayLike) -> Array:
        model, maturity = self.model, as_array(maturity)
        return np.exp(model.log_bond(maturity, _NOMINAL) - model.loadings(maturity) @ model.initial_gaps)

    def forward(self, maturity: ArrayLike) -> Array:
        model, maturity = self.model, as_array(maturity)
        return model.mean_short_rate(maturity) - model.variance(model.loadings(maturity)) / 2

    def describe(self) -> dict[str, Any]:
        return {"method": "ahlgrim"}


class _Simulator(RatesSimulator):
    """States: the factors' gaps to their long-run means, then the integrals of the real rate's and inflation's."""

    def __init__(self, model: Ahlgrim, grid: Grid, requests: Sequence[Bonds]) -> None:
        drift = -np.diag([model.mean_reversion, model.long_mean_reversion, model.inflation_mean_reversion, 0, 0])
        drift[0, 1], drift[3, 0], drift[4, 2] = model.mean_reversion, 1, 1
        loadings = (np.eye(5, 3) * model.volatilities)[None]
        self.steps = LinearSystem(drift, loadings, np.empty(0), model.driver_correlation).steps(grid.times)
        self.model, self.times, self.requests = model, grid.times, requests
        self.private_count = self.steps.private_count
        expected = [np.r_[model.initial_gaps, 0, 0]]
        for move in self.steps.transition:
            expected.append(move @ expected[-1])
        self.expected = np.array(expected).T[:, :, None]

    def run(self, drivers: Array, private: Array) -> "_Paths":
        return _Paths(self, self.steps.run(drivers, private) + self.expected)


@dataclass(frozen=True, eq=False)
class _Paths(RatesPaths):
    simulator: _Simulator
    states: Array

    def log_cash(self, steps: Indices) -> Array:
        trend = self.simulator.model.means[1:].sum() * self.simulator.times[steps, None]
        return self.states[3, steps] + self.states[4, steps] + trend

    def short_rate(self, steps: Indices) -> Array:
        return self.states[0, steps] + self.states[2, steps] + self.simulator.model.means[1:].sum()

    def bond_prices(self, request: int, factors: Array = _NOMINAL) -> Array:
        model, bonds = self.simulator.model, self.simulator.requests[request]
        shift = np.tile(model.log_bond(bonds.maturities, factors), (len(bonds.steps), 1))
        loadings = np.ascontiguousarray((model.loadings(bonds.maturities) * factors).T)
        return affine_bond_prices(shift, loadings, self.states[:3, bonds.steps])

    def inflation(self, request: int) -> dict[str, Array]:
        steps = self.simulator.requests[request].steps
        trend = self.simulator.model.long_run_inflation * self.simulator.times[steps, None]
        return {
            "cpi": np.exp(self.states[4, steps] + trend).T,
            "real_zero_coupon_price": self.bond_prices(request, _REAL),
        }
