"""Wilkie's parameters from yearly series, an equation at a time, by conditional least squares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import accumulate

import numpy as np
from scipy.optimize import least_squares

from scenarium.models.errors import ModelError
from scenarium.models.estimation.estimators import NO_MOVES, Estimated
from scenarium.models.numerics import Array, as_array
from scenarium.models.rates.wilkie_equations import LEAST_REAL_RATE

Found = dict[str, Estimated]
Numbers = Mapping[str, float]

_PERSISTENCE = (0.5, -0.999, 0.999)
# Of each equation: its volatility, and its other parameters, each with a start and bounds.
_UNKNOWNS = {
    "inflation_volatility": {"long_run_inflation": (0.03, -0.2, 0.5), "inflation_persistence": _PERSISTENCE},
    "yield_volatility": {
        "yield_level": (0.04, 0.0001, 0.5),
        "yield_inflation_weight": (1.0, -20, 20),
        "yield_persistence": _PERSISTENCE,
    },
    "dividend_volatility": {
        "dividend_growth": (0.0, -0.2, 0.2),
        "dividend_lag_weight": (0.5, -20, 20),
        "dividend_smoothing": (0.15, 0.01, 1.0),
        "dividend_yield_link": (0.0, -5, 5),
        "dividend_carry": (0.0, -0.999, 0.999),
    },
    "long_volatility": {
        "long_real_rate": (0.03, 0.0001, 0.2),
        "long_yield_link": (0.0, -5, 5),
        "long_persistence": _PERSISTENCE,
    },
    "spread_volatility": {"spread_mean": (0.0, -3, 3), "spread_persistence": _PERSISTENCE},
}


@dataclass(frozen=True, eq=False)
class YearlySeries:
    """On the same dates, a year apart. The first date only starts the changes."""

    price_index: Array
    long_rate: Array | None = None
    short_rate: Array | None = None
    share_price: Array | None = None
    share_yield: Array | None = None

    @property
    def inflation(self) -> Array:
        return np.diff(np.log(self.price_index))

    def inflation_shocks(self, p: Numbers) -> Array:
        return _innovations(self.inflation - p["long_run_inflation"], p["inflation_persistence"])

    def yield_shocks(self, p: Numbers) -> Array:
        assert self.share_yield is not None
        gaps = np.log(self.share_yield[1:] / p["yield_level"]) - p["yield_inflation_weight"] * self.inflation
        return _innovations(gaps, p["yield_persistence"])

    def dividend_inflation(self, p: Numbers) -> Array:
        return _smoothed(self.inflation, p["dividend_smoothing"], np.full(len(self.inflation), np.inf))[0]

    def dividend_shocks(self, p: Numbers) -> Array:
        assert self.share_price is not None
        assert self.share_yield is not None
        weight, growth = p["dividend_lag_weight"], np.diff(np.log(self.share_price * self.share_yield))
        own = growth - p["dividend_growth"] - weight * self.dividend_inflation(p) - (1 - weight) * self.inflation
        moving = own[1:] - p["dividend_yield_link"] * np.r_[0, self.yield_shocks(p)[:-1]]
        return as_array(list(accumulate(moving.tolist(), lambda last, new: new - p["dividend_carry"] * last)))

    def long_inflation(self, smoothing: float) -> tuple[Array, int]:
        """Kept below the long yield, so that the real rate has a log; and in how many years that lowered it."""
        assert self.long_rate is not None
        return _smoothed(self.inflation, smoothing, self.long_rate[1:] - LEAST_REAL_RATE)

    def real_rates(self, p: Numbers) -> Array:
        assert self.long_rate is not None
        return self.long_rate[1:] - self.long_inflation(p["long_smoothing"])[0]

    def long_shocks(self, p: Numbers) -> Array:
        linked = 0.0 if self.share_yield is None else p["long_yield_link"] * self.yield_shocks(p)
        return _innovations(np.log(self.real_rates(p) / p["long_real_rate"]), p["long_persistence"]) - linked

    def spread_shocks(self, p: Numbers) -> Array:
        assert self.long_rate is not None
        assert self.short_rate is not None
        return _innovations(np.log(self.long_rate / self.short_rate) - p["spread_mean"], p["spread_persistence"])


def _innovations(gaps: Array, persistence: float) -> Array:
    return gaps[1:] - persistence * gaps[:-1]


def _smoothed(inflation: Array, share: float, caps: Array) -> tuple[Array, int]:
    """From the mean of the whole history."""
    level, levels, capped = float(inflation.mean()), [], 0
    for rate, cap in zip(inflation.tolist(), caps.tolist(), strict=True):
        level = share * rate + (1 - share) * level
        capped += level > cap
        levels.append(level := min(level, cap))
    return as_array(levels), capped


def estimate(series: YearlySeries, long_smoothing: float) -> tuple[Found, list[str]]:
    """Of the equations that the series cover, and the names of those that ended on a bound."""
    has_shares, has_long = series.share_yield is not None, series.long_rate is not None
    equations = (
        (series.inflation_shocks, True),
        (series.yield_shocks, has_shares),
        (series.dividend_shocks, has_shares),
        (series.long_shocks, has_long),
        (series.spread_shocks, has_long and series.short_rate is not None),
    )
    found: Found = {}
    on_bound: list[str] = []
    for (volatility, unknowns), (shocks, is_covered) in zip(_UNKNOWNS.items(), equations, strict=True):
        if is_covered:
            earlier = {"long_smoothing": long_smoothing} | {name: each.value for name, each in found.items()}
            free = {name: each for name, each in unknowns.items() if has_shares or name != "long_yield_link"}
            own, bounded = _fitted(partial(_errors, shocks, earlier, list(free)), free, volatility)
            found, on_bound = found | own, on_bound + bounded
    return found, on_bound


def _errors(shocks: Callable[[Numbers], Array], earlier: Numbers, names: list[str], point: Array) -> Array:
    return shocks({**earlier, **dict(zip(names, point.tolist(), strict=True))})


def _fitted(
    errors: Callable[[Array], Array], unknowns: Mapping[str, tuple[float, float, float]], volatility: str
) -> tuple[Found, list[str]]:
    start, low, high = as_array(list(unknowns.values())).T
    fit = least_squares(errors, start, bounds=(low, high), x_scale="jac", ftol=1e-12, xtol=1e-12, gtol=1e-12)
    deviation = float(np.sqrt(np.mean(fit.fun**2)))
    if deviation < 1e-7:
        raise ModelError(f"Nothing is left to estimate {volatility} from. {NO_MOVES[0]}", NO_MOVES[1])
    spreads = deviation * np.sqrt(np.diag(np.linalg.pinv(fit.jac.T @ fit.jac, 1e-14)))
    found = {name: Estimated(float(x), float(e)) for name, x, e in zip(unknowns, fit.x, spreads, strict=True)}
    found[volatility] = Estimated(deviation, float(deviation / np.sqrt(2 * len(fit.fun))))
    touching = np.minimum(fit.x - low, high - fit.x) < 1e-5 * (high - low)
    return found, [name for name, touches in zip(unknowns, touching, strict=True) if touches]


def last_state(series: YearlySeries, p: Numbers) -> dict[str, float]:
    """Filtered with the parameters that the run will use."""
    state = {"initial_inflation": float(series.inflation[-1])}
    if "dividend_smoothing" in p:
        state["initial_dividend_inflation"] = float(series.dividend_inflation(p)[-1])
    if series.share_yield is not None:
        state["initial_yield"] = float(series.share_yield[-1])
        state["initial_yield_shock"] = float(series.yield_shocks(p)[-1])
        state["initial_dividend_shock"] = float(series.dividend_shocks(p)[-1])
    if series.long_rate is not None:
        state["initial_long_rate"] = float(series.long_rate[-1])
        state["initial_long_inflation"] = float(series.long_inflation(p["long_smoothing"])[0][-1])
        state["earlier_real_rate"], state["last_years_real_rate"] = series.real_rates(p)[-3:-1].tolist()
    if series.short_rate is not None:
        state["initial_rate"] = float(series.short_rate[-1])
    return state
