"""The bonds of an asset file on a set of scenarios, if none were ever sold.

The fund only sells a slice of all of them at once, so it always holds a multiple of this portfolio. Bonds of one
currency and rating add up to one pool without loss, whatever their coupons and maturities.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarium.models.assets.funds import CASH
from scenarium.models.credit.claims import LIQUIDITY, PRICES, TRANSITIONS
from scenarium.models.currency.names import foreign_name
from scenarium.models.liabilities.denomination import Denomination, growth_of, part_in
from scenarium.models.numerics import Array, as_array, locate
from scenarium.models.scenario_set.scenarios import Scenarios

VALUE, RECEIVED, BOOK = range(3)


@dataclass(frozen=True)
class Rated:
    model: str  # as the run names it: credit.NAME, or USD.credit.NAME
    path: str  # of its group, within its economy
    state: int
    recovery: float


@dataclass(frozen=True, eq=False)
class Pool:
    """Arrays are by date. Amounts are in the product's currency, at the exchange rate before any shock."""

    currency: str  # empty for the product's own
    rated: Rated | None
    flows: Array  # promised
    books: Array
    maturities: Array  # of the stored prices that it is valued on
    today: Array  # by (date, maturity), the first maturity being 0: today's price of 1 that is due at their sum
    rate_shock: float = 0.0

    @property
    def value(self) -> float:
        return float((self.flows * self.today[:, 0]).sum())

    @cached_property
    def _weights(self) -> Array:
        """Of the stored prices, by (date, maturity), the first maturity being 0.

        A price over its forward price is linear between stored maturities, and flat after the last. A flow is then a
        fixed sum of stored bonds with the same value today, so that interpolating leaks nothing.
        """
        knots, count = np.r_[0.0, self.maturities], len(self.flows)
        left, present = np.arange(1, count), self.flows * self.today[:, 0]
        shares = np.array([np.interp(left, knots, row) for row in np.eye(len(knots))])
        at_knots = np.array(
            [(shares[:, : count - 1 - date] * present[date + 1 :]).sum(axis=1) for date in range(count)]
        )
        return as_array(at_knots / self.today)

    def in_own_currency(self, own: Scenarios) -> Array:
        """By (value or received or book, scenario, date). The flow of date 0 waits in cash until date 1."""
        prices, dates = self._prices(own), len(own.layout.times)
        left, count = prices[:, :, 0], min(dates, len(self.flows))
        found = np.zeros((3, len(own), dates))
        found[VALUE, :, :count] = np.einsum("stm,tm->st", prices[:, :count], self._weights[:count])
        found[RECEIVED, :, 1:count] = left[:, 1:count] * self.flows[1:count]
        found[BOOK, :, :count] = left[:, :count] * self.books[:count]
        found[VALUE, :, 0] = self.value
        found[RECEIVED, :, 1] += self.flows[0] * growth_of(own, CASH)[:, 0]
        return found

    def _prices(self, own: Scenarios) -> Array:
        """By (scenario, date, maturity): of 1 that was promised at the start, after migration and default since."""
        if self.rated is None:
            stored = own.zero_coupon_price[:, :, locate(own.layout.maturities, self.maturities)]
            return np.dstack([np.ones(stored.shape[:2]), stored])
        stored, moves, basis = (own.variables[f"{self.rated.path}/{key}"] for key in (PRICES, TRANSITIONS, LIQUIDITY))
        shares = np.zeros_like(moves[:, :, 0], float)
        shares[:, 0, self.rated.state] = 1.0
        for date in range(1, len(own.layout.times)):
            shares[:, date] = np.einsum("si,sij->sj", shares[:, date - 1], moves[:, date])
        due = 1 - (1 - self.rated.recovery) * shares[:, :, -1]
        return as_array(np.dstack([due, np.einsum("sti,stim->stm", shares, stored)]) * basis[:, :, None])


def held_paths(pools: tuple[Pool, ...], whole: Scenarios, written: Denomination) -> Array:
    """By (scenario, date, value or received or book), in the product's currency. Hedges settle in cash every year."""
    total = np.zeros((3, len(whole), len(whole.layout.times)))
    cash = growth_of(part_in(whole, written.code), CASH)
    for pool in pools:
        code = written.code_of(foreign_name(pool.currency, CASH)) if pool.currency else written.code
        own = part_in(whole, code)
        paths = pool.in_own_currency(own)
        if pool.currency:
            rate, opening = written.price_of(whole, code), paths[BOOK, :, 0].copy()
            paths *= rate / rate[:, :1] * (1 + pool.rate_shock)
            paths[BOOK, :, 0] = opening
            carry = rate[:, 1:] / rate[:, :-1] * growth_of(own, CASH) - cash
            paths[RECEIVED, :, 1:] -= written.hedge_ratio * paths[VALUE, :, :-1] * carry
            at_once = -written.hedge_ratio * pool.rate_shock * pool.value
            paths[VALUE, :, 0] += at_once
            paths[RECEIVED, :, 1] += at_once * cash[:, 0]
        total += paths
    return np.ascontiguousarray(total.transpose(1, 2, 0))
