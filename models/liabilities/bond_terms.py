"""Bullet bonds with yearly coupons, laid on the year-ends of a projection. Arrays are by bond, and then by date."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarium.models.numerics import Array, as_array

_NEWTON_STEPS = 30


@dataclass(frozen=True, eq=False)
class BondTerms:
    """A flow between two year-ends is shared between them, which keeps its amount and its mean date.

    So a bond is two bonds of whole years. The shorter one's first coupon falls on date 0: it is the accrued interest.
    """

    nominal: Array
    coupon: Array
    maturity: Array
    book: Array

    @cached_property
    def dates(self) -> Array:
        return np.arange(np.ceil(self.maturity.max()) + 1)

    @cached_property
    def _parts(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """The share and the last date of the shorter bond, and of the longer one."""
        last = np.ceil(self.maturity)[:, None]
        early = last - self.maturity[:, None]
        return (early, last - 1), (1 - early, last)

    @cached_property
    def outstanding(self) -> Array:
        """The nominal on which each date's coupon is paid."""
        (early, first), (late, last) = self._parts
        return self.nominal[:, None] * (early * (self.dates <= first) + late * (self.dates <= last) * (self.dates > 0))

    @cached_property
    def flows(self) -> Array:
        repaid = sum(share * (self.dates == last) for share, last in self._parts)
        return self.coupon[:, None] * self.outstanding + self.nominal[:, None] * repaid

    def book_values(self, factors: Array) -> Array:
        """Once each date's flow is received. They move in a straight line to the redemption, `factors` times par."""
        redeemed = (factors * self.nominal)[:, None]
        clean = (self.book - factors * self.coupon * self.outstanding[:, 0])[:, None]
        books = np.zeros_like(self.flows)
        for share, last in self._parts:
            books += share * (self.dates < last) * (clean + (redeemed - clean) * self.dates / np.maximum(last, 1))
        books[:, 0] = self.book
        return books

    def modified_durations(self, prices: Array) -> Array:
        """At the annual yield that gives each bond its price."""
        force = np.zeros(len(prices))
        for _ in range(_NEWTON_STEPS):
            present = self.flows * np.exp(-np.outer(force, self.dates))
            values = present.sum(axis=1)
            durations = (present * self.dates).sum(axis=1) / values
            # A bond that is about to mature has no yield to speak of.
            force = np.clip(force + np.log(values / prices) / durations, -0.5, 1.0)
        return as_array(durations * np.exp(-force))
