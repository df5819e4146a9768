"""Brennan-Xia's inflation. It is Jarrow-Yildirim's on the model's own real curve, moved by the rates' drivers."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from scenarium.models.inflation.jarrow_yildirim import JarrowYildirim
from scenarium.models.inflation.paths import GaussianIndexSimulator
from scenarium.models.numerics import Array
from scenarium.models.rates.brennan_xia import BrennanXia, BrennanXiaPaths
from scenarium.models.rates.model import Bonds, RatesPaths
from scenarium.models.scenario_set.scenarios import Grid


@dataclass(frozen=True, eq=False)
class BrennanXiaInflation(JarrowYildirim):
    drivers = ()
    rates_drivers = (0, 2)

    nominal: BrennanXia

    @classmethod
    def of(cls, rates: BrennanXia) -> Self:
        return cls(
            rates.real_curve,
            rates,
            rates.driver_correlation[list(cls.rates_drivers)],
            rates.mean_reversion,
            rates.volatility,
            rates.index_volatility,
            correlation=rates.index_correlation,
        )

    def simulator(self, grid: Grid, bonds: Bonds, nominal_private: int) -> GaussianIndexSimulator:
        covariance = self.nominal.joint_system.steps(grid.times).covariance
        return _Simulator(covariance, self.curve, self.mean_reversion, grid, bonds)

    def surprises(self, times: Array, end: float) -> Array:
        return super().surprises(times, end) @ np.eye(3)[list(self.rates_drivers)]


class _Simulator(GaussianIndexSimulator):
    private_count = 0

    def states(self, drivers: Array, nominal_private: Array, private: Array, rates: RatesPaths) -> Array:
        assert isinstance(rates, BrennanXiaPaths)
        return rates.real_states
