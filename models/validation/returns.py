"""The shape of each asset's log returns: moments and tail quantiles."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from scenarium.models.numerics import Array, locate

TAIL_LEVELS = (0.005, 0.01, 0.05, 0.5, 0.95, 0.99, 0.995)
# A spread below this is rounding, whose shape says nothing.
_STILL = 1e-6


def describe_returns(asset: str, index: Array, times: Array) -> Iterator[dict[str, Any]]:
    """From its total return index by (scenario, date). Periods whose ends are not stored are left out."""
    logs, years = np.log(index), locate(times, np.arange(int(times[-1] + 1e-9) + 1.0))
    stored = (years[:-1] >= 0) & (years[1:] >= 0)
    yearly = logs[:, years[1:][stored]] - logs[:, years[:-1][stored]]
    periods = {"first year": yearly[:, 0]} if stored[:1].any() else {}
    if yearly.shape[1] > 1:
        periods["any year"] = yearly.ravel()
    if times[-1] > times[0] and not (periods and times[-1] == 1):
        periods["horizon, annualised"] = (logs[:, -1] - logs[:, 0]) / (times[-1] - times[0])
    for period, returns in periods.items():
        yield {"asset": asset, "period": period, **_shape(returns)}


def _shape(returns: Array) -> dict[str, Any]:
    mean, deviation = returns.mean(), returns.std()
    scores = (returns - mean) / deviation if deviation > _STILL else np.full(1, np.nan)
    squares = scores * scores
    return {
        "mean": mean,
        "deviation": deviation,
        "skewness": (squares * scores).mean(),
        "excess_kurtosis": (squares * squares).mean() - 3,
        "quantiles": np.quantile(returns, TAIL_LEVELS),
    }
