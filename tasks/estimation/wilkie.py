"""From histories to Wilkie's parameters and last state, on one date a year."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.config.wilkie_rules import wilkie_shares
from scenarium.data_contracts.findings import Finding, InputError
from scenarium.models.errors import ModelError
from scenarium.models.estimation import wilkie
from scenarium.models.estimation.estimators import Estimated
from scenarium.models.numerics import Array, Indices, as_array
from scenarium.models.parameters import vector
from scenarium.models.rates.wilkie import NOT_POSITIVE
from scenarium.models.rates.wilkie_equations import LEAST_REAL_RATE, LONG_SMOOTHING
from scenarium.models.validation import history as compared
from scenarium.tasks.estimation.histories import DAYS_PER_YEAR, History

FEWEST_YEARS = 30
_SAME_SEASON = 45  # days


def _day(ordinal: float) -> dt.date:
    return dt.date.fromordinal(round(ordinal))


def _nearest(history: History, days: Array) -> tuple[Indices, Array]:
    """Its row for each day, and how many days off that is."""
    own = as_array(history.frame.index)
    rows = np.searchsorted((own[1:] + own[:-1]) / 2, days)
    return rows, np.abs(own[rows] - days)


@dataclass(frozen=True, eq=False)
class WilkieHistories:
    config: Config
    histories: Mapping[str, History]
    date: dt.date

    @cached_property
    def _keys(self) -> dict[str, str]:
        """Of the histories that are named, by the series that each gives."""
        keys = {key: key for key in ("price_index", "long_rate", "short_rate")}
        needs = {"long_rate": ["price_index"], "short_rate": ["long_rate"]}
        for name in wilkie_shares(self.config):
            price, income = keys["share_price"], keys["share_yield"] = f"assets.{name}", f"dividend_yields.{name}"
            needs |= {price: [income, "price_index"], income: [price]}
        for key in (key for key in needs if key in self.histories):
            for other in (other for other in needs[key] if other not in self.histories):
                raise ModelError(f"Wilkie's estimate from {key} needs this history too.", "Name one.", other)
        return {series: key for series, key in keys.items() if key in self.histories}

    @property
    def _used(self) -> list[History]:
        return [self.histories[key] for key in self._keys.values()]

    @cached_property
    def _anniversaries(self) -> Array:
        """Back from the valuation date, or from the last date of a history that stops well before it."""
        today, last = self.date.toordinal(), min(each.frame.index[-1] for each in self._used)
        end, first = today if today - last <= _SAME_SEASON else last, max(each.frame.index[0] for each in self._used)
        return as_array(end - DAYS_PER_YEAR * np.arange((end - first + _SAME_SEASON) // DAYS_PER_YEAR, -1, -1))

    @cached_property
    def _days(self) -> Array:
        """Those after the last that some history lacks."""
        days, gap = self._anniversaries, ""
        for history in self._used:
            if len(lacking := np.flatnonzero(_nearest(history, days)[1] > DAYS_PER_YEAR / 2)):
                gap = f" {history.file} has nothing near {_day(days[lacking[-1]])}."
                days = days[lacking[-1] + 1 :]
        if len(days) < FEWEST_YEARS:
            cause = f"The histories share {len(days)} years in a row; Wilkie's estimate needs {FEWEST_YEARS}.{gap}"
            raise ModelError(cause, "Lengthen them, or the window.")
        return days

    @cached_property
    def _series(self) -> wilkie.YearlySeries:
        return wilkie.YearlySeries(**{series: self._positive(key) for series, key in self._keys.items()})

    def _positive(self, key: str) -> Array:
        history = self.histories[key]
        rows = _nearest(history, self._days)[0]
        for row in rows[history.values[rows] <= 0]:
            cause = f"estimation.{key} is {history.values[row]:.2%} on {_day(history.frame.index[row])}."
            remedy = NOT_POSITIVE if key.endswith("_rate") else "Correct the history."
            raise InputError.at(history.file, "", cause, remedy)
        return as_array(history.values[rows])

    @cached_property
    def _given(self) -> dict[str, float]:
        assert self.config.rates
        return {"long_smoothing": LONG_SMOOTHING} | {n: vector(x)[0] for n, x in self.config.rates.parameters.items()}

    @cached_property
    def _fit(self) -> tuple[wilkie.Found, list[str]]:
        return wilkie.estimate(self._series, self._given["long_smoothing"])

    def estimates(self) -> wilkie.Found:
        if not self._keys:
            return {}
        assert self.config.rates
        found = self._fit[0]
        for name in (name for name in self.config.rates.bounds if name in found):
            raise ModelError(f"Wilkie's estimate of {name} takes no bounds.", "Give it under rates.parameters instead.")
        state = wilkie.last_state(self._series, {name: each.value for name, each in found.items()} | self._given)
        # A start that has bounds is fitted to the curve.
        return found | {name: Estimated(x, 0.0) for name, x in state.items() if name not in self.config.rates.bounds}

    def findings(self, file: str) -> Iterator[Finding]:
        if not self._keys:
            return
        days, (found, on_bound) = self._days, self._fit
        span = f"Wilkie's model is estimated on {len(days)} dates a year apart, up to {_day(days[-1])}."
        yield Finding(file, "estimation", span, "", "note")
        for cause, remedy in self._cautions(found, on_bound):
            yield Finding(file, "estimation", cause, remedy, "warning")

    def _cautions(self, found: wilkie.Found, on_bound: list[str]) -> Iterator[tuple[str, str]]:
        days = self._days
        if days[-1] < self.date.toordinal():
            yield f"The scenarios start from the state of {_day(days[-1])}.", "Bring the histories up to date."
        if len(days) < len(self._anniversaries):
            yield f"A history has nothing near {_day(days[0] - DAYS_PER_YEAR)}, so earlier years are left out.", ""
        for key in self._keys.values():
            if (off := _nearest(self.histories[key], days)[1].max()) > _SAME_SEASON:
                yield f"The dates of {key} are up to {off:.0f} days from those that are used.", "Align the histories."
        if "long_rate" in self._keys and (capped := self._series.long_inflation(self._given["long_smoothing"])[1]):
            cause = f"Smoothed inflation was capped at {LEAST_REAL_RATE:.1%} below the long yield"
            yield f"{cause} in {capped} of {len(days) - 1} years.", "The long real rate's estimates rest on that cap."
        weak = [n for n in ("dividend_lag_weight", "dividend_smoothing") if n in found and n not in self._given]
        if weak:
            listed = ", ".join(f"{name} is {found[name].value:.2g} ± {found[name].standard_error:.2g}" for name in weak)
            yield f"A history barely identifies how dividends follow inflation: {listed}.", "Consider giving them."
        for name in (name for name in on_bound if name not in self._given):
            yield f"{name} ended on a bound, at {found[name].value:.3g}.", "The bound sets it, not the history."

    def yearly_figures(self, monthly: dict[str, Array]) -> dict[str, Array]:
        """In place of `monthly`, whose interpolation would smooth yearly data. A year stands for its twelve months."""
        if not self._keys:
            return monthly
        series, figures = self._series, {compared.INFLATION_RATE: self._series.inflation}
        if series.short_rate is not None:
            rate = np.log1p(series.short_rate)
            figures |= {compared.SHORT_RATE: rate[1:], compared.RATE_CHANGE: np.diff(rate)}
        for name in (name for name in self.config.assets if f"assets.{name}" in self.histories):
            income = as_array(self.config.assets[name].dividend_yield)
            if f"dividend_yields.{name}" in self.histories:
                income = np.log1p(self._sampled(f"dividend_yields.{name}")[1:])
            figures[compared.return_name(name)] = np.diff(np.log(self._sampled(f"assets.{name}"))) + income
        return {name: np.repeat(values, 12) for name, values in figures.items()}

    def _sampled(self, key: str) -> Array:
        """NaN where it does not reach."""
        rows, off = _nearest(self.histories[key], self._days)
        return np.where(off <= DAYS_PER_YEAR / 2, self.histories[key].values[rows], np.nan)
