"""Heston's characteristic function under the forward measure, with the terms that moving rates add."""

import cmath
import math

import numpy as np

from scenarium.models.assets.fourier import Complex
from scenarium.models.numerics import Array, inlined, kernel


@kernel
def log_transform(
    model: tuple[float, float, float, float, float],
    maturity: float,
    bond_variance: float,
    times: Array,
    covariance: Array,
    u: Array,
) -> Complex:
    """The Riccati solution never divides by xi or crosses a branch of the log. `covariance` is at `times`."""
    initial, kappa, theta, xi, rho = model
    xi, logs, from_rates = max(xi, 1e-12), np.empty(len(u), np.complex128), bond_variance / 2 + covariance.sum()
    for node in range(len(u)):
        power, square = 0.5 + 1j * u[node], u[node] * u[node] + 0.25
        speed = kappa - rho * xi * power
        root = cmath.sqrt(speed * speed + xi * xi * square)
        limit, inverse = -square * _inverse(speed + root), _inverse(root)
        curvature, inherited = xi * xi * limit / 2, 0j
        for time in range(len(covariance)):
            decayed = _decayed(root * (maturity - times[time])) * inverse
            inherited += covariance[time] * decayed * _inverse(1 + curvature * decayed)
        decayed = _decayed(root * maturity) * inverse
        bend = curvature * decayed
        level = kappa * theta * (limit * maturity - _log1p(bend) * (2 / (xi * xi)))
        # The variance's driver inherits the correlation rho x (the asset's correlation with rates).
        on_variance = initial * decayed * _inverse(1 + bend) + rho * xi * (power - 1) * inherited
        logs[node] = level - square * (on_variance / 2 + from_rates)
    return logs


@inlined
def _inverse(z: complex) -> complex:
    return z.conjugate() * (1 / (z.real * z.real + z.imag * z.imag))


@inlined
def _decayed(z: complex) -> complex:
    """1 - exp(-z), accurate near 0."""
    lost, sine, cosine = math.expm1(-z.real), math.sin(z.imag / 2), math.cos(z.imag / 2)
    return complex(2 * sine * sine * (1 + lost) - lost, 2 * (1 + lost) * sine * cosine)


@inlined
def _log1p(z: complex) -> complex:
    return complex(math.log1p(z.real * (2 + z.real) + z.imag * z.imag) / 2, math.atan2(z.imag, 1 + z.real))
