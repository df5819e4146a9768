"""Estimators on plain arrays. Times are in years and increasing, and need not be evenly spaced."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, minimize_scalar

from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, decay_integral, panel_quadrature

FEWEST_OBSERVATIONS = 12
_SPEEDS = (1e-3, 10.0)
NO_MOVES = "The history does not move.", "Check it, or lengthen the window."


@dataclass(frozen=True)
class Estimated:
    value: float
    standard_error: float


def ornstein_uhlenbeck(times: Array, values: Array) -> dict[str, Estimated]:
    """Exact maximum likelihood. The speed is biased upward by about 4 over the window's length, as always."""
    steps, before, after = np.diff(times), values[:-1], values[1:]
    if np.ptp(values) == 0:
        raise ModelError(*NO_MOVES)

    def fitted(speed: float) -> tuple[float, float, float]:
        """The best mean and variance at this speed, and minus twice the log likelihood."""
        pull, spread = -np.expm1(-speed * steps), decay_integral(2 * speed, steps)
        move = after - before * (1 - pull)
        mean = np.sum(move * pull / spread) / np.sum(pull**2 / spread)
        variance = np.mean((move - mean * pull) ** 2 / spread)
        return mean, variance, len(steps) * np.log(variance) + np.log(spread).sum()

    speed = float(np.exp(minimize_scalar(lambda x: fitted(np.exp(x))[2], bounds=np.log(_SPEEDS), method="bounded").x))
    mean, variance, _ = fitted(speed)
    # Fisher's information for the speed and the mean, from the derivatives of each step's expected end.
    decay = np.exp(-speed * steps)
    slopes = np.stack([steps * decay * (mean - before), 1 - decay]) / np.sqrt(
        variance * decay_integral(2 * speed, steps)
    )
    errors = np.sqrt(np.diag(np.linalg.pinv(slopes @ slopes.T, 1e-14)))
    return {
        "mean_reversion": Estimated(speed, float(errors[0])),
        "long_run_mean": Estimated(float(mean), float(errors[1])),
        "volatility": Estimated(float(np.sqrt(variance)), float(np.sqrt(variance / (2 * len(steps))))),
    }


def log_returns(times: Array, index: Array) -> tuple[Estimated, Estimated]:
    """The mean log return a year, and the volatility, whose error allows for fat tails."""
    steps, returns = np.diff(times), np.diff(np.log(index))
    drift = returns.sum() / steps.sum()
    squares = (returns - drift * steps) ** 2
    volatility = float(np.sqrt(squares.sum() / steps.sum() * len(steps) / (len(steps) - 1)))
    if volatility == 0:
        raise ModelError(*NO_MOVES)
    error = volatility * squares.std() / squares.mean() / np.sqrt(len(steps)) / 2
    return Estimated(float(drift), float(volatility / np.sqrt(steps.sum()))), Estimated(volatility, float(error))


def hull_white(times: Array, maturities: Array, zero_rates: Array) -> dict[str, Estimated]:
    """Fit, across maturities m, the variance of a bond's return over a step d to sigma^2 x integral of B(a, m - u)^2.

    `zero_rates` are continuous, by (date, maturity). Errors are the jackknife's, leaving out a tenth of the days.
    """
    returns, step = np.diff(-maturities * zero_rates, axis=0), float(np.diff(times).mean())
    if len(maturities) < 2 or not np.all(returns.std(axis=0) > 0):
        raise ModelError("This needs two or more maturities that move.", "Give a history of yield curves.")
    nodes, weights = panel_quadrature([0, step], 4)

    def fitted(sample: Array) -> Array:
        def errors(point: Array) -> Array:
            model = point[1] ** 2 * decay_integral(point[0], maturities[:, None] - nodes) ** 2 @ weights
            return np.log(model / sample.var(axis=0, ddof=1))

        return np.asarray(least_squares(errors, [0.05, 0.01], bounds=([-0.5, 1e-6], [10, 1]), x_scale=[0.1, 0.01]).x)

    tenths = np.array_split(np.arange(len(returns)), 10)
    errors = 3 * np.std([fitted(np.delete(returns, tenth, axis=0)) for tenth in tenths], axis=0)
    names = ("mean_reversion", "volatility")
    return {name: Estimated(float(x), float(e)) for name, x, e in zip(names, fitted(returns), errors, strict=True)}


def correlation(first: Array, second: Array) -> Estimated:
    """Of the changes of two series on the same dates."""
    changes = np.diff([first, second], axis=1)
    if not np.all(changes.std(axis=1) > 0):
        raise ModelError(*NO_MOVES)
    value = float(np.corrcoef(changes)[0, 1])
    return Estimated(value, float((1 - value**2) / np.sqrt(changes.shape[1] - 3)))
