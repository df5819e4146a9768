"""Vasicek's model, which has a curve of its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from scenarium.models.curves import Curve
from scenarium.models.gaussian import LinearSystem
from scenarium.models.numerics import Array, as_array, decay_integral, panel_quadrature
from scenarium.models.parameters import Parameter, Values, scalar
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.rates.model import Bonds, RatesModel, RatesSetup, RatesSimulator
from scenarium.models.scenario_set.scenarios import Grid


@dataclass(frozen=True)
class VasicekCurve(Curve):
    """For the risk-neutral dynamics dr = (pull - speed r) dt + volatility dW."""

    speed: float
    pull: float
    volatility: float
    initial_rate: float

    def forward(self, maturity: ArrayLike) -> Array:
        loading = decay_integral(self.speed, maturity)
        expected = self.initial_rate + (self.pull - self.speed * self.initial_rate) * loading
        return expected - (self.volatility * loading) ** 2 / 2

    def discount(self, maturity: ArrayLike) -> Array:
        maturity = as_array(maturity)
        # The closed form cancels badly where speed x maturity is small; there the forward is nearly a parabola.
        nodes, weights = panel_quadrature([0, 1], 10)
        integrated = maturity * (self.forward(maturity[..., None] * nodes) * weights).sum(axis=-1)
        if self.speed > 0:
            loading = decay_integral(self.speed, maturity)
            limit = self.pull / self.speed - (self.volatility / self.speed) ** 2 / 2
            closed = (
                limit * (maturity - loading)
                + (self.initial_rate + self.volatility**2 * loading / (4 * self.speed)) * loading
            )
            integrated = np.where(self.speed * maturity < 1, integrated, closed)
        return np.exp(-integrated)

    def describe(self) -> dict[str, Any]:
        return {"method": "vasicek"}


@dataclass(frozen=True, eq=False)
class Vasicek(RatesModel):
    title = "Vasicek"
    method = (
        "The short rate follows dr = (a (b - r) - lambda sigma) dt + sigma dW, where lambda is the market price of "
        "risk. The model has its own curve and does not return the market's: every test, and every at-the-money "
        "strike, is on that own curve. Steps are exact."
    )
    parameters = (
        Parameter("mean_reversion", valid=(0, 10), bounds=(0.005, 3), starts=(0.02, 0.5)),
        Parameter("long_run_mean", valid=(-1, 1), bounds=(-0.05, 0.3), starts=(0.01, 0.05)),
        Parameter("volatility", valid=(0, 0.2), bounds=(0.0001, 0.1), starts=(0.004, 0.014)),
        Parameter("initial_rate", valid=(-0.2, 1), bounds=(-0.05, 0.3), starts=(0, 0.04)),
        Parameter("market_price_of_risk", valid=(-5, 5), bounds=(-1, 1), starts=(-0.2, 0.2), default=0.0),
    )
    curve_parameters = ("long_run_mean", "initial_rate", "market_price_of_risk")

    mean_reversion: float
    long_run_mean: float
    volatility: float
    initial_rate: float
    market_price_of_risk: float = 0.0

    @classmethod
    def build(cls, values: Values, setup: RatesSetup) -> Self:
        return cls(**{name: scalar(value) for name, value in values.items()})

    @cached_property
    def curve(self) -> Curve:  # type: ignore[override]
        pull = self.mean_reversion * self.long_run_mean - self.market_price_of_risk * self.volatility
        return VasicekCurve(self.mean_reversion, pull, self.volatility, self.initial_rate)

    @property
    def _as_hull_white(self) -> HullWhite:
        return HullWhite(self.curve, self.mean_reversion, self.volatility)

    def swaption_prices(self, quotes: Swaptions) -> Array:
        return self._as_hull_white.swaption_prices(quotes)

    def bond_volatility(self, times: Array, maturity: float) -> Array:
        return self._as_hull_white.bond_volatility(times, maturity)

    @property
    def linear_system(self) -> LinearSystem:
        return self._as_hull_white.linear_system

    def simulator(self, grid: Grid, requests: Sequence[Bonds]) -> RatesSimulator:
        return self._as_hull_white.simulator(grid, requests)
