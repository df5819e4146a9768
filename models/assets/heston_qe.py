"""Andersen's quadratic-exponential step for the Heston model, with his martingale correction."""

import math

import numpy as np

from scenarium.models.numerics import Array, inlined, kernel

# Above this ratio of the next variance's variance to its squared mean, its law is drawn with a mass at zero.
_SWITCH = 1.5
# Below this volatility of variance the scheme would divide rounding errors by it.
_STEADY = 1e-6
# Within this distance of 1, the series for the logarithm is exact to rounding.
_NEAR_ONE = 0.15


@kernel
def quadratic_exponential(
    initial: float,
    kappa: float,
    theta: float,
    xi: float,
    rho: float,
    dt: float,
    scale: Array,
    driver: Array,
    own: Array,
) -> tuple[Array, bool]:
    """Log returns over cash by (date, path), and whether the correction existed at every step.

    The variance's shock is rho driver + sqrt(1 - rho^2) own. The usual case has a loop of its own, with no branch or
    call, so that it compiles to vector instructions; a second loop redoes the paths that it does not suit.
    """
    steps, paths = driver.shape
    if xi < _STEADY:
        xi, rho = 0.0, 0.0
    decay = math.exp(-kappa * dt)
    memory = -math.expm1(-kappa * dt) / kappa if kappa > 0 else dt
    inflow = theta * kappa * memory
    apart = math.sqrt(1 - rho * rho)

    logs = np.empty((steps + 1, paths))
    logs[0] = 0.0
    now, following, log_mean = np.full(paths, initial), np.empty(paths), np.empty(paths)
    corrected = True
    for step in range(steps):
        own_weight = scale[step] ** 2 * dt * (1 - rho * rho) / 2
        on_next = scale[step] * ((rho / xi * (1 + kappa * dt / 2) if xi > 0 else 0.0) - scale[step] * dt / 4)
        tilt = on_next + own_weight / 2
        first, second, before, after = driver[step], own[step], logs[step], logs[step + 1]
        for path in range(paths):
            mean, spread = inflow + now[path] * decay, xi * xi * memory * (now[path] * decay + inflow / 2)
            following[path], centre, room = _quadratic(mean, spread, rho * first[path] + apart * second[path], tilt)
            usual = (spread <= _SWITCH * mean * mean) & (abs(room - 1) < _NEAR_ONE)
            log_mean[path] = tilt * centre / room - _log_near_one(room) / 2 if usual else np.nan
        for path in range(paths):
            if math.isnan(log_mean[path]):
                mean, spread = inflow + now[path] * decay, xi * xi * memory * (now[path] * decay + inflow / 2)
                following[path], log_mean[path] = _any_case(
                    mean, spread, rho * first[path] + apart * second[path], tilt
                )
                corrected &= not math.isnan(log_mean[path])
        for path in range(paths):
            drift = on_next * following[path] - log_mean[path] - own_weight * now[path] / 2
            deviation = math.sqrt(own_weight * (now[path] + following[path]))
            after[path] = before[path] + drift + deviation * (apart * first[path] - rho * second[path])
        now, following = following, now
    return logs, corrected


@inlined
def _quadratic(mean: float, spread: float, z: float, tilt: float) -> tuple[float, float, float]:
    """The next variance is (sqrt(centre) + sqrt(scale) z)^2."""
    centre = math.sqrt(abs(mean * mean - spread / 2))
    scale = spread / 2 / (mean + centre + 1e-300)
    root = math.sqrt(centre) + math.sqrt(scale) * z
    return root * root, centre, 1 - 2 * tilt * scale


@inlined
def _any_case(mean: float, spread: float, z: float, tilt: float) -> tuple[float, float]:
    """The next variance, and ln E exp(tilt x that), which is NaN where that mean is infinite."""
    if spread <= _SWITCH * mean * mean:
        following, centre, room = _quadratic(mean, spread, z, tilt)
        return following, tilt * centre / room - math.log(room) / 2 if room > 0 else np.nan
    alive, size = 2 * mean * mean / (spread + mean * mean), (spread + mean * mean) / (2 * mean)
    tail, room = math.erfc(z / math.sqrt(2)) / 2, 1 - tilt * size
    following = size * math.log(alive / tail) if tail < alive else 0.0
    return following, math.log(1 - alive + alive / room) if room > 0 else np.nan


@inlined
def _log_near_one(x: float) -> float:
    s = (x - 1) / (x + 1)
    t = s * s
    return 2 * s * (1 + t * (1 / 3 + t * (1 / 5 + t * (1 / 7 + t * (1 / 9 + t * (1 / 11 + t * (1 / 13)))))))
