"""How a series at later dates moves with the shocks to a model's drivers."""

from dataclasses import dataclass

import numpy as np

from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Grid


@dataclass(frozen=True, eq=False)
class Shocks:
    """When shocks arrive, and when the series is read. A response means nothing for a shock after its date."""

    grid: Grid
    times: Array  # increasing
    dates: Array

    @property
    def lags(self) -> Array:
        """By (date, time)."""
        return np.maximum(self.dates[:, None] - self.times, 0)


@dataclass(frozen=True, eq=False)
class Response:
    """Loadings by (date, time, driver). The two differ where volatility is random."""

    mean: Array  # gives covariances with other models
    size: Array  # the root mean square, with the mean's sign: gives the series' own variance

    @classmethod
    def certain(cls, loadings: Array) -> "Response":
        return cls(loadings, loadings)
