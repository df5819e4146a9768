"""Simulation of the Jarrow-Yildirim model through the deflated index, which needs nothing of the nominal rate.

With x the real factor and dG = -x dt + s(t) dW(index), no-arbitrage fixes every drift:
ln(D(t) I(t)) = ln P_real(0,t) + G - Var(G) / 2
ln P_real(t,T) = ln P_real(0,T) - ln P_real(0,t) - B x - B^2 Var(x) / 2 + B Cov(x, G)
"""

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.gaussian import LinearSystem
from scenarium.models.inflation.model import InflationSimulator
from scenarium.models.numerics import Array, decay_integral
from scenarium.models.rates.gaussian_paths import affine_bond_prices
from scenarium.models.rates.model import Bonds, RatesPaths
from scenarium.models.scenario_set.scenarios import Grid


class JarrowYildirimSimulator(InflationSimulator):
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
        self.bonds, self.steps = bonds, system.steps(grid.times)
        self.shared_count, self.driver_count = shared_count, len(system.correlation)
        self.private_count = self.steps.private_count - self.shared_count

        times, covariance = grid.times[bonds.steps], self.steps.covariance[bonds.steps]
        log_discounts = np.log(real_curve.discount(times))
        self.index_shift = log_discounts - covariance[:, 1, 1] / 2
        self.loadings = decay_integral(mean_reversion, bonds.maturities)[None]
        convexity = self.loadings * (covariance[:, 0, 1:2] - self.loadings * covariance[:, 0, :1] / 2)
        self.bond_shift = (
            np.log(real_curve.discount(times[:, None] + bonds.maturities)) - log_discounts[:, None] + convexity
        )

    def run(self, drivers: Array, nominal_private: Array, private: Array, rates: RatesPaths) -> dict[str, Array]:
        normals = np.concatenate([nominal_private[: self.shared_count], private])
        states = self.steps.run(np.ascontiguousarray(drivers[-self.driver_count :]), normals)[:2, self.bonds.steps]
        return {
            "cpi": np.exp(states[1] + self.index_shift[:, None] + rates.log_cash(self.bonds.steps)).T,
            "real_zero_coupon_price": affine_bond_prices(self.bond_shift, self.loadings, states[:1]),
        }
