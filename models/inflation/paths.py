"""Simulation of the Jarrow-Yildirim model through the deflated index, which needs nothing of the nominal rate.

With x the real factor and dG = -x dt + s(t) dW(index), no-arbitrage fixes every drift:
ln(D(t) I(t)) = ln P_real(0,t) + G - Var(G) / 2
ln P_real(t,T) = ln P_real(0,T) - ln P_real(0,t) - B x - B^2 Var(x) / 2 + B Cov(x, G)
"""

from abc import abstractmethod

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.gaussian import LinearSystem
from scenarium.models.inflation.model import InflationSimulator
from scenarium.models.numerics import Array, Indices, decay_integral
from scenarium.models.rates.gaussian_paths import affine_bond_prices
from scenarium.models.rates.model import Bonds, RatesPaths
from scenarium.models.scenario_set.scenarios import Grid


class GaussianIndexSimulator(InflationSimulator):
    def __init__(self, covariance: Array, real_curve: Curve, mean_reversion: float, grid: Grid, bonds: Bonds) -> None:
        """`covariance` is by date of the grid, of states that start with x and G."""
        self.covariance, self.curve, self.mean_reversion, self.times = (
            covariance,
            real_curve,
            mean_reversion,
            grid.times,
        )
        self.log_discounts = np.log(real_curve.discount(grid.times))
        self.index_shift = self.log_discounts - covariance[:, 1, 1] / 2
        self.stored_steps, self.stored_terms, self._exact = bonds.steps, self.bond_terms(bonds), bonds.exact

    @abstractmethod
    def states(self, drivers: Array, nominal_private: Array, private: Array, rates: RatesPaths) -> Array:
        """x and G, each by (date of the grid, path)."""

    def bond_terms(self, bonds: Bonds) -> tuple[Array, Array]:
        """The indexed bonds' logs are the first less the second times x."""
        covariance, loadings = self.covariance[bonds.steps], decay_integral(self.mean_reversion, bonds.maturities)[None]
        convexity = loadings * (covariance[:, 0, 1:2] - loadings * covariance[:, 0, :1] / 2)
        ends = np.log(self.curve.discount(self.times[bonds.steps, None] + bonds.maturities))
        return ends - self.log_discounts[bonds.steps, None] + convexity, loadings

    def price_index(self, states: Array, rates: RatesPaths, steps: Indices) -> Array:
        """By (path, date)."""
        return np.exp(states[1, steps] + self.index_shift[steps, None] + rates.log_cash(steps)).T

    def variables(self, states: Array, rates: RatesPaths) -> dict[str, Array]:
        return {
            "cpi": self.price_index(states, rates, self.stored_steps),
            "real_zero_coupon_price": affine_bond_prices(
                *self.stored_terms, states[:1, self.stored_steps], self._exact
            ),
        }

    def run(self, drivers: Array, nominal_private: Array, private: Array, rates: RatesPaths) -> dict[str, Array]:
        return self.variables(self.states(drivers, nominal_private, private, rates), rates)


class JarrowYildirimSimulator(GaussianIndexSimulator):
    def __init__(
        self,
        system: LinearSystem,
        real_curve: Curve,
        mean_reversion: float,
        grid: Grid,
        bonds: Bonds,
        shared_count: int,
    ) -> None:
        """The system's states start with x and G. Its first `shared_count` private normals are the nominal model's."""
        self.steps = system.steps(grid.times)
        super().__init__(self.steps.covariance, real_curve, mean_reversion, grid, bonds)
        self.shared_count, self.driver_count = shared_count, len(system.correlation)
        self.private_count = self.steps.private_count - self.shared_count

    def states(self, drivers: Array, nominal_private: Array, private: Array, rates: RatesPaths) -> Array:
        normals = np.concatenate([nominal_private[: self.shared_count], private])
        return self.steps.run(np.ascontiguousarray(drivers[-self.driver_count :]), normals)[:2]
