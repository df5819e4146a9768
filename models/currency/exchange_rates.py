"""Models of Z, the return of foreign cash over home cash.

Z is also the density of the foreign risk-neutral measure. The change of measure is exact only if a step's volatility
is known at its start and holds throughout, which rules out Andersen's scheme and Dupire's substeps.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.assets.heston import Heston
from scenarium.models.assets.model import AssetModel
from scenarium.models.currency.options import AT_THE_MONEY, CurrencyOptions
from scenarium.models.numerics import Array, kernel
from scenarium.models.parameters import Parameter, Switches
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.scenario_set.scenarios import Grid

_CONSTRUCTION = (
    "Foreign cash is a home asset, and the exchange rate is its value over the foreign cash index. Every driver of "
    "that economy is shifted by its correlation with the exchange rate times the step's volatility, so that whatever "
    "is a martingale abroad stays one once converted. "
)


class ExchangeRateModel(AssetModel):
    fewest_steps_per_year: ClassVar[int] = 1

    @abstractmethod
    def deviations(self, grid: Grid, scale: Array, driver: Array, own: Array) -> Array:
        """By (step, path), or broadcast to it: the volatility times the square root of the step."""


@dataclass(frozen=True)
class LogNormalRate(BlackScholes, ExchangeRateModel):
    title = "Black-Scholes exchange rate"
    method = _CONSTRUCTION + (
        "The volatility is constant between the quoted maturities, and returns each at-the-money option with both "
        "economies' rates moving. The smile is left out."
    )
    parameters = (Parameter("volatility", valid=(0, 2), bounds=(0, 1.5), starts=(0.05, 0.2), may_be_list=True),)
    switches: ClassVar = {"volatility_structure": ("piecewise", "constant")}

    @classmethod
    def usable(cls, options: EquityOptions, switches: Switches) -> EquityOptions:
        assert isinstance(options, CurrencyOptions)
        return replace(options, weight=options.weight * (options.delta == AT_THE_MONEY))

    def deviations(self, grid: Grid, scale: Array, driver: Array, own: Array) -> Array:
        return np.asarray(scale * np.sqrt(np.diff(self._variance(grid.times))))[:, None]


@dataclass(frozen=True)
class HestonRate(Heston, ExchangeRateModel):
    title = "Heston exchange rate"
    method = _CONSTRUCTION + (
        "The variance follows dv = kappa (theta - v) dt + xi sqrt(v) dW, in Euler steps with max(v, 0) in place of v. "
        "Option prices come from a Fourier integral that includes both economies' rates, and is an approximation."
    )
    parameters = (
        Parameter("initial_variance", valid=(0, 4), bounds=(0.0001, 1), starts=(0.003, 0.02)),
        Parameter("mean_reversion", valid=(0, 50), bounds=(0.01, 10), starts=(0.1, 1.5)),
        Parameter("long_run_variance", valid=(0, 4), bounds=(0.0001, 0.25), starts=(0.004, 0.03)),
        Parameter("vol_of_variance", valid=(0, 5), bounds=(0.01, 2), starts=(0.05, 0.3)),
        Parameter("correlation", valid=(-1, 1), bounds=(-1, 1), starts=(-0.5, 0.5)),
    )
    switches: ClassVar = {"scheme": ("log_euler",)}
    fewest_steps_per_year = 12

    scheme: str = "log_euler"

    def deviations(self, grid: Grid, scale: Array, driver: Array, own: Array) -> Array:
        return scale[:, None] * _euler_deviations(*self._numbers, grid.step, driver, own[0])


@kernel
def _euler_deviations(
    initial: float, kappa: float, theta: float, xi: float, rho: float, dt: float, driver: Array, own: Array
) -> Array:
    deviations, variance, apart = np.empty_like(driver), np.full(driver.shape[1], initial), math.sqrt(1 - rho * rho)
    for step in range(len(driver)):
        for path in range(len(variance)):
            now = max(variance[path], 0.0) * dt
            deviations[step, path] = deviation = math.sqrt(now)
            shock = rho * driver[step, path] + apart * own[step, path]
            variance[path] += kappa * (theta * dt - now) + xi * deviation * shock
    return deviations


EXCHANGE_RATE_MODELS: dict[str, type[ExchangeRateModel]] = {"black_scholes": LogNormalRate, "heston": HestonRate}
