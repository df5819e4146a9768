"""Bates's model: Heston's, with jumps. Merton's is the case of a constant variance."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, pdtrc

from scenarium.models.assets.fourier import Complex
from scenarium.models.assets.heston import Heston
from scenarium.models.assets.model import AssetInputs
from scenarium.models.assets.rates_exposure import BondExposure
from scenarium.models.laws import Law
from scenarium.models.numerics import Array, kernel
from scenarium.models.parameters import Parameter
from scenarium.models.scenario_set.scenarios import Grid

_MOST_JUMPS_PER_STEP = 200


@dataclass(frozen=True, kw_only=True)
class Bates(Heston):
    title = "Bates"
    method = (
        f"{Heston.method} Jumps arrive at a constant rate and have log-normal sizes; the drift compensates for them "
        "exactly."
    )
    parameters = (
        *Heston.parameters,
        Parameter("jump_intensity", valid=(0, 50), bounds=(0.01, 2), starts=(0.05, 0.4)),
        Parameter("mean_jump", valid=(-0.99, 2), bounds=(-0.5, 0.2), starts=(-0.15, 0)),
        Parameter("jump_volatility", valid=(0, 2), bounds=(0.01, 0.4), starts=(0.05, 0.15)),
    )

    jump_intensity: float
    mean_jump: float  # relative: -0.1 is a fall of 10 % on average
    jump_volatility: float

    @property
    def _log_jump(self) -> float:
        return float(np.log1p(self.mean_jump) - self.jump_volatility**2 / 2)

    @property
    def _jump_variance(self) -> float:
        return self.jump_intensity * (self._log_jump**2 + self.jump_volatility**2)

    def _log_transform(self, maturity: float, bond: BondExposure, covariance: Array, u: Array) -> Complex:
        power = 0.5 + 1j * u
        jumps = np.expm1(power * self._log_jump + (power * self.jump_volatility) ** 2 / 2) - power * self.mean_jump
        return super()._log_transform(maturity, bond, covariance, u) + self.jump_intensity * maturity * jumps

    def variance_law(self, grid: Grid, scale: Array) -> Law | None:
        """A jump J counts for 2 (exp(J) - 1 - J), and the horizon's jumps have about twice a Poisson count's spread."""
        if (law := super().variance_law(grid, scale)) is None:
            return None
        each = 2 * (self.mean_jump - self._log_jump)
        return Law(
            law.mean + self.jump_intensity * each, law.deviation + 2 * np.sqrt(self.jump_intensity / grid.years) * each
        )

    def private_count(self, grid: Grid) -> int:
        return 2

    def log_excess_return(self, inputs: AssetInputs) -> Array:
        expected = self.jump_intensity * inputs.grid.step
        thresholds = np.r_[-ndtri(pdtrc(np.arange(_MOST_JUMPS_PER_STEP), expected)), np.inf]
        logs = super().log_excess_return(inputs)
        _add_jumps(logs, thresholds, self._log_jump, self.jump_volatility, expected * self.mean_jump, inputs.private)
        return logs


@kernel
def _add_jumps(
    logs: Array, thresholds: Array, mean: float, deviation: float, compensation: float, private: Array
) -> None:
    """A step has more than n jumps when its first normal is above thresholds[n]."""
    total = np.zeros(logs.shape[1])
    for step in range(len(logs) - 1):
        for path in range(len(total)):
            count = 0
            while private[0, step, path] > thresholds[count]:
                count += 1
            if count:
                total[path] += count * mean + np.sqrt(count) * deviation * private[1, step, path]
            logs[step + 1, path] += total[path] - (step + 1) * compensation
