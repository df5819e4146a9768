"""Andersen's quadratic-exponential step for the Heston model, with his martingale correction."""

import math

import numpy as np

from scenarium.models.numerics import Array, kernel

# Above this ratio of the next variance's variance to its squared mean, its law is drawn with a mass at zero.
_SWITCH = 1.5
# Below this volatility of variance the scheme would divide rounding errors by it.
_STEADY = 1e-6


@kernel
def quadratic_exponential(
    initial: float, kappa: float, theta: float, xi: float, rho: float, dt: float, shocks: Array
) -> tuple[Array, bool]:
    """Log returns over cash by (date, path), and whether the correction existed at every step.

    shocks[0] drives the asset, and rho shocks[0] + sqrt(1 - rho^2) shocks[1] the variance.
    """
    _, steps, paths = shocks.shape
    if xi < _STEADY:
        xi, rho = 0.0, 0.0
    decay = math.exp(-kappa * dt)
    memory = -math.expm1(-kappa * dt) / kappa if kappa > 0 else dt
    inflow = theta * kappa * memory
    apart = math.sqrt(1 - rho * rho)
    own_weight = dt * (1 - rho * rho) / 2
    on_next = (rho / xi * (1 + kappa * dt / 2) if xi > 0 else 0.0) - dt / 4
    tilt = on_next + own_weight / 2

    logs = np.zeros((steps + 1, paths))
    variance = np.full(paths, initial)
    corrected = True
    for step in range(steps):
        for path in range(paths):
            now = variance[path]
            z = rho * shocks[0, step, path] + apart * shocks[1, step, path]
            orthogonal = apart * shocks[0, step, path] - rho * shocks[1, step, path]
            mean = inflow + now * decay
            spread = xi * xi * memory * (now * decay + inflow / 2)
            if spread <= _SWITCH * mean * mean:
                # The next variance is (sqrt(centre) + sqrt(scale) z)^2.
                centre = math.sqrt(mean * mean - spread / 2)
                scale = spread / 2 / (mean + centre) if spread > 0 else 0.0
                following = (math.sqrt(centre) + math.sqrt(scale) * z) ** 2
                room = 1 - 2 * tilt * scale
                log_mean = tilt * centre / room - math.log(room) / 2
            else:
                alive = 2 * mean * mean / (spread + mean * mean)
                size = (spread + mean * mean) / (2 * mean)
                tail = math.erfc(z / math.sqrt(2)) / 2
                following = size * math.log(alive / tail) if tail < alive else 0.0
                room = 1 - tilt * size
                log_mean = math.log(1 - alive + alive / room)
            corrected &= room > 0
            logs[step + 1, path] = (
                logs[step, path]
                + (on_next * following - log_mean - own_weight * now / 2)
                + math.sqrt(own_weight * (now + following)) * orthogonal
            )
            variance[path] = following
    return logs, corrected
