"""Heston's simpler schemes, for comparison with the quadratic-exponential one. All use max(v, 0) in place of v."""

import math

import numpy as np

from scenarium.models.numerics import Array, kernel

SCHEMES = ("log_euler", "milstein", "kahl_jackel")
_EULER, _KAHL_JACKEL = 0, 2


@kernel
def truncated_scheme(
    scheme: int,
    initial: float,
    kappa: float,
    theta: float,
    xi: float,
    rho: float,
    dt: float,
    scale: Array,
    driver: Array,
    own: Array,
) -> Array:
    """Log returns over cash by (date, path). `scheme` is a position in SCHEMES.

    Milstein's term is in the variance only. Kahl and Jaeckel step the variance by the implicit Milstein rule and
    average its two ends in the return, which is then not exactly a martingale.
    """
    steps, paths = driver.shape
    apart, root_dt = math.sqrt(1 - rho * rho), math.sqrt(dt)
    logs, variance = np.zeros((steps + 1, paths)), np.full(paths, initial)
    for step in range(steps):
        s = scale[step]
        for path in range(paths):
            now = max(variance[path], 0.0)
            root, z = math.sqrt(now), rho * driver[step, path] + apart * own[step, path]
            second_order = 0.0 if scheme == _EULER else xi * dt * (z * z - 1) / 4
            move = xi * (root * root_dt * z + second_order)
            if scheme == _KAHL_JACKEL:
                variance[path] = (variance[path] + kappa * theta * dt + move) / (1 + kappa * dt)
                following = max(variance[path], 0.0)
                orthogonal = (root + math.sqrt(following)) / 2 * (driver[step, path] - rho * z)
                change = s * (
                    root_dt * (rho * root * z + orthogonal) + rho * second_order - s * dt * (now + following) / 4
                )
            else:
                variance[path] += kappa * (theta - now) * dt + move
                change = s * (root * root_dt * driver[step, path] - s * now * dt / 2)
            logs[step + 1, path] = logs[step, path] + change
    return logs
