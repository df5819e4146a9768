"""Swaps valued from a few bonds, since a pool cannot afford every maturity and a feature need only be close."""

import numpy as np

from scenarium.models.numerics import Array, Indices, mix_rows
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.scenario_set.scenarios import Scenarios

MATURITIES = np.array([1.0, 2, 5, 9, 10, 15, 20, 30, 50])


class SwaptionPayoffs:
    """Of the chosen quotes, exercised at `dates`. A bond's ratio to its forward is linear between the maturities."""

    def __init__(self, quotes: Swaptions, chosen: Indices, dates: Indices) -> None:
        nodes, expiry = np.r_[0.0, MATURITIES], quotes.expiry[chosen, None]
        times, flows = quotes.legs[0][chosen], quotes.forward_flows[chosen]
        shares = np.column_stack([(flows * np.interp(times, nodes, hat)).sum(axis=1) for hat in np.eye(len(nodes))])
        self._holdings = shares[:, 1:] * quotes.curve.discount(expiry) / quotes.curve.discount(expiry + MATURITIES)
        self._owed, self._dates = 1 - shares[:, :1], dates
        self._signs = np.where(quotes.strike_offset == 0, 0.0, quotes.sign)[chosen, None]

    def __call__(self, scenarios: Scenarios) -> Array:
        """Deflated, by (quote, scenario). At the money it is the straddle."""
        payers = np.empty((len(self._dates), len(scenarios)))
        for date in np.unique(self._dates):
            bonds, due = np.ascontiguousarray(scenarios.zero_coupon_price[:, date].T), self._dates == date
            payers[due] = self._owed[due] - mix_rows(self._holdings[due], bonds)
        return np.asarray((np.abs(payers) + self._signs * payers) * scenarios.deflator.T[self._dates])
