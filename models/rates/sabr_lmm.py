"""The shifted SABR LIBOR market model, after Rebonato, McKay and White (2009)."""

from dataclasses import dataclass

import numpy as np

from scenarium.models.numerics import Array, panel_quadrature
from scenarium.models.parameters import Parameter
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.rates import sabr
from scenarium.models.rates.forward_steps import ForwardDynamics
from scenarium.models.rates.lmm import CURVE_SHAPE, STEP_METHOD, Lmm
from scenarium.models.rates.swap_exposure import swap_exposure
from scenarium.models.scenario_set import substeps
from scenarium.models.scenario_set.scenarios import Grid

# Of the log of a multiplier at the last quoted expiry. Beyond it Hagan's expansion shows a smile that the model lacks.
_MOST_VOLATILITY_VARIANCE = 2.0


@dataclass(frozen=True, eq=False, kw_only=True)
class SabrLmm(Lmm):
    title = "Shifted SABR-LMM"
    method = (
        "The LIBOR market model with stochastic volatility: each annual forward plus a shift has a constant "
        "elasticity, and its volatility has a log-normal multiplier of its own, driftless under the spot measure. The "
        "multipliers share one extra driver, and are correlated with the level of rates. Each swap rate is mapped to a "
        f"SABR model and priced by Hagan's expansion, which is an approximation. {STEP_METHOD}"
    )
    parameters = (
        *CURVE_SHAPE,
        Parameter("shift", valid=(0, 0.9), bounds=(0.02, 0.5), starts=(0.05, 0.15), default=0.06),
        Parameter("elasticity", valid=(0, 1), bounds=(0, 1), starts=(0.3, 0.7), default=0.5),
        Parameter("short_vol_of_vol", valid=(0, 3), bounds=(0, 1.5), starts=(0.2, 0.6), smile_default=0.3),
        Parameter("long_vol_of_vol", valid=(0, 3), bounds=(0, 0.5), starts=(0.05, 0.25), smile_default=0.1),
        Parameter("vol_of_vol_decay", valid=(0, 10), bounds=(0.01, 3), starts=(0.1, 0.6), smile_default=0.2),
        Parameter("short_correlation", valid=(-1, 1), bounds=(-0.95, 0.95), starts=(-0.3, 0.3), smile_default=0.0),
        Parameter("long_correlation", valid=(-1, 1), bounds=(-0.95, 0.95), starts=(-0.3, 0.3), smile_default=0.0),
    )
    formula_error = 3.0
    formula_limit = 6.0

    shift: float = 0.06
    elasticity: float = 0.5
    short_vol_of_vol: float
    long_vol_of_vol: float
    vol_of_vol_decay: float
    short_correlation: float
    long_correlation: float

    @property
    def driver_correlation(self) -> Array:
        """The last driver moves volatility alone."""
        return np.eye(self.factors + 1)

    def volatility_loadings(self, times: Array, count: int) -> Array:
        """By (time, forward): the multiplier's loadings on the first driver and on the last."""
        nearness = np.exp(-self.vol_of_vol_decay * np.maximum(np.arange(count) - times[:, None], 0))
        size = self.long_vol_of_vol + (self.short_vol_of_vol - self.long_vol_of_vol) * nearness
        correlation = self.long_correlation + (self.short_correlation - self.long_correlation) * nearness
        return size[..., None] * np.stack([correlation, np.sqrt(np.maximum(1 - correlation**2, 0))], axis=-1)

    def swaption_prices(self, quotes: Swaptions) -> Array:
        swaps = swap_exposure(quotes)
        count, durations = swaps.rate.shape[1], swaps.durations
        self.growth(count)
        loadings = self.loadings(swaps.times, count)
        rate = np.tensordot(swaps.rate, loadings, (1, 1))
        variance = np.square(rate).sum(axis=-1)
        # The swap rate's volatility moves with each forward's multiplier, by that forward's share of its variance.
        shares = swaps.rate * (rate.transpose(1, 0, 2) @ loadings.transpose(0, 2, 1))
        wobble = (shares @ self.volatility_loadings(swaps.times, count)).transpose(1, 0, 2)
        wobble /= np.maximum(variance, 1e-30)[..., None]
        # Under the annuity's measure the multipliers drift, by their covariance with the deflated annuity.
        ahead = loadings[..., 0] * (np.arange(count) > swaps.times[:, None])
        drift = -wobble[..., 0] * (swaps.annuity @ ahead.T) * durations
        drifted = np.exp(np.cumsum(drift, axis=1) - drift / 2)
        level, correlation, vol_of_vol = sabr.effective_parameters(
            variance * drifted**2 * durations,
            rate[..., 0] * drifted * wobble[..., 0] * durations,
            np.square(wobble).sum(axis=-1) * durations,
            swaps.expiry,
        )
        forward, swap = np.maximum(quotes.forward + self.shift, 1e-12), swaps.swap_of
        strike = forward + quotes.strike_offset
        volatility = sabr.normal_volatility(
            forward,
            np.maximum(strike, 1e-12),
            quotes.expiry,
            level[swap],
            self.elasticity,
            correlation[swap],
            vol_of_vol[swap],
        )
        return quotes.price_and_vega(np.where(strike > 0, volatility, 0))[0]

    def overreach(self, expiry: float) -> float:
        times, weights = panel_quadrature(np.linspace(0, expiry, 5), 6)
        size = self.long_vol_of_vol + (self.short_vol_of_vol - self.long_vol_of_vol) * np.exp(
            -self.vol_of_vol_decay * times
        )
        return max(float(weights @ size**2), self.long_vol_of_vol**2 * expiry) / _MOST_VOLATILITY_VARIANCE - 1

    @property
    def _elasticity(self) -> float:
        return self.elasticity

    def volatility_exposure(self, times: Array, count: int) -> Array:
        exposure = np.pad(super().volatility_exposure(times, count), ((0, 0), (0, 0), (0, 1)))
        exposure[..., [0, -1]] += self.volatility_loadings(times, count)
        return exposure

    def dynamics(self, grid: Grid, count: int) -> ForwardDynamics:
        times, step = substeps.middles(grid)
        wobble = self.volatility_loadings(times, count) * np.sqrt(step)
        return super().dynamics(grid, count)._replace(elasticity=float(self.elasticity), volatility_loadings=wobble)
