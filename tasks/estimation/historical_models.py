"""From histories to the parameters of the models that have no deflator."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scenarium.data_contracts.config.models import AssetConfig
from scenarium.data_contracts.config.root import Config
from scenarium.models.errors import ModelError
from scenarium.models.estimation import estimators, without_deflator
from scenarium.models.estimation.estimators import FEWEST_OBSERVATIONS, Estimated
from scenarium.models.numerics import Array, as_array
from scenarium.models.parameters import Values, scalar
from scenarium.models.rates.ahmad_wilmott_process import AhmadWilmottProcess
from scenarium.models.validation import history as compared
from scenarium.tasks.estimation.histories import DAYS_PER_YEAR, History

Found = dict[str, Estimated]


@dataclass(frozen=True, eq=False)
class MonthlyHistories:
    """Each history on the same months, back from the valuation date, and NaN where it does not reach."""

    histories: Mapping[str, History]
    date: dt.date

    @property
    def times(self) -> Array:
        end = self.date.toordinal() / DAYS_PER_YEAR
        first = min(history.times[0] for history in self.histories.values())
        return end - np.arange(int(12 * (end - first)), -1, -1) / 12

    def level(self, key: str) -> Array:
        history = self.histories[key]
        return np.asarray(np.interp(self.times, history.times, history.values, np.nan, np.nan))

    def change(self, key: str, months: int, log: bool = True) -> Array:
        level = np.log(self.level(key)) if log else self.level(key)
        return np.r_[np.full(months, np.nan), level[months:] - level[:-months]][: len(level)]

    def income(self, asset: str, settings: AssetConfig) -> Array | float:
        return self.level(key) if (key := f"dividend_yields.{asset}") in self.histories else settings.dividend_yield

    def yearly_figures(self, config: Config) -> dict[str, Array]:
        """What real-world scenarios are compared with."""
        figures = {}
        if "short_rate" in self.histories:
            figures[compared.SHORT_RATE] = self.level("short_rate")
            figures[compared.RATE_CHANGE] = self.change("short_rate", 12, log=False)
        if "price_index" in self.histories:
            figures[compared.INFLATION_RATE] = self.change("price_index", 12)
        for name, settings in config.assets.items():
            if f"assets.{name}" in self.histories:
                figures[compared.return_name(name)] = self.change(f"assets.{name}", 12) + self.income(name, settings)
        return figures


def _renamed(found: Found, pattern: str, **others: str) -> Found:
    return {others.get(name, pattern.format(name)): estimate for name, estimate in found.items()}


def _complete(*series: Array) -> Array:
    rows = np.array(series)[:, np.isfinite(series).all(axis=0)]
    if rows.shape[1] < FEWEST_OBSERVATIONS:
        raise ModelError("The histories share too few months.", "Lengthen them, or the window.")
    return rows


def ahmad_wilmott(short: History, given: Values) -> Found:
    shift = scalar(given["shift"]) if "shift" in given else without_deflator.shift_for(short.values)
    elasticity = scalar(given["elasticity"]) if "elasticity" in given else None
    found = without_deflator.ahmad_wilmott(short.times, short.values, shift, elasticity)
    if elasticity is not None:
        found["elasticity"] = without_deflator.ahmad_wilmott(short.times, short.values, shift)["elasticity"]
    return found | {"shift": Estimated(without_deflator.shift_for(short.values), 0.0)}


def price_of_risk(short: History, curves: History, values: Values) -> dict[str, Any] | None:
    """On the dates that both cover, with the slope between the two shortest maturities."""
    frame = curves.frame.iloc[:, :2]
    covered = (short.times >= curves.times[0]) & (short.times <= curves.times[-1])
    if not covered.any():
        return None
    days, shift = short.frame.index[covered], scalar(values.get("shift", 0.0))
    slopes = (frame.iloc[:, 1] - frame.iloc[:, 0]).asof(days) / (frame.columns[1] - frame.columns[0])
    v, b, median, spread = (
        scalar(values[name]) for name in ("volatility", "elasticity", "median_rate", "log_variance")
    )
    process = AhmadWilmottProcess(v, b, median + shift, spread, median + shift)
    prices = without_deflator.market_price_of_risk(process, short.values[covered] + shift, as_array(slopes))
    return {"date": [dt.date.fromordinal(int(day)).isoformat() for day in days], "value": prices, "mean": prices.mean()}


def ahlgrim(months: MonthlyHistories, has_curve: bool) -> Found:
    """Real rates are nominal ones less the inflation of the year before."""
    found: Found = {}
    if "price_index" not in months.histories:
        return found
    index, inflation = months.histories["price_index"], months.change("price_index", 12)
    growth = without_deflator.mean_reverting_growth(index.times, index.values)
    found |= _renamed(growth, "inflation_{}", long_run_mean="long_run_inflation")
    found["initial_inflation"] = Estimated(float(_complete(inflation)[0, -1]), 0.0)
    if {"short_rate", "long_rate"} <= set(months.histories):
        short, long = _complete(months.level("short_rate") - inflation, months.level("long_rate") - inflation)
        slow = estimators.ornstein_uhlenbeck(np.arange(len(long)) / 12, long)
        found |= without_deflator.reverting_to(1 / 12, short, long) | _renamed(
            slow, "long_{}", long_run_mean="long_run_mean"
        )
        if not has_curve:
            found |= {
                "initial_rate": Estimated(float(short[-1]), 0),
                "initial_long_rate": Estimated(float(long[-1]), 0),
            }
    return found


def regime_switching(months: MonthlyHistories, name: str, settings: AssetConfig) -> Found:
    if "short_rate" not in months.histories:
        raise ModelError("A return over cash needs a history of short rates.", "Name one.", "short_rate")
    carry = months.income(name, settings) - months.level("short_rate")
    return without_deflator.regime_switching(_complete(months.change(f"assets.{name}", 1) + carry / 12)[0])


def dividends(yields: History) -> tuple[Estimated, Found]:
    """The long-run median of the yield, and the parameters of its log."""
    if yields.values.min() <= 0:
        raise ModelError("A dividend yield is zero or less.", "Correct the history.", "dividend_yields")
    found = estimators.ornstein_uhlenbeck(yields.times, np.log(yields.values))
    level = found.pop("long_run_mean")
    median = float(np.exp(level.value))
    ratio = Estimated(float(yields.values[-1] / median), 0.0)
    return Estimated(median, median * level.standard_error), _renamed(found, "dividend_{}") | {
        "initial_dividend_ratio": ratio
    }


def mean_reverting_return(index: History, income: float) -> Found:
    found, logs = without_deflator.mean_reverting_growth(index.times, index.values), np.log(index.values)
    last_year = logs[-1] - np.interp(index.times[-1] - 1, index.times, logs)
    found["long_run_mean"] = replace(found["long_run_mean"], value=found["long_run_mean"].value + income)
    return found | {"initial_return": Estimated(float(last_year + income), 0.0)}
