"""Simulation of the Jarrow-Yildirim model through the deflated index, which needs nothing of the nominal rate.

With x the real factor and dG = -x dt + s(t) dW(index), no-arbitrage fixes every drift:
ln(D(t) I(t)) = ln P_real(0,t) + G - Var(G) / 2
ln P_real(t,T) = ln P_real(0,T) - ln P_real(0,t) - B x - B^2 Var(x) / 2 + B Cov(x, G)
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import block_diag

from scenarium.models.gaussian import LinearSystem
from scenarium.models.inflation.model import InflationSimulator
from scenarium.models.numerics import Array, decay_integral
from scenarium.models.rates.gaussian_paths import affine_bond_prices
from scenarium.models.rates.model import Bonds, RatesPaths
from scenarium.models.simulation.scenarios import Grid

if TYPE_CHECKING:
    from scenarium.models.inflation.jarrow_yildirim import JarrowYildirim

# A rising index volatility is held constant over this many pieces of a year.
_PIECES_PER_YEAR = 48


class JarrowYildirimSimulator(InflationSimulator):
    def __init__(self, model: "JarrowYildirim", grid: Grid, bonds: Bonds, nominal_private: int) -> None:
        self.bonds, nominal = bonds, model.nominal.linear_system
        self.steps = _joint_system(model, nominal, grid).steps(grid.times)
        # The joint system's first private normals are the nominal model's own, so the two agree inside each step.
        self.shared_count = nominal_private if nominal else 0
        self.driver_count = len(model.driver_correlation) if nominal else 2
        self.private_count = self.steps.private_count - self.shared_count

        times, covariance = grid.times[bonds.steps], self.steps.covariance[bonds.steps]
        log_discounts = np.log(model.curve.discount(times))
        self.index_shift = log_discounts - covariance[:, 1, 1] / 2
        self.loadings = decay_integral(model.mean_reversion, bonds.maturities)[None]
        convexity = self.loadings * (covariance[:, 0, 1:2] - self.loadings * covariance[:, 0, :1] / 2)
        self.bond_shift = (
            np.log(model.curve.discount(times[:, None] + bonds.maturities)) - log_discounts[:, None] + convexity
        )

    def run(self, drivers: Array, nominal_private: Array, private: Array, rates: RatesPaths) -> dict[str, Array]:
        normals = np.concatenate([nominal_private[: self.shared_count], private])
        states = self.steps.run(np.ascontiguousarray(drivers[-self.driver_count :]), normals)[:2, self.bonds.steps]
        return {
            "cpi": np.exp(states[1] + self.index_shift[:, None] + rates.log_cash(self.bonds.steps)).T,
            "real_zero_coupon_price": affine_bond_prices(self.bond_shift, self.loadings, states[:1]),
        }


def _joint_system(model: "JarrowYildirim", nominal: LinearSystem | None, grid: Grid) -> LinearSystem:
    """States: x, G, and then those of a Gaussian nominal model."""
    rising = model.index_structure == "rising"
    pieces = np.arange(1, grid.years * _PIECES_PER_YEAR if rising else 1) / _PIECES_PER_YEAR
    breaks = np.union1d(np.round(pieces, 9), nominal.breaks.round(9) if nominal else [])
    edges = np.r_[0.0, breaks, breaks.max(initial=0) + 1 / _PIECES_PER_YEAR]
    middles = (edges[1:] + edges[:-1]) / 2
    own = [np.diag([model.volatility, level]) for level in model.index_volatility_at(middles)]
    drift = np.array([[-model.mean_reversion, 0.0], [-1.0, 0.0]])
    if nominal is None:
        return LinearSystem(drift, np.array(own), breaks, model.driver_correlation[-2:, -2:])
    theirs = nominal.loadings[np.searchsorted(nominal.breaks, middles)]
    loadings = np.roll([block_diag(*pair) for pair in zip(own, theirs, strict=True)], -2, axis=2)
    return LinearSystem(block_diag(drift, nominal.drift), loadings, breaks, model.driver_correlation)
