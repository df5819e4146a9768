"""Paths of one issuer's survival, liquidity factor and bonds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.credit.cirpp_correlation import rates_covariance
from scenarium.models.credit.cirpp_curves import StepRate
from scenarium.models.credit.liquidity import Liquidity
from scenarium.models.credit.model import CreditPaths, CreditSimulator
from scenarium.models.numerics import Array, Indices
from scenarium.models.rates.cir_paths import CirSimulator
from scenarium.models.rates.gaussian_paths import affine_bond_prices
from scenarium.models.rates.model import Bonds
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.scenario_set.streams import private_streams
from scenarium.models.square_root import SquareRoot

_STATES = (0, 1)  # alive, and in default


@dataclass(frozen=True, eq=False)
class Intensity:
    process: SquareRoot
    hazard: StepRate
    exposure: RatesExposure | None

    def shift_integral(self, times: Array) -> Array:
        covariance = rates_covariance(self.process, self.exposure, np.zeros(()), times)
        return self.hazard.integral(times) + self.process.log_discount(times) + covariance

    def bond_terms(self, times: Array, maturities: Array) -> tuple[Array, Array]:
        """ln S(t, t + m) is shift[t, m] - loading[0, m] x."""
        log_a, loading = self.process.bond(maturities)
        integrals = self.shift_integral(times[:, None] + np.r_[0, maturities])
        covariance = rates_covariance(self.process, self.exposure, times[:, None], maturities)
        return log_a + covariance + integrals[:, :1] - integrals[:, 1:], loading[None]


class IntensitySimulator(CreditSimulator):
    def __init__(
        self,
        name: str,
        intensity: Intensity,
        recovery: float,
        basis: StepRate,
        liquidity: Liquidity | None,
        grid: Grid,
        requests: Sequence[Bonds],
    ) -> None:
        self.recovery, self.liquidity, self.grid, self.requests = recovery, liquidity, grid, requests
        # Only its factor is used, so its curve does not matter.
        self.factor = CirSimulator(StepRate(), [intensity.process], grid, ())
        self.streams = private_streams(name, self.factor.private_count)
        self.shift_integral = intensity.shift_integral(grid.times)
        self.basis_integral = basis.integral(grid.times)
        if liquidity:
            self.streams += liquidity.streams(name, grid)
            self.basis_integral += liquidity.convexity(grid.times)
        self.survival_terms, self.basis_terms = [], []
        for bonds in requests:
            times = grid.times[bonds.steps]
            self.survival_terms.append(intensity.bond_terms(times, bonds.maturities))
            known = basis.integral(times)[:, None] - basis.integral(times[:, None] + bonds.maturities)
            shift, loading = liquidity.bond_terms(times, bonds.maturities) if liquidity else (0, 0 * bonds.maturities)
            self.basis_terms.append((known + shift, loading[None]))

    def run(self, driver: Array, own: Array) -> "IntensityPaths":
        count = self.factor.private_count
        factor = self.factor.run(driver[None], own[:count])
        level, integral = self.liquidity.run(self.grid, own[count:]) if self.liquidity else (None, np.zeros(1))
        log_liquidity = np.broadcast_to(-integral - self.basis_integral[:, None], factor.integral.shape)
        log_survival = -factor.integral - self.shift_integral[:, None]
        return IntensityPaths(self, factor.factors[0], log_survival, level, log_liquidity)


@dataclass(frozen=True, eq=False)
class IntensityPaths(CreditPaths):
    """Arrays are by (date, path)."""

    simulator: IntensitySimulator
    factor: Array
    log_survival: Array
    liquidity_level: Array | None
    log_liquidity: Array

    def price_ratios(self, request: int, states: Sequence[int] | None = None) -> Array:
        simulator, steps = self.simulator, self.simulator.requests[request].steps
        survival = affine_bond_prices(*simulator.survival_terms[request], self.factor[None, steps])
        shift, loading = simulator.basis_terms[request]
        if self.liquidity_level is None:
            basis = np.exp(shift)
        else:
            basis = affine_bond_prices(shift, loading, self.liquidity_level[None, steps])
        chosen = _STATES if states is None else [_STATES[state] for state in states]
        ratios = np.empty((*survival.shape[:2], len(chosen), survival.shape[2]))
        for place, defaulted in enumerate(chosen):
            ratios[:, :, place] = basis * (simulator.recovery + (0 if defaulted else 1 - simulator.recovery) * survival)
        return ratios

    def transitions(self, steps: Indices, states: Sequence[int] | None = None) -> Array:
        logs = self.log_survival[steps]
        stayed = np.exp(np.diff(logs, axis=0, prepend=logs[:1])).T
        matrices = np.zeros((*stayed.shape, 2, 2))
        matrices[..., 0, 0], matrices[..., 0, 1], matrices[..., 1, 1] = stayed, 1 - stayed, 1
        return matrices if states is None else matrices[:, :, list(states)]

    def liquidity_factor(self, steps: Indices) -> Array:
        return np.exp(self.log_liquidity[steps]).T
