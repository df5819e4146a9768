"""A credit model's square-root factor, from a history of one spread."""

import numpy as np
from scipy.optimize import minimize_scalar

from scenarium.models.errors import ModelError
from scenarium.models.estimation.estimators import NO_MOVES, Estimated
from scenarium.models.numerics import Array, decay_integral

_SPEEDS = (1e-3, 10.0)
_REWEIGHTINGS = 3


def square_root(times: Array, spreads: Array, mean_level: float) -> dict[str, Estimated]:
    """The factor is the spread, scaled to a mean of `mean_level`. Each value is regressed on the one before, weighted
    by its exact variance. The speed is biased upward by about 4 over the window's length, as always."""
    if spreads.min() <= 0:
        raise ModelError(
            f"{np.sum(spreads <= 0)} of the history's {len(spreads)} spreads are 0 or less, and a square-root factor "
            "is never negative.",
            "Use another history or a window without them, or remove this one and give the volatility.",
        )
    if np.ptp(spreads) == 0:
        raise ModelError(*NO_MOVES)
    values = spreads / spreads.mean()
    steps, before, after = np.diff(times), values[:-1], values[1:]
    variances = before * steps  # of each step, at a volatility of 1

    def fitted(speed: float) -> tuple[float, Array]:
        """The best long-run mean at this speed, and the standardised residuals."""
        pull = -np.expm1(-speed * steps)
        move = after - before * (1 - pull)
        mean = max(np.sum(move * pull / variances) / np.sum(pull**2 / variances), 0)
        return mean, (move - mean * pull) / np.sqrt(variances)

    for _ in range(_REWEIGHTINGS):
        best = minimize_scalar(lambda x: np.sum(fitted(np.exp(x))[1] ** 2), bounds=np.log(_SPEEDS), method="bounded")
        speed = float(np.exp(best.x))
        mean, decay, memory = fitted(speed)[0], np.exp(-speed * steps), decay_integral(speed, steps)
        variances = memory * (before * decay + mean * speed * memory / 2)
    squares = fitted(speed)[1] ** 2
    variance = squares.sum() / (len(steps) - 2)
    slopes = np.stack([steps * decay * (mean - before), 1 - decay]) / np.sqrt(variance * variances)
    volatility = float(np.sqrt(variance * mean_level))
    # Spreads jump, so the volatility's error allows for fat tails.
    error = volatility * squares.std() / squares.mean() / np.sqrt(len(steps)) / 2
    return {
        "mean_reversion": Estimated(speed, float(np.sqrt(np.linalg.pinv(slopes @ slopes.T, 1e-14)[0, 0]))),
        "volatility": Estimated(volatility, float(error)),
    }
