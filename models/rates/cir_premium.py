"""CIR++ in the real world, with the market price of risk lambda sqrt(x) / sigma (Armel and Planchet, 2020)."""

from dataclasses import replace

import numpy as np

from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array
from scenarium.models.square_root import SquareRoot


def excess_over_forward(factor: SquareRoot, premium: float) -> float:
    """The long-run log return of the asset 1 / deflator over today's forward rate."""
    k, pull, variance = factor.speed, factor.speed * factor.long_run_mean, factor.volatility**2
    return float(
        pull * (k - np.sqrt(k * k + 2 * variance)) / variance + pull / (k - premium) * (1 + premium**2 / (2 * variance))
    )


def solve_premium(factor: SquareRoot, excess: float) -> float:
    """The larger root below the mean reversion; if there is none, the lambda that comes nearest."""
    k, pull, variance = factor.speed, factor.speed * factor.long_run_mean, factor.volatility**2
    if not (pull > 0 and variance > 1e-12):
        remedy = "Give CIR++ a positive mean reversion, long-run mean and volatility."
        raise ModelError("This factor has no real-world premium.", remedy, "real_world.excess_over_forward")
    root = np.sqrt(k * k + 2 * variance)
    # With u = k - lambda the equation is u^2 - 2 middle u + root^2 = 0, and its least excess is at u = root.
    middle = root + excess * variance / pull
    return float(k - (root**2 / (middle + np.sqrt(middle**2 - root**2)) if middle > root else root))


def real_world_factor(factor: SquareRoot, premium: float) -> SquareRoot:
    speed = factor.speed - premium
    return replace(factor, speed=speed, long_run_mean=factor.speed * factor.long_run_mean / speed)


def log_likelihood(factor: SquareRoot, premium: float, times: Array, values: Array, integral: Array) -> Array:
    """Of the risk-neutral measure against the real-world one, by (date, path)."""
    pull, speed = factor.speed * factor.long_run_mean, factor.speed - premium / 2
    return premium * (pull * times[:, None] - (values - factor.initial) - speed * integral) / factor.volatility**2
