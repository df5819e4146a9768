"""Payoffs with the terms of the calibrated quotes. No price or volatility is read."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from scenarium.models.balancing.swaps import SwaptionPayoffs
from scenarium.models.numerics import SAME_TIME, Array, Indices
from scenarium.models.quotes.black_options import BlackOptions
from scenarium.models.quotes.caps import Caps
from scenarium.models.quotes.quotes import Quotes
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.scenario_set.scenarios import Grid, Scenarios

_MOST_DATES = 24  # between whole years


def evenly(values: Indices, most: int) -> Indices:
    """At most so many of them, the last among them."""
    return values[np.unique(np.linspace(len(values) - 1, 0, min(max(most, 1), len(values))).round().astype(np.intp))]


class QuotedPayoffs:
    """At most `most` of them, each at the nearest of `times`, which hold every whole year."""

    def __init__(self, quotes: Sequence[Quotes], grid: Grid, most: int) -> None:
        # Other quotes are linear, and their risk's claims stand for them.
        options = [
            q.caplets if isinstance(q, Caps) else q for q in quotes if isinstance(q, Caps | Swaptions | BlackOptions)
        ]
        within = [np.flatnonzero(each.payoff_dates() <= grid.years + SAME_TIME) for each in options]
        share = most / max(sum(map(len, within)), 1)
        chosen = [(q, evenly(at, int(share * len(at)))) for q, at in zip(options, within, strict=True) if len(at)]
        expiries = np.concatenate([[1.0], *(q.payoff_dates()[at] for q, at in chosen)])
        steps = np.unique(np.maximum(np.rint(expiries * grid.steps_per_year), 1).astype(np.intp))
        between = evenly(steps[steps % grid.steps_per_year > 0], _MOST_DATES)
        self.times = grid.times[np.union1d(np.arange(0, grid.steps + 1, grid.steps_per_year), between)]
        self.payoffs: list[Callable[[Scenarios], Array]] = []  # deflated, by (quote, scenario)
        for each, at in chosen:
            dates = 1 + np.abs(each.payoff_dates()[at, None] - self.times[1:]).argmin(axis=1)
            if isinstance(each, Swaptions):
                self.payoffs.append(SwaptionPayoffs(each, at, dates))
            else:
                self.payoffs.append(partial(_options, each, at, dates))


def _options(quotes: BlackOptions, chosen: Indices, dates: Indices, scenarios: Scenarios) -> Array:
    excess = quotes.underlying(scenarios, dates, quotes.maturity[chosen]) - quotes.level[chosen]
    return np.asarray(scenarios.deflator[:, dates] * np.maximum(quotes.sign[chosen] * excess, 0)).T
