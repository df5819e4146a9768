"""The square-root process dx = k (theta - x) dt + sigma sqrt(x) dW, behind both CIR's rate and Heston's variance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from scenarium.models.numerics import Array, as_array, decay_integral

_LOG_STEP = 0.8
_LAPLACE_POINTS = np.exp(np.arange(-12, 36, _LOG_STEP))


@dataclass(frozen=True)
class SquareRoot:
    initial: float
    speed: float
    long_run_mean: float
    volatility: float

    def mean(self, times: Array) -> Array:
        return self.long_run_mean + (self.initial - self.long_run_mean) * np.exp(-self.speed * times)

    def variance(self, times: Array) -> Array:
        memory, remembered = decay_integral(self.speed, times), self.initial * np.exp(-self.speed * times)
        return self.volatility**2 * memory * (remembered + self.long_run_mean * self.speed * memory / 2)

    def mean_root(self, times: Array) -> Array:
        """E sqrt(x) from x's Laplace transform: 2 sqrt(pi x) is the integral of (1 - exp(-s x)) s^(-3/2) ds."""
        mean = np.maximum(self.mean(times), 1e-100)[:, None]
        remembered = (self.initial * np.exp(-self.speed * times))[:, None]
        s = _LAPLACE_POINTS / mean
        spread = np.maximum(s * self.volatility**2 * decay_integral(self.speed, times)[:, None] / 2, 1e-30)
        laplace = np.exp(-s * (remembered / (1 + spread) + (mean - remembered) * np.log1p(spread) / spread))
        shortfall = ((laplace - np.exp(-_LAPLACE_POINTS)) / np.sqrt(_LAPLACE_POINTS)).sum(axis=1)
        return np.sqrt(mean[:, 0]) * (1 - shortfall * _LOG_STEP / (2 * np.sqrt(np.pi)))

    def bond(self, maturity: ArrayLike) -> tuple[Array, Array]:
        """ln A and B in E exp(-integral of x) = A exp(-B x), in a form that holds down to zero speed and volatility."""
        maturity, variance = as_array(maturity), max(self.volatility, 1e-100) ** 2
        root = np.sqrt(self.speed**2 + 2 * variance)
        limit, decayed = 2 / (self.speed + root), decay_integral(root, maturity)
        bend = variance * limit * decayed / 2
        log_a = -self.speed * self.long_run_mean * (limit * maturity + 2 * np.log1p(-bend) / variance)
        return log_a, decayed / (1 - bend)

    def log_discount(self, maturity: ArrayLike) -> Array:
        log_a, loading = self.bond(maturity)
        return log_a - loading * self.initial

    def forward(self, maturity: ArrayLike) -> Array:
        loading = self.bond(maturity)[1]
        slope = 1 - self.speed * loading - (self.volatility * loading) ** 2 / 2
        return self.speed * self.long_run_mean * loading + self.initial * slope
