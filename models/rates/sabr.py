"""Hagan's normal volatility for the SABR model, and the constant parameters that stand for time-dependent ones."""

import numpy as np

from scenarium.models.numerics import Array


def normal_volatility(
    forward: Array, strike: Array, expiry: Array, level: Array, elasticity: float, correlation: Array, vol_of_vol: Array
) -> Array:
    """For dF = level k (F / forward)^elasticity dW, where k starts at 1. The forward and strike include any shift."""
    ratio = strike / forward
    log_ratio = np.log(ratio)
    distance = -forward * log_ratio * _relative_growth((1 - elasticity) * log_ratio)
    backbone = _relative_growth(log_ratio) / _relative_growth((1 - elasticity) * log_ratio)
    z = vol_of_vol * distance / level
    small = np.abs(z) < 1e-7
    safe = np.where(small, 1.0, z)
    x = np.log((np.sqrt(1 - 2 * correlation * safe + safe**2) + safe - correlation) / (1 - correlation))
    slope = level * ratio ** ((elasticity - 1) / 2) / forward
    in_time = elasticity * slope * ((elasticity - 2) * slope / 24 + correlation * vol_of_vol / 4)
    in_time += (2 - 3 * correlation**2) * vol_of_vol**2 / 24
    return level * backbone * np.where(small, 1.0, safe / x) * (1 + in_time * expiry)


def _relative_growth(x: Array) -> Array:
    return np.divide(np.expm1(x), x, out=np.ones_like(x), where=x != 0)


def effective_parameters(
    variance: Array, covariance: Array, wobble: Array, expiry: Array
) -> tuple[Array, Array, Array]:
    """Level, correlation and volatility of volatility (Hagan, Lesniewski and Woodward, 2018).

    The arguments are by (swap, time), each times its quadrature weight: the rate's variance, its covariance with the
    log of its volatility, and the variance of that log.
    """
    total = np.maximum(variance.sum(axis=1), 1e-30)
    share = variance / total[:, None]
    to_come = 1 - (np.cumsum(share, axis=1) - share / 2)
    accrued = np.cumsum(covariance, axis=1) - covariance / 2
    skew = 2 * (to_come * covariance).sum(axis=1) / np.sqrt(total)
    curvature = 3 * (to_come**2 * wobble).sum(axis=1) + 9 * (accrued**2 * share).sum(axis=1) / total - 3 * skew**2
    curvature = np.maximum(curvature, 1e-30)
    level = np.sqrt(total / expiry) * np.exp((2 * (to_come * wobble).sum(axis=1) - curvature) / 4)
    return level, np.clip(skew / np.sqrt(curvature), -0.9999, 0.9999), np.sqrt(curvature / expiry)
