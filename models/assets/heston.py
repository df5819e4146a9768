"""Heston's stochastic volatility model."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from scenarium.models.assets.fourier import Complex, out_of_the_money_prices
from scenarium.models.assets.heston_qe import quadratic_exponential
from scenarium.models.assets.heston_schemes import SCHEMES, truncated_scheme
from scenarium.models.assets.heston_transform import log_transform
from scenarium.models.assets.model import AssetInputs, AssetModel
from scenarium.models.assets.rates_exposure import BondExposure, RatesExposure
from scenarium.models.errors import ModelError
from scenarium.models.laws import Law
from scenarium.models.numerics import Array, decay_integral, panel_quadrature
from scenarium.models.parameters import Parameter
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.response import Shocks
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.square_root import SquareRoot


@dataclass(frozen=True)
class Heston(AssetModel):
    title = "Heston"
    method = (
        "The asset earns the simulated short rate. Its variance follows dv = kappa (theta - v) dt + xi sqrt(v) dW, "
        "stepped by the chosen scheme (qe is Andersen's, with his martingale correction). Option prices come from "
        "a Fourier integral that includes the variance added by moving rates; in the terms that join rates and "
        "volatility, sqrt(v) is replaced by its mean (Grzelak and Oosterlee), so the formula is an approximation."
    )
    parameters: ClassVar[tuple[Parameter, ...]] = (
        Parameter("initial_variance", valid=(0, 4), bounds=(0.0001, 1), starts=(0.01, 0.08)),
        Parameter("mean_reversion", valid=(0, 50), bounds=(0.01, 10), starts=(0.1, 1.5)),
        Parameter("long_run_variance", valid=(0, 4), bounds=(0.0001, 0.25), starts=(0.02, 0.1)),
        Parameter("vol_of_variance", valid=(0, 5), bounds=(0.01, 2), starts=(0.1, 0.6)),
        Parameter("correlation", valid=(-1, 1), bounds=(-1, 1), starts=(-0.9, -0.2)),
    )
    feller = (("mean_reversion", "long_run_variance", "vol_of_variance"),)
    switches: ClassVar = {"scheme": ("qe", *SCHEMES)}
    own_drivers = ("variance",)
    has_random_volatility = True

    initial_variance: float
    mean_reversion: float
    long_run_variance: float
    vol_of_variance: float
    correlation: float
    scheme: str = "qe"

    @property
    def variance(self) -> SquareRoot:
        return SquareRoot(self.initial_variance, self.mean_reversion, self.long_run_variance, self.vol_of_variance)

    @property
    def _jump_variance(self) -> float:
        return 0.0

    def prices(self, options: EquityOptions, exposure: RatesExposure) -> Array:
        prices = np.empty(len(options))
        log_strikes = np.log(options.moneyness / options.forward)
        for maturity in np.unique(options.maturity):
            bond = exposure.until(maturity)
            linked = bond.covariance_weights.any()
            covariance = bond.covariance_weights * self.variance.mean_root(bond.times) if linked else np.empty(0)
            transform = partial(self._log_transform, maturity, bond, covariance)
            chosen = options.maturity == maturity
            prices[chosen] = out_of_the_money_prices(transform, log_strikes[chosen])
        return prices * options.discounts * options.forward

    def _log_transform(self, maturity: float, bond: BondExposure, covariance: Array, u: Array) -> Complex:
        return log_transform(self._numbers, float(maturity), bond.variance, bond.times, covariance, u)

    @property
    def _numbers(self) -> tuple[float, float, float, float, float]:
        """As floats, so that each kernel is compiled once."""
        process = self.variance
        return (
            float(process.initial),
            float(process.speed),
            float(process.long_run_mean),
            float(process.volatility),
            float(self.correlation),
        )

    def log_excess_return(self, inputs: AssetInputs) -> Array:
        arguments = *self._numbers, inputs.grid.step, inputs.scale, inputs.shocks[0], inputs.shocks[1]
        if self.scheme in SCHEMES:
            return truncated_scheme(SCHEMES.index(self.scheme), *arguments)
        logs, corrected = quadratic_exponential(*arguments)
        if not corrected:
            raise ModelError(
                "Heston's martingale correction does not exist on steps this long, given the positive correlation.",
                "Raise simulation.steps_per_year.",
                "simulation.steps_per_year",
            )
        return logs

    def variance_law(self, grid: Grid, scale: Array) -> Law | None:
        """The simpler schemes are biased, which is what they are there to show."""
        if self.scheme in SCHEMES:
            return None
        ends = self.variance.mean(grid.times)
        return Law(scale**2 * (ends[1:] + ends[:-1]) / 2, scale**2 * np.sqrt(self.variance.variance(grid.times[1:])))

    @property
    def follows_formulas(self) -> bool:
        return self.scheme not in SCHEMES

    def driver_response(self, shocks: Shocks) -> Array:
        echo = self.vol_of_variance * decay_integral(self.mean_reversion, shocks.lags) / 2
        return self.variance.mean_root(shocks.times) * (1 - self.correlation * echo)

    def mean_volatility(self, times: Array) -> Array:
        return self.variance.mean_root(times)

    def driver_share(self, start: float, end: float) -> float:
        """Exact: a shock to the variance at s also moves the return, by -B(kappa, end - s) / 2."""
        kappa, xi, rho = self.mean_reversion, self.vol_of_variance, self.correlation
        times, weights = panel_quadrature([start, end], 8)
        echo = xi * decay_integral(kappa, end - times) / 2
        covariance = weights @ (self.variance.mean_root(times) * (1 - rho * echo))
        memory = decay_integral(kappa, start)
        remembered = self.initial_variance * np.exp(-kappa * start)
        spread_at_start = xi**2 * memory * (remembered + self.long_run_variance * kappa * memory / 2)
        variance = weights @ (self.variance.mean(times) * (1 - 2 * rho * echo + echo**2))
        variance += spread_at_start * decay_integral(kappa, end - start) ** 2 / 4
        variance += self._jump_variance * (end - start)
        return float(covariance / np.sqrt(variance * (end - start))) if variance > 0 else 0.0
