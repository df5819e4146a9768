"""Brennan and Xia's (2002) real rate, expected inflation and price index, with constant prices of risk."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from scenarium.models.curves import Curve
from scenarium.models.errors import ModelError
from scenarium.models.gaussian import LinearSystem
from scenarium.models.laws import nodes_until
from scenarium.models.numerics import Array, as_array, decay_integral
from scenarium.models.parameters import Parameter, Values, historical, scalar
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.rates.g2pp import G2pp
from scenarium.models.rates.gaussian_paths import GaussianPaths, GaussianSimulator
from scenarium.models.rates.model import Bonds, RatesModel, RatesSetup
from scenarium.models.rates.vasicek import VasicekCurve
from scenarium.models.scenario_set.scenarios import Grid

# Among the states of the joint system.
_NOMINAL_STATES = [0, 2, 3]


@dataclass(frozen=True, eq=False)
class BrennanXia(RatesModel):
    title = "Brennan-Xia"
    method = (
        "The real short rate and expected inflation each revert to a mean, and the price index grows at expected "
        "inflation with a shock of its own. Each of the three drivers has a constant price of risk, which shapes the "
        "curves and drifts the driver in the real world. The model has its own nominal and real curves, and every "
        "test is against those. Steps are exact, and swaptions are priced as in G2++."
    )
    parameters = (
        historical("mean_reversion", 0, 10),
        historical("long_run_mean", -0.2, 0.5),
        historical("volatility", 0, 0.2),
        historical("market_price_of_risk", -5, 5),
        historical("inflation_mean_reversion", 0, 10),
        historical("long_run_inflation", -0.2, 0.5),
        historical("inflation_volatility", 0, 0.5),
        historical("inflation_price_of_risk", -5, 5),
        historical("correlation", -1, 1),
        historical("index_volatility", 0, 0.5),
        historical("index_price_of_risk", -5, 5, default=0.0),
        historical("index_correlation", -1, 1, default=0.0),
        Parameter("initial_rate", valid=(-1, 1), bounds=(-0.3, 0.3), starts=(-0.02, 0.02)),
        Parameter("initial_inflation", valid=(-1, 1), bounds=(-0.3, 0.3), starts=(0, 0.04)),
    )
    curve_parameters = ("initial_rate", "initial_inflation")
    shock_parameters = ("initial_rate", "long_run_mean")
    has_inflation = True
    has_prices_of_risk = True

    mean_reversion: float
    long_run_mean: float
    volatility: float
    market_price_of_risk: float
    inflation_mean_reversion: float
    long_run_inflation: float
    inflation_volatility: float
    inflation_price_of_risk: float
    correlation: float  # of the real rate with expected inflation
    index_volatility: float
    initial_rate: float
    initial_inflation: float
    index_price_of_risk: float = 0.0
    index_correlation: float = 0.0  # with the real rate

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.correlation**2 + self.index_correlation**2 > 1 + 1e-12:
            cause = "correlation and index_correlation cannot hold together."
            raise ModelError(cause, "Keep the sum of their squares within 1.", "parameters.index_correlation")

    @classmethod
    def build(cls, values: Values, setup: RatesSetup) -> Self:
        return cls(**{name: scalar(value) for name, value in values.items()})

    @cached_property
    def curve(self) -> Curve:  # type: ignore[override]
        speed, volatility = self.inflation_mean_reversion, self.inflation_volatility
        pull = speed * self.long_run_inflation - self.inflation_price_of_risk * volatility
        return _NominalCurve(
            self._discounting_at_real_rate(0.0),
            VasicekCurve(speed, pull, volatility, self.initial_inflation),
            self.correlation,
            self.index_volatility * self.index_price_of_risk,
        )

    @cached_property
    def real_curve(self) -> Curve:
        return self._discounting_at_real_rate(self.index_correlation * self.index_volatility)

    def doubts(self) -> list[str]:
        """A nominal curve settles the sum of the two factors well, and their split only through their speeds."""
        factors = {
            "initial_rate": (self.long_run_mean, self.mean_reversion, self.volatility),
            "initial_inflation": (self.long_run_inflation, self.inflation_mean_reversion, self.inflation_volatility),
        }
        return [
            f"{name} is {start:.1%}, far from its long-run mean of {mean:.1%}. Indexed values rest on it."
            for name, (mean, speed, volatility) in factors.items()
            if abs((start := getattr(self, name)) - mean) > max(3 * volatility / np.sqrt(2 * speed + 1e-12), 0.03)
        ]

    def _discounting_at_real_rate(self, driver_drift: float) -> VasicekCurve:
        pull = self.mean_reversion * self.long_run_mean + (driver_drift - self.market_price_of_risk) * self.volatility
        return VasicekCurve(self.mean_reversion, pull, self.volatility, self.initial_rate)

    @property
    def driver_correlation(self) -> Array:
        """The real rate's, expected inflation's, the index's. So are all arrays by driver."""
        inflation, index = self.correlation, self.index_correlation
        return as_array([[1, inflation, index], [inflation, 1, 0], [index, 0, 1]])

    @property
    def prices_of_risk(self) -> Array:
        return as_array([self.market_price_of_risk, self.inflation_price_of_risk, self.index_price_of_risk])

    @cached_property
    def _as_g2pp(self) -> G2pp:
        return G2pp(
            curve=self.curve,
            mean_reversion=self.mean_reversion,
            volatility=self.volatility,
            second_mean_reversion=self.inflation_mean_reversion,
            second_volatility=self.inflation_volatility,
            correlation=self.correlation,
        )

    def swaption_prices(self, quotes: Swaptions) -> Array:
        return self._as_g2pp.swaption_prices(quotes)

    def bond_volatility(self, times: Array, maturity: float) -> Array:
        return np.column_stack([self._as_g2pp.bond_volatility(times, maturity), np.zeros(len(times))])

    @property
    def joint_system(self) -> LinearSystem:
        """The surprises in: the real rate, the log of the index over cash, expected inflation, the log of cash."""
        drift, loadings = np.diag([-self.mean_reversion, 0, -self.inflation_mean_reversion, 0]), np.zeros((1, 4, 3))
        drift[1, 0], drift[3, [0, 2]] = -1, 1
        loadings[0, [0, 2, 1], [0, 1, 2]] = self.volatility, self.inflation_volatility, self.index_volatility
        return LinearSystem(drift, loadings, np.empty(0), self.driver_correlation)

    @property
    def linear_system(self) -> LinearSystem:
        joint, kept = self.joint_system, _NOMINAL_STATES
        return LinearSystem(joint.drift[np.ix_(kept, kept)], joint.loadings[:, kept], joint.breaks, joint.correlation)

    def simulator(self, grid: Grid, requests: Sequence[Bonds]) -> GaussianSimulator:
        return _Simulator(self, grid, requests)


@dataclass(frozen=True)
class _NominalCurve(Curve):
    """Each factor discounts as in Vasicek's model; their covariance and the index's premium lower the forwards."""

    real: VasicekCurve
    inflation: VasicekCurve
    correlation: float
    index_premium: float

    def _lowering(self, maturity: Array) -> Array:
        real, inflation = (
            each.volatility * decay_integral(each.speed, maturity) for each in (self.real, self.inflation)
        )
        return self.correlation * real * inflation + self.index_premium

    def forward(self, maturity: ArrayLike) -> Array:
        return self.real.forward(maturity) + self.inflation.forward(maturity) - self._lowering(as_array(maturity))

    def discount(self, maturity: ArrayLike) -> Array:
        nodes, weights = nodes_until(as_array(maturity))
        lowered = np.exp((weights * self._lowering(nodes)).sum(axis=-1))
        return as_array(self.real.discount(maturity) * self.inflation.discount(maturity) * lowered)

    def describe(self) -> dict[str, Any]:
        return {"method": "brennan_xia"}


@dataclass(frozen=True, eq=False)
class BrennanXiaPaths(GaussianPaths):
    real_states: Array  # the first two of the joint system


class _Simulator(GaussianSimulator):
    def __init__(self, model: BrennanXia, grid: Grid, requests: Sequence[Bonds]) -> None:
        super().__init__(model.curve, model.linear_system, grid, requests)
        self.joint = model.joint_system.steps(grid.times)
        self.private_count = self.joint.private_count

    def run(self, drivers: Array, private: Array) -> BrennanXiaPaths:
        states = self.joint.run(drivers, private)
        return BrennanXiaPaths(self, states[_NOMINAL_STATES], states[:2])
