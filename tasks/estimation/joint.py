"""Estimates that need several histories, on the dates that they share."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from scenarium.data_contracts.config.foreign_rules import plain
from scenarium.models.errors import ModelError
from scenarium.models.estimation import estimators
from scenarium.models.estimation.estimators import FEWEST_OBSERVATIONS, Estimated
from scenarium.models.simulation.correlation import Pairs
from scenarium.tasks.estimation.histories import History, on_common_dates

# An estimate, between its configuration key and the number given there, if any.
Keyed = tuple[str, Estimated, Any]
# By driver, what moves with it.
Series: TypeAlias = dict[str, "pd.Series[float]"]


def correlations(series: Series, pairs: Iterable[tuple[str, str]], given: Pairs) -> Iterator[Keyed]:
    known = {frozenset(map(plain, pair)): value for pair, value in given.items()}
    for pair in pairs:
        first, second = on_common_dates(series[pair[0]], series[pair[1]])
        if len(first) < FEWEST_OBSERVATIONS:
            raise ModelError(f"The histories of {' and '.join(pair)} share too few dates.", "Lengthen them.")
        yield f"correlations.{'/'.join(pair)}", estimators.correlation(first, second), known.get(frozenset(pair))


def drift_and_cash(prices: History, cash: Sequence[History], name: str, key: str) -> tuple[Estimated, list[float]]:
    """The mean log return and each mean short rate, over the years that all of them cover."""
    covered = np.all([(prices.times >= each.times[0]) & (prices.times <= each.times[-1]) for each in cash], axis=0)
    if covered.sum() < FEWEST_OBSERVATIONS:
        raise ModelError(f"The short rates share too few dates with the history of {name}.", "Lengthen them.", key)
    times = prices.times[covered]
    grid = np.linspace(times[0], times[-1], 10_000)
    earned = [float(np.interp(grid, each.times, each.values).mean()) for each in cash]
    return estimators.log_returns(times, prices.values[covered])[0], earned
