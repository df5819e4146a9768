"""Local volatility fitted through Dupire's forward equation, so that its prices cannot hold arbitrage."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares

from scenarium.models.numerics import Array, kernel
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.quotes.formulas import black

# Local volatility is tabulated against the log of the price over its forward on today's curve.
LOG_MONEYNESS = np.linspace(-4, 4, 801)
LEAST, GREATEST = 0.01, 1.5

_STRIKES = np.exp(0.15 * np.sinh(np.linspace(-4.5, 4.5, 301)))
_STEPS_PER_SLICE = 16
_MOST_NODES = 12
# Against errors in volatility points: the cost of a bend in the log of local volatility, and of a change from the
# slice before.
_STIFFNESS, _MEMORY = 0.15, 0.03


@dataclass(frozen=True, eq=False)
class LocalVolatility:
    """volatilities[i] holds up to ends[i]; the last row holds for ever."""

    ends: Array
    volatilities: Array


def fit_local_volatility(options: EquityOptions, targets: Array) -> tuple[LocalVolatility, Array]:
    """One maturity after another, to the `targets`. Also returns the fitted surface's volatility at every quote."""
    log_strikes, calls = np.log(options.moneyness / options.forward), np.maximum(1 - _STRIKES, 0)
    ends = np.unique(options.maturity[options.weight > 0])
    rows: list[Array] = []
    prices, start = np.empty(len(options)), 0.0
    for end in ends:
        chosen = (options.maturity == end) & (options.weight > 0)
        weights = options.weight[chosen] / options.weight[chosen].mean()
        rows.append(
            _fit_slice(calls, start, end, log_strikes[chosen], targets[chosen], weights, rows[-1] if rows else None)
        )
        later = options.maturity > start
        for maturity in np.unique(options.maturity[later & ((options.maturity <= end) | (end == ends[-1]))]):
            due = options.maturity == maturity
            prices[due] = _time_values(_evolved(calls, rows[-1], maturity - start), log_strikes[due])
        calls, start = _evolved(calls, rows[-1], end - start), end
    return LocalVolatility(ends, np.array(rows)), options.implied(prices * options.discounts * options.forward)


def _fit_slice(
    calls: Array, start: float, end: float, log_strikes: Array, targets: Array, weights: Array, before: Array | None
) -> Array:
    deviation = targets * np.sqrt(end)
    market, vega = black(1.0, np.exp(log_strikes), deviation, np.where(log_strikes < 0, -1, 1))
    per_point = np.sqrt(weights) * 100 / (np.maximum(vega, 1e-4) * np.sqrt(end))
    inner = np.linspace(log_strikes.min(), log_strikes.max(), min(len(log_strikes), _MOST_NODES))
    # A node beyond each end lets the skew run on for a while: a long put's value lies far below its strike.
    nodes = np.r_[inner[0] - deviation.mean(), inner, inner[-1] + deviation.mean() / 2] if len(inner) > 1 else inner
    anchor = np.log(np.full(len(nodes), targets.mean()) if before is None else np.interp(nodes, LOG_MONEYNESS, before))

    def table(logs: Array) -> Array:
        return np.exp(np.interp(LOG_MONEYNESS, nodes, logs))

    def residuals(logs: Array) -> Array:
        errors = (_time_values(_evolved(calls, table(logs), end - start), log_strikes) - market) * per_point
        bends = np.diff(np.diff(logs) / np.diff(nodes)) * deviation.mean()
        return np.r_[errors, _STIFFNESS * bends, _MEMORY * (logs - anchor)]

    low, high = np.log([LEAST, GREATEST])
    return table(least_squares(residuals, np.clip(anchor, low + 0.01, high - 0.01), bounds=(low, high), ftol=1e-6).x)


def _time_values(calls: Array, log_strikes: Array) -> Array:
    strikes = np.exp(log_strikes)
    return CubicSpline(_STRIKES, calls)(strikes) - np.maximum(1 - strikes, 0)


def _evolved(calls: Array, volatilities: Array, duration: float) -> Array:
    diffusion = (np.interp(np.log(_STRIKES), LOG_MONEYNESS, volatilities) * _STRIKES) ** 2 * duration / _STEPS_PER_SLICE
    return _implicit_steps(calls.copy(), _STRIKES, diffusion, _STEPS_PER_SLICE)


@kernel
def _implicit_steps(calls: Array, strikes: Array, diffusion: Array, steps: int) -> Array:
    """A fully implicit step keeps call prices convex in strike and rising in time (Andreasen and Huge, 2011)."""
    count = len(strikes)
    lower, upper, pivot = np.zeros(count), np.zeros(count), np.ones(count)
    for i in range(1, count - 1):
        left, right = strikes[i] - strikes[i - 1], strikes[i + 1] - strikes[i]
        lower[i], upper[i] = diffusion[i] / (left * (left + right)), diffusion[i] / (right * (left + right))
        pivot[i] = 1 + lower[i] + upper[i] - lower[i] * upper[i - 1] / pivot[i - 1]
    for _ in range(steps):
        for i in range(1, count - 1):
            calls[i] = (calls[i] + lower[i] * calls[i - 1]) / pivot[i]
        for i in range(count - 2, 0, -1):
            calls[i] += upper[i] / pivot[i] * calls[i + 1]
    return calls
