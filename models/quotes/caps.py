"""Caps, quoted in one normal volatility for all their caplets. The first period is left out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from scenarium.models.curves import Curve
from scenarium.models.curves.par_swaps import fixed_legs
from scenarium.models.numerics import Array, Indices, Mask
from scenarium.models.quotes.formulas import bachelier, black
from scenarium.models.quotes.quotes import Quotes
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.scenario_set.scenarios import Layout, Scenarios


@dataclass(frozen=True, eq=False)
class Caps(Quotes):
    """A strike of NaN is at the money. Below the money a quote stands for the floor, which has the same volatility."""

    kind = "caps"
    unit = "bp"
    per_unit = 1e4
    greatest_volatility = 1.0

    curve: Curve
    maturity: Array
    period: Array
    quoted_strike: Array
    volatility: Array
    weight: Array

    @cached_property
    def _periods(self) -> tuple[Indices, Array, Array]:
        """For every caplet: its cap, its fixing time and its length."""
        ends, accruals = fixed_legs(self.maturity, self.period)
        counted = ends > accruals
        return np.nonzero(counted)[0], (ends - accruals)[counted].round(9), accruals[counted].round(9)

    @cached_property
    def _annuities_and_forwards(self) -> tuple[Array, Array]:
        _, fixing, length = self._periods
        paid = self.curve.discount(fixing + length)
        return length * paid, (self.curve.discount(fixing) / paid - 1) / length

    def _by_cap(self, values: Array) -> Array:
        return np.bincount(self._periods[0], values, len(self)).astype(float)

    @cached_property
    def annuity(self) -> Array:
        return self._by_cap(self._annuities_and_forwards[0])

    @cached_property
    def forward(self) -> Array:
        return self._by_cap(np.multiply(*self._annuities_and_forwards)) / self.annuity

    @cached_property
    def strike(self) -> Array:
        return np.where(np.isnan(self.quoted_strike), self.forward, self.quoted_strike)

    @cached_property
    def sign(self) -> Array:
        return np.where(self.strike < self.forward, -1.0, 1.0)

    @property
    def expiry(self) -> Array:
        """Of the last caplet."""
        return self.maturity - self.period

    @property
    def lowest_forward(self) -> Array:
        return np.minimum.reduceat(self._annuities_and_forwards[1], np.unique(self._periods[0], return_index=True)[1])

    @cached_property
    def _distinct(self) -> tuple[Swaptions, Indices]:
        cap, fixing, length = self._periods
        terms = np.column_stack([fixing, length, self.strike[cap] - self._annuities_and_forwards[1], self.sign[cap]])
        distinct, position = np.unique(terms, axis=0, return_inverse=True)
        fixing, length, offset, sign = distinct.T
        ones = np.ones(len(distinct))
        return Swaptions(
            self.curve, fixing, length, offset, self.volatility.mean() * ones, ones, length, sign
        ), position

    @property
    def caplets(self) -> Swaptions:
        """Each is a swaption of one period. Caps of one strike share theirs."""
        return self._distinct[0]

    def total(self, caplet_prices: Array) -> Array:
        return self._by_cap(caplet_prices[self._distinct[1]])

    def price_and_vega(self, volatility: Array) -> tuple[Array, Array]:
        (cap, fixing, _), (annuity, forward) = self._periods, self._annuities_and_forwards
        price, slope = bachelier(forward, self.strike[cap], volatility[cap] * np.sqrt(fixing), self.sign[cap])
        return self._by_cap(annuity * price), self._by_cap(annuity * slope * np.sqrt(fixing))

    def lognormal_prices(self, volatility: Array, shift: Array) -> Array:
        (cap, fixing, _), (annuity, forward) = self._periods, self._annuities_and_forwards
        shifted = forward + shift[cap], (self.strike + shift)[cap]
        return self._by_cap(annuity * black(*shifted, volatility[cap] * np.sqrt(fixing), self.sign[cap])[0])

    def quoted_prices(self, prices: Array) -> Array:
        """Caps, by parity."""
        return prices + self.annuity * np.maximum(self.forward - self.strike, 0)

    def terms(self) -> dict[str, Array]:
        return {"maturity": self.maturity, "strike": self.quoted_strike, "period": self.period}

    def exercise_probability(self, volatility: Array) -> Array:
        return ndtr(-np.abs(self.strike - self.forward) / (volatility * np.sqrt(self.expiry)))

    def payoff_dates(self) -> Array:
        return self.caplets.expiry

    def priced_by(self, layout: Layout) -> Mask:
        return self.total((~self.caplets.priced_by(layout)).astype(float)) == 0

    def deflated_payoffs(self, scenarios: Scenarios) -> Array:
        priced, caplets = self.priced_by(scenarios.layout), self.caplets
        payoffs = caplets.deflated_payoffs(scenarios)
        column = (np.cumsum(caplets.priced_by(scenarios.layout)) - 1)[self._distinct[1]]
        return np.column_stack(
            [payoffs[:, column[self._periods[0] == cap]].sum(axis=1) for cap in np.flatnonzero(priced)]
        )
