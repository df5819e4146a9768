"""The law that a series should have at each date: the target of a real-world set that has no deflator."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtri

from scenarium.models.numerics import Array, as_array, decay_integral, panel_quadrature

LEVELS = as_array([0.05, 0.5, 0.95])
Series = Literal["short rate", "log price index", "log return", "log return over cash", "other"]

# Panels over 0 to 1 that resolve a fast decay over a long time.
_SHARES, _WEIGHTS = panel_quadrature(np.r_[0, np.geomspace(0.001, 1, 7)], 10)


@dataclass(frozen=True, eq=False)
class Law:
    mean: Array
    deviation: Array
    quantiles: Array | None = None  # by (level, date)

    @classmethod
    def normal(cls, mean: Array, variance: Array) -> "Law":
        return cls(mean, np.sqrt(variance), mean + np.outer(ndtri(LEVELS), np.sqrt(variance)))


def nodes_until(times: Array) -> tuple[Array, Array]:
    """Quadrature nodes and weights from 0 to each time, along a new last axis."""
    return times[..., None] * _SHARES, times[..., None] * _WEIGHTS


@dataclass(frozen=True)
class OrnsteinUhlenbeck:
    speed: float
    long_run_mean: float
    volatility: float
    initial: float

    def mean(self, times: Array) -> Array:
        return self.long_run_mean + (self.initial - self.long_run_mean) * np.exp(-self.speed * times)

    def variance(self, times: Array) -> Array:
        return self.volatility**2 * decay_integral(2 * self.speed, times)

    def integral_mean(self, times: Array) -> Array:
        return self.long_run_mean * times + (self.initial - self.long_run_mean) * decay_integral(self.speed, times)

    def integral_variance(self, times: Array) -> Array:
        nodes, weights = nodes_until(times)
        return self.volatility**2 * (weights * decay_integral(self.speed, nodes) ** 2).sum(axis=-1)

    def integral_law(self, times: Array) -> Law:
        return Law.normal(self.integral_mean(times), self.integral_variance(times))
