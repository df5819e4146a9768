"""How each quoted swap rate depends on the annual forwards, frozen at today's curve."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from scenarium.models.numerics import SAME_TIME, Array, Indices, panel_quadrature
from scenarium.models.quotes.swaptions import Swaptions


def year_shares(maturity: Array | float, forwards: int) -> Array:
    """How much of each forward's year lies before the maturity: minus the elasticity of that bond to its G."""
    return np.clip(np.asarray(maturity)[..., None] - np.arange(forwards), 0, 1)


@dataclass(frozen=True, eq=False)
class SwapExposure:
    """A row for each distinct swap; `swap_of` leads from a quote to its row."""

    swap_of: Indices
    rate: Array  # by (swap, forward): the swap rate's derivative in the forward
    annuity: Array  # the same for minus the log of its annuity
    times: Array
    durations: Array  # by (swap, time): quadrature weights, zero after the expiry
    expiry: Array


@lru_cache(maxsize=8)
def swap_exposure(quotes: Swaptions) -> SwapExposure:
    _, rows, swap_of = np.unique(
        np.column_stack([quotes.expiry, quotes.tenor]), axis=0, return_index=True, return_inverse=True
    )
    expiry, (offsets, accruals) = quotes.expiry[rows], (leg[rows] for leg in quotes.legs)
    count = int(np.ceil((quotes.expiry + quotes.tenor).max() - SAME_TIME))
    growth = quotes.curve.discount(np.arange(count)) / quotes.curve.discount(np.arange(1, count + 1))
    paid, shares = quotes.payment_discounts[rows], year_shares(expiry[:, None] + offsets, count)
    annuity = np.einsum("sp,spf->sf", accruals * paid, shares) / quotes.annuity[rows, None]
    floating = paid[:, -1:] * shares[:, -1] - quotes.expiry_discounts[rows, None] * year_shares(expiry, count)
    rate = floating / quotes.annuity[rows, None] + quotes.forward[rows, None] * annuity
    times, weights = panel_quadrature(np.union1d(np.arange(expiry.max()), expiry), 2)
    return SwapExposure(swap_of, rate / growth, annuity / growth, times, weights * (times < expiry[:, None]), expiry)
