"""A checked history, cut to its window and held to what an estimator needs of it."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.market import Market
from scenarium.models.estimation.estimators import FEWEST_OBSERVATIONS
from scenarium.models.numerics import Array, as_array

DAYS_PER_YEAR = 365.25
_LONGEST_GAP = 10  # in usual steps
_LEAST_BREAK, _USUAL_MOVES = 0.1, 15
_STALLED_YEARS, _STALLED_RATE = 20, 0.003


@dataclass(frozen=True, eq=False)
class History:
    """`frame` is by day, as an ordinal, with a column for each maturity or a single one."""

    file: str
    frame: pd.DataFrame
    findings: tuple[Finding, ...]

    @property
    def times(self) -> Array:
        return as_array(self.frame.index) / DAYS_PER_YEAR

    @property
    def values(self) -> Array:
        return as_array(self.frame.iloc[:, 0])

    @property
    def logs(self) -> "pd.Series[float]":
        return pd.Series(np.log(self.values), self.frame.index)


def windowed(market: Market, name: str, kind: str, by_maturity: bool, years: float | None) -> History:
    """The reader has already left out everything after the valuation date."""
    table, key = market.tables[f"histories.{name}"], f"histories.{name}"
    if table.value != kind or ("maturity" in table.frame) != by_maturity:
        wanted = "rates by date and maturity" if by_maturity else f"one {kind} for each date"
        raise InputError.at(table.file, "", f"The estimate needs {wanted}.", f"Check {key}.quote and {key}.unit.")
    frame = (
        table.frame.pivot(index="date", columns="maturity", values=kind)
        if by_maturity
        else table.frame.set_index("date")
    )
    start = market.inputs.date.toordinal() - DAYS_PER_YEAR * years if years else -np.inf
    inside = frame[frame.index >= start]
    complete = inside.dropna()
    if len(complete) < FEWEST_OBSERVATIONS:
        cause = f"The window holds {len(complete)} complete dates; an estimate needs {FEWEST_OBSERVATIONS}."
        raise InputError.at(table.file, "", cause, "Lengthen the window or the history.")
    steps, cautions = np.diff(complete.index), []
    if len(complete) < len(inside):
        cautions.append(f"{len(inside) - len(complete)} dates lack a maturity, and are left out of the estimate.")
    if steps.max() > _LONGEST_GAP * np.median(steps):
        cautions.append(f"The history has a gap of {steps.max():.0f} days.")
    if years and complete.index[0] - start > _LONGEST_GAP * np.median(steps):
        cautions.append(f"The history covers only {steps.sum() / DAYS_PER_YEAR:.1f} of the window's {years:.3g} years.")
    return History(table.file, complete, tuple(Finding(table.file, "", cause, "", "warning") for cause in cautions))


def with_breaks_noted(prices: History) -> History:
    """Consumer prices neither leap, as a rebased index does, nor stall, as one on the year before does."""
    moves, cautions = np.diff(np.log(prices.values)), []
    surprises = np.abs(moves - np.median(moves))
    if surprises.max() > max(_LEAST_BREAK, _USUAL_MOVES * np.median(surprises)):
        at = int(surprises.argmax())
        day = dt.date.fromordinal(int(prices.frame.index[at + 1]))
        cautions.append(f"The price index moves by {np.expm1(moves[at]):+.0%} on {day}, as if it were rebased.")
    if (years := float(np.ptp(prices.times))) >= _STALLED_YEARS and abs(moves.sum()) < _STALLED_RATE * years:
        cautions.append(
            f"The price index ends near its level of {years:.0f} years before, as if it were a yearly ratio."
        )
    found = (Finding(prices.file, "", cause, "Give one chained index.", "warning") for cause in cautions)
    return replace(prices, findings=(*prices.findings, *found))


def on_common_dates(first: "pd.Series[float]", second: "pd.Series[float]") -> tuple[Array, Array]:
    """On the dates of the sparser one, with the other's latest value by then."""
    sparser = min(first, second, key=lambda series: 1 / np.median(np.diff(series.index)))
    days = sparser.index[
        (sparser.index >= max(first.index[0], second.index[0]))
        & (sparser.index <= min(first.index[-1], second.index[-1]))
    ]
    return as_array(first.asof(days)), as_array(second.asof(days))
