"""Estimators of the models that have no deflator. Times are in years and increasing."""

import math

import numpy as np
from scipy.optimize import brentq, minimize

from scenarium.models.errors import ModelError
from scenarium.models.estimation.estimators import NO_MOVES, Estimated
from scenarium.models.numerics import Array, decay_integral, kernel
from scenarium.models.rates.ahmad_wilmott_process import AhmadWilmottProcess

# Standard errors come from histories simulated on the estimates. Their seed is no part of a run's.
_RESAMPLES, _SEED = 200, 0
_MOST_BUCKETS, _FEWEST_IN_BUCKET = 20, 6
_SPEEDS = (0.01, 10.0)
_FEWEST_YEARS = 5
_SHIFT_STEP = 0.005
_REGIME_NAMES = tuple(f"{r}_{name}" for name in ("mean", "volatility", "exit_rate") for r in ("calm", "stressed"))


def _with_errors(names: tuple[str, ...], values: Array, resampled: list[Array]) -> dict[str, Estimated]:
    errors = np.nanstd(resampled, axis=0, ddof=1)
    return {name: Estimated(float(x), float(e)) for name, x, e in zip(names, values, errors, strict=True)}


def shift_for(rates: Array) -> float:
    """None for positive rates; else whole half-points that keep every rate at least half a point above zero."""
    return 0.0 if rates.min() > 0 else round(_SHIFT_STEP * math.ceil(1 - rates.min() / _SHIFT_STEP), 6)


def ahmad_wilmott(times: Array, rates: Array, shift: float, elasticity: float | None = None) -> dict[str, Estimated]:
    """The log of the mean squared change against the log of the level, over quantile buckets; then the level's law."""
    if rates.min() + shift <= 0:
        raise ModelError(f"The history falls to {rates.min():.2%}, below minus the shift.", "Raise the shift.")
    buckets = min(_MOST_BUCKETS, (len(times) - 1) // _FEWEST_IN_BUCKET)

    def fitted(levels: Array, steps: Array) -> Array:
        logs, squares = np.log(levels), np.diff(levels) ** 2 / steps
        groups = np.array_split(np.argsort(logs[:-1], kind="stable"), buckets)
        x, y = np.array([(logs[group].mean(), squares[group].mean()) for group in groups]).T
        x, y = x[y > 0], np.log(y[y > 0]) / 2
        if len(x) < 2 or np.ptp(x) == 0:
            raise ModelError(*NO_MOVES)
        slope = np.polyfit(x, y, 1)[0] if elasticity is None else elasticity
        return np.array([np.exp((y - slope * x).mean()), slope, np.exp(logs.mean()), logs.var()])

    values, step = fitted(rates + shift, np.diff(times)), np.diff(times).mean()
    shocks = np.random.default_rng(_SEED).standard_normal((len(times) - 1, _RESAMPLES))
    paths = AhmadWilmottProcess(*np.r_[values, rates[0] + shift]).paths(step, shocks)
    names = ("volatility", "elasticity", "median_rate", "log_variance")
    return _with_errors(names, values - [0, 0, shift, 0], [fitted(path, step) for path in paths.T])


def market_price_of_risk(process: AhmadWilmottProcess, levels: Array, slopes: Array) -> Array:
    """The risk-neutral drift is twice the slope of the curve's short end. `levels` include the shift."""
    return (process.drift(levels) - 2 * slopes) / (process.volatility * levels**process.elasticity)


def monthly(times: Array, values: Array) -> Array:
    """Each month back from the last date, by straight lines between the dates."""
    months = np.arange(int((times[-1] - times[0]) * 12 + 0.2), -1, -1) / 12
    return np.asarray(np.interp(times[-1] - months, times, values))


def mean_reverting_growth(times: Array, index: Array) -> dict[str, Estimated]:
    """An AR(1) on the yearly log changes, which have no seasons, matched by the Ornstein-Uhlenbeck rate of growth.

    A yearly change is that rate's average, which is smoother and more persistent than the rate itself.
    """
    logs = monthly(times, np.log(index))
    if len(logs) <= 12 * _FEWEST_YEARS:
        raise ModelError(f"Yearly changes need {_FEWEST_YEARS} years of history.", "Lengthen the window.")
    if np.ptp(logs[12:] - logs[:-12]) < 1e-12:
        raise ModelError(*NO_MOVES)

    def fitted(logs: Array) -> Array:
        changes = logs[12:] - logs[:-12]
        wanted = np.clip(
            np.corrcoef(changes[:-12], changes[12:])[0, 1], _persistence(_SPEEDS[1]), _persistence(_SPEEDS[0])
        )
        speed = brentq(lambda speed: _persistence(speed) - wanted, _SPEEDS[0] / 2, 2 * _SPEEDS[1])
        speed = np.clip(speed, *_SPEEDS)
        return np.array([speed, changes.mean(), speed * changes.std() / np.sqrt(1 - decay_integral(speed, 1))])

    speed, _, volatility = values = fitted(logs)
    shocks = np.random.default_rng(_SEED).standard_normal((_RESAMPLES, len(logs)))
    shocks[:, 0] /= np.sqrt(-np.expm1(-speed / 6))
    from scipy.signal import lfilter  # slow to import, and needed only here

    rates = lfilter([volatility * np.sqrt(decay_integral(2 * speed, 1 / 12))], [1, -np.exp(-speed / 12)], shocks)
    names = ("mean_reversion", "long_run_mean", "volatility")
    return _with_errors(names, values, [fitted(path) for path in np.cumsum(rates, axis=1) / 12])


def _persistence(speed: float) -> float:
    """The correlation of two consecutive years' averages."""
    memory = float(decay_integral(speed, 1))
    return speed * memory**2 / (2 * (1 - memory))


def reverting_to(step: float, short: Array, long: Array) -> dict[str, Estimated]:
    """A short rate that reverts to a long one, whose level over a step is taken as the mean of its ends."""
    gaps, moves = (long[1:] + long[:-1]) / 2 - short[:-1], np.diff(short)
    before = long[:-1] - short[:-1]  # the instrument: it owes nothing to this step's shocks
    if not (before.any() and moves.any()):
        raise ModelError(*NO_MOVES)
    pull = float(np.clip(before @ moves / (before @ gaps), *-np.expm1(-step * np.array(_SPEEDS))))
    speed, surprises = -math.log1p(-pull) / step, moves - pull * gaps
    volatility = float(surprises.std() / np.sqrt(decay_integral(2 * speed, step)))
    correlation = float(np.corrcoef(surprises, np.diff(long))[0, 1])
    return {
        "mean_reversion": Estimated(speed, float(surprises.std() / np.sqrt(before @ before) / step / (1 - pull))),
        "volatility": Estimated(volatility, volatility / math.sqrt(2 * len(moves))),
        "correlation": Estimated(correlation, (1 - correlation**2) / math.sqrt(len(moves) - 3)),
    }


def regime_switching(returns: Array) -> dict[str, Estimated]:
    """Maximum likelihood by Hamilton's filter, on monthly log returns. The calm regime is the less volatile."""
    if len(returns) < 12 * _FEWEST_YEARS:
        raise ModelError(f"Two regimes need {_FEWEST_YEARS} years of history.", "Lengthen the window.")
    mean, volatility = 12 * returns.mean(), math.sqrt(12) * returns.std()
    if volatility < 1e-9:
        raise ModelError(*NO_MOVES)
    # The likelihood is infinite where a regime's volatility is zero, so that is kept out of reach.
    bounds = np.repeat([(-1.9, 1.9), (volatility / 5, 1.9), (0.02, 20)], 2, axis=0)
    starts = [
        [mean, mean - drop, 0.7 * volatility, 1.6 * volatility, 0.5, 2] for drop in (0, volatility, 3 * volatility)
    ]
    fits = [minimize(_hamilton, start, (returns,), "L-BFGS-B", bounds=bounds) for start in starts]
    values = min(fits, key=lambda fit: fit.fun).x
    values = values.reshape(3, 2)[:, np.argsort(values[2:4])].ravel()
    moves = 1e-5 * np.eye(len(values))
    scores = (
        np.array([_surprises(values + move, returns) - _surprises(values - move, returns) for move in moves]) / 2e-5
    )
    errors = np.sqrt(np.diag(np.linalg.pinv(scores @ scores.T)))
    return {name: Estimated(float(x), float(e)) for name, x, e in zip(_REGIME_NAMES, values, errors, strict=True)}


def _hamilton(values: Array, returns: Array) -> float:
    return float(_surprises(values, returns).sum())


@kernel
def _surprises(values: Array, returns: Array) -> Array:
    """Minus the log likelihood of each month, given those before it."""
    means, deviations, speed = values[:2] / 12, values[2:4] / math.sqrt(12), values[4] + values[5]
    usual, memory = values[4] / speed, math.exp(-speed / 12)
    stressed, surprises = usual, np.empty(len(returns))
    for month in range(len(returns)):
        densities = np.exp(-(((returns[month] - means) / deviations) ** 2) / 2) / deviations + 1e-300
        total = (1 - stressed) * densities[0] + stressed * densities[1]
        surprises[month] = -math.log(total)
        stressed = usual + memory * (stressed * densities[1] / total - usual)
    return surprises
